import json
import re
import sys

import pytest

from ..support.mips import market_split

HEAD = "Maximize\n 3 x + 2 y + z\nSubject To\n c: x + y + z <= 3\n"
BINARIES = "Binaries\n x y z\n"


@pytest.mark.parametrize(
    ("rest", "optimum"),
    [
        (BINARIES + "SOS\n s: S1 :: x:1 y:2 z:3\n", 3),
        (BINARIES + "SOS\n s: S2 :: x:1 y:2 z:3\n", 5),
        (" i: x = 1 -> y + z <= 0\n" + BINARIES, 3),
    ],
    ids=["SOS1", "SOS2", "indicator"],
)
def test_scip_checks_sos_and_indicator_constraints(command, tmp_path, either_path, rest, optimum):
    path = tmp_path / "model.lp"
    path.write_text(HEAD + rest + "End\n")
    status, out, err = command("search", path, "--max-work", 10**6, "--threads", 1, "--json")
    assert (status, err) == (0, "")
    assert 0 <= json.loads(out)["objective"] <= optimum


def test_a_semicontinuous_variable_jumps_over_its_gap(command, tmp_path, compiled):
    path = tmp_path / "model.lp"
    path.write_text(
        "Minimize\n 3 x\nSubject To\n c: x >= 2\nBounds\n 7 <= x <= 9\nSemi-continuous\n x\nEnd\n"
    )
    _, out, _ = command("search", path, "--max-work", 10**6, "--threads", 1, "--json")
    assert json.loads(out)["objective"] == 21


@pytest.mark.usefixtures("compiled")
def test_a_semicontinuous_variable_is_never_left_in_its_gap(command, tmp_path):
    path = tmp_path / "model.lp"
    path.write_text(
        "Maximize\n x\nSubject To\n c: x <= 4\nBounds\n 7 <= x <= 9\n"
        "Generals\n x\nSemi-continuous\n x\nEnd\n"
    )
    assert json.loads(command("search", path, "--max-work", 10**6, "--json")[1])["objective"] == 0


def test_the_table_and_the_json_show_the_same_statistics(command, tmp_path):
    path = tmp_path / "model.lp"
    path.write_text(HEAD + " d: 2 x + 3 y + 2 z <= 4\n" + BINARIES + "End\n")
    arguments = "search", path, "--max-work", 10**6, "--threads", 1
    report = json.loads(command(*arguments, "--json")[1])
    assert report["methods"][report["history"][0]["method"]]["first_solutions"] == 1
    assert "calls" not in command(*arguments)[1]

    header, _, *lines = command(*arguments, "--stats")[1].split("\n\n")[1].splitlines()
    assert " ".join(header.split()) == "method calls work seconds first solutions improvements"
    shown = {name: cells for name, *cells in map(str.split, lines)}
    assert list(shown) == list(report["methods"])
    for name, (calls, work, _, first, later) in shown.items():
        counts = [value for key, value in report["methods"][name].items() if key != "seconds"]
        assert [calls, work, first, later] == [f"{count:,}" for count in counts]


def test_the_last_solution_is_shown_however_fast_it_came(command, tmp_path, monkeypatch):
    market_split().writeProblem(str(path := tmp_path / "split.lp"), verbose=False)
    monkeypatch.setattr(sys.modules["scip_gpuprop.cli.search"], "perf_counter", lambda: 0.0)
    arguments = "search", path, "--max-work", 10**6, "--threads", 1
    values = [each["objective"] for each in json.loads(command(*arguments, "--json")[1])["history"]]
    shown = re.findall(r"(?m)^ +[\d.]+ s  (.*)", command(*arguments)[1])
    assert len(values) > 2
    assert list(map(float, shown)) == pytest.approx([values[0], values[-1]])


@pytest.mark.parametrize(("term", "is_unseen"), [("[ x * y ]", True), ("x", False)])
def test_without_a_solution_it_names_unseen_constraints(command, tmp_path, term, is_unseen):
    (tmp_path / "a.lp").write_text(f"Min\n x + y\nst\n {term} >= 2\nEnd\n")
    _, out, err = command("search", tmp_path / "a.lp", "--max-work", 0)
    assert ("no solution found" in out, "does not see all" in err) == (True, is_unseen)
