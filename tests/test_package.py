"""The package as a newcomer meets it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import scip_gpuprop as gp

ROOT = Path(__file__).parents[1]


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-P", "-c", script], text=True).split())


def test_import_and_use_load_neither_cupy_nor_matplotlib():
    code = "from scip_gpuprop import *; propagate(Problem([[1]], 0, 1, 0, 2))"
    assert not modules_after(code) & {"cupy", "matplotlib"}


def test_help_loads_nothing_heavy():
    code = "from scip_gpuprop.cli import main; main(['--help']); main(['bench', '--help'])"
    assert not modules_after(code) & {"numpy", "scipy", "pyscipopt"}


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [
        name for name in gp.__all__ if f"`{name}" not in reference or not getattr(gp, name).__doc__
    ] == []


@pytest.mark.parametrize(
    "name",
    ["propagate", "search", "bound", "solve", "relax", "race", "compare", "bench", "doctor"],
)
def test_every_flag_is_in_the_reference(command, name):
    flags = set(re.findall(r"--[a-z-]+[a-z]", command(name, "--help")[1]))
    assert flags <= set(
        re.findall(r"--[a-z-]+", (ROOT / "docs" / "commands.md").read_text("utf-8"))
    )
