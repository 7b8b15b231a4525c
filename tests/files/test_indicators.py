"""Indicators of each kind, in written models and in starts."""

import json

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.files.reading import read_model
from scip_gpuprop.files.sources import Source

from ..support.mips import answer_of

MODEL = """Maximize
 gain: 3 road + 2 rail - toll - track
Subject To
 no_toll: toll = 0 -> road <= 2
 no_track: track = 0 -> rail = 1
 busy: toll = 1 <-> road >= 3
 track = 1 -> 2 <= rail <= 3
 goods: road + rail <= 7
Bounds
 road <= 5
 rail <= 4
Generals
 road
Binaries
 toll track
End
"""


@pytest.fixture
def model(path_of):
    return path_of((".lp", MODEL))


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_they_are_written(command, model, tmp_path, suffix):
    assert command("propagate", model, "-o", copy := tmp_path / f"copy{suffix}")[0] == 0
    assert answer_of(read_model(copy)).optimum == pytest.approx(17)


@pytest.mark.parametrize("name", ["solve", "search"])
def test_a_whole_start_needs_no_slacks_and_no_time(command, model, tmp_path, name):
    (start := tmp_path / "a.sol").write_text("road 4\nrail 2\ntoll 1\ntrack 1\n")
    flags = "--start", start, "--time-limit", 0, "--threads", 1, "--json"
    assert json.loads(command(name, model, *flags)[1])["objective"] == 14


@pytest.mark.parametrize("is_array", [False, True])
def test_nor_does_a_start_from_python(model, is_array):
    start, solved = {"road": 4, "rail": 2, "toll": 1, "track": 1}, read_model(model)
    if is_array:
        start = [start.get(var.name, np.nan) for var in solved.getVars()]
    assert gp.search(model, time_limit=0, threads=1, start=start).objective == 14
    gp.optimize(solved, time_limit=0, threads=1, start=start)
    assert solved.getObjVal() == 14


def test_slacks_hide_no_violation_and_follow_only_from_known_values(model, tmp_path):
    source, start = Source.of_file(model), tmp_path / "a.sol"
    start.write_text("road 4\nrail 2\ntoll 0\ntrack 1\n")
    assert not source.is_solution(source.start_from(start))
    start.write_text("road 4\n")
    values = dict(zip(source.problem.names, source.start_from(start), strict=True))
    assert values["indslack_no_toll"] == 2
    assert np.isnan(values["indslack_no_track"])
