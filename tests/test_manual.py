"""The examples and commands of the README and the manual, as they are printed."""

import gzip
import re
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import scip_gpuprop as gp
from scip_gpuprop.bench.peers import PEERS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES += [
    page
    for folder in (".ci", "kernels", "scip_gpuprop", "tests")
    for page in sorted((ROOT / folder).rglob("README.md"))
]
# Lines that install or pack, each with the script that runs it and what that script says.
RUN_BY_CI = {
    "pip install hypothesis": ("run", "&& pytest"),
    'pip install ".[cuda12]"': ("check-packages", "[cuda12,test]"),
    "INSTANCES=FOLDER .ci/pack-gpu": ("check-packages", "pack-gpu"),
    "bash kit/check": ("check-packages", "kit/check --rehearse"),
}
SHORTHANDS = {
    "$MODELS": "FOLDER/models --index FOLDER/index.tsv",
    "$MIPLIB": "FOLDER/miplib --index FOLDER/miplib/index.tsv",
}
INDEX = "name\tobjective\tsets\tpaper_seq_spmv\ndepots\t240\tspeed,solve,tree\t5\n"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def commands():
    for page in PAGES:
        for line in "".join(blocks(page, "sh")).splitlines():
            if not line.startswith(tuple(RUN_BY_CI)):
                is_quick = line.startswith("scip-gpuprop") and " instances/" in line
                marks = [] if is_quick else [pytest.mark.slow]
                yield pytest.param(line.rpartition("&& ")[2], marks=marks, id=line[:60])


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors_of(page):
    """As GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_relative_links_and_anchors_resolve(page):
    for link in re.findall(r"\]\((?!https://)([^)]+)\)", prose_of(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_example_is_in_a_block_that_no_test_runs(page):
    languages = set(re.findall(r"(?m)^```(\w*)", page.read_text("utf-8"))[::2])
    assert languages <= {"python", "sh", "text", *["py"] * (page.name == "modeling.md")}


def test_ci_runs_the_commands_that_install_and_pack():
    for script, words in RUN_BY_CI.values():
        assert words in (ROOT / ".ci" / script).read_text("utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
def test_python_examples_print_what_their_comments_say(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    code = "\n".join(blocks(page, "python"))
    exec(code, {})
    printed = capsys.readouterr().out.splitlines()
    expected = re.findall(r"print\(.*\)  # (.*)", code)
    assert expected
    assert [line for line in expected if line not in printed] == []


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """With the examples, and a small model in place of the public ones."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "instances", "instances")
    for folder in ("docs", "FOLDER/models", "FOLDER/miplib", "FOLDER/solutions"):
        Path(folder).mkdir(parents=True)
    for folder in ("models", "miplib"):
        packed = gzip.compress(Path("instances/depots.mps").read_bytes())
        Path(f"FOLDER/{folder}/depots.mps.gz").write_bytes(packed)
    for index in ("FOLDER/index.tsv", "FOLDER/miplib/index.tsv"):
        Path(index).write_text(INDEX)
    found = gp.search("instances/depots.mps", target=240)
    values = "".join(f"{name}\t{value}\n" for name, value in found.values.items())
    Path("FOLDER/solutions/depots.tsv").write_text(values)


@pytest.mark.parametrize("line", list(commands()))
def test_a_command_does_its_job(line, checkout, missing):
    for shorthand, meaning in SHORTHANDS.items():
        line = line.replace(shorthand, meaning)
    for peer in re.findall(r"--against (\w+)", line):
        if peer in PEERS and find_spec(PEERS[peer].module) is None:
            missing(f"needs {PEERS[peer].package}")
    line = re.sub(r"bench *(#|$)", r"bench --nonzeros 2000000 \1", line)  # made smaller below
    line = re.sub(r"(?<=--nonzeros )(\d+)000\b", r"\1", line)
    line = re.sub(r"(?<=--time-limit )\d\d\b", "1", line)
    piped = b""
    for stage in line.split(" | "):
        program, *arguments = shlex.split(stage, comments=True)
        start = {"python": [], "scip-gpuprop": ["-m", "scip_gpuprop"]}[program]
        done = subprocess.run(
            [sys.executable, *start, *arguments], input=piped, capture_output=True
        )
        assert done.returncode == 0, done.stderr
        piped = done.stdout
    assert piped
