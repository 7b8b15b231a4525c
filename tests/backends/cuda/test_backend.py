"""What crosses the bus, and how often."""

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.backends.cuda import batch, structs
from scip_gpuprop.backends.cuda.sources import Module

from ...emulator.building import build
from ...support.problems import INF, chain, problem_of

LINKS = 40


def boxes(count):
    return np.outer(np.arange(count), np.eye(LINKS + 1)[0]), np.full((count, LINKS + 1), INF)


def test_device_arrays_go_in_and_come_out(cupy):
    lower = cupy.asarray(np.eye(LINKS + 1, dtype=np.float32)[0] * 3)
    result = gp.Engine(chain(LINKS), "cuda").propagate(lower)
    assert isinstance(result.lower, cupy.ndarray)
    assert set(result.lower.get()) == {3}
    assert lower.get().sum() == 3
    assert set(gp.Engine(chain(LINKS), "cpu").propagate(lower).lower) == {3}


def test_nan_in_a_device_array(cupy):
    lower, upper = boxes(3)
    upper[2, 5] = np.nan
    with pytest.raises(ValueError, match="column 5 in box 2 is NaN"):
        gp.Engine(chain(LINKS), "cuda").propagate_many(cupy.asarray(lower), cupy.asarray(upper))


@pytest.mark.gpu
@pytest.mark.parametrize("cupy", ["real"], indirect=True)
def test_the_callers_stream_is_used(cupy):
    engine = gp.Engine(chain(LINKS), "cuda")
    with cupy.cuda.Stream(non_blocking=True):
        lower = cupy.ones((4000, 4000)).sum(axis=0)[: LINKS + 1]  # still running at the call
        assert set(engine.propagate(lower).lower.get()) == {4000}


@pytest.mark.emulated
@pytest.mark.parametrize("loop", ["device", "megakernel"])
def test_these_loops_launch_once_and_move_no_bounds(emulated, loop):
    engine = gp.Engine(chain(LINKS), "cuda", loop=loop)
    given = [emulated.cupy.asarray(bounds[1]) for bounds in boxes(2)]
    emulated.counts.clear()
    assert engine.propagate(*given).rounds == LINKS + 1
    assert (emulated.counts["run_rounds"], emulated.counts["bytes up"]) == (1, 0)
    assert emulated.counts["bytes down"] == structs.CONTROL.itemsize + structs.PROGRESS.itemsize


@pytest.mark.emulated
def test_many_boxes_take_one_launch_a_round(emulated):
    results = gp.Engine(chain(LINKS), "cuda").propagate_many(*boxes(9))
    assert results.rounds == [1] + [LINKS + 1] * 8
    assert emulated.counts["run_rounds"] == LINKS + 1


@pytest.mark.emulated
def test_many_boxes_are_split_to_fit_the_memory(emulated):
    engine = gp.Engine(chain(LINKS), "cuda")
    emulated.free_bytes = 30_000
    results = engine.propagate_many(*boxes(9))
    assert emulated.counts["load_boxes"] == 3
    assert results.lower[:, -1].tolist() == list(range(9))


@pytest.mark.emulated
def test_late_rounds_skip_quiet_blocks(emulated, monkeypatch):
    runs, genuine = [], batch.Batch.run
    monkeypatch.setattr(batch.Batch, "run", lambda *args: runs.append(genuine(*args)) or runs[-1])
    problem = chain(20_000)
    gp.propagate(problem, backend="cuda", max_rounds=20)
    assert runs[0][0]["work"][0] <= problem.matrix.nnz + 19 * 2 * structs.STREAM_ENTRIES


@pytest.mark.emulated
def test_probing_moves_no_box_for_each_probe(emulated):
    columns = 600
    rows = [(-INF, [(j, 1), (j + 1, 1)], 1) for j in range(0, 64, 2)]
    result = gp.probe(problem_of(rows, [(0, 1)] * columns, range(64)), backend="cuda")
    assert (result.probes, len(result.implications)) == (64, 64)
    assert emulated.counts["bytes up"] + emulated.counts["bytes down"] < 12 * 16 * columns


@pytest.mark.emulated
@pytest.mark.parametrize("name", ["View", "Input", "Progress", "Control"])
def test_python_mirrors_the_structs(emulated, name):
    mirror = getattr(structs, name.upper())
    claims = [f"sizeof({name}) == {mirror.itemsize}"]
    claims += [
        f"__builtin_offsetof({name}, {field}) == {at}" for field, (_, at) in mirror.fields.items()
    ]
    asserts = "".join(f"static_assert({claim});\n" for claim in claims)
    assert build(Module("view.cuh", ()).source() + "using namespace gpuprop;\n" + asserts, ())
