"""What crosses the bus, and how often."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop._arrays import on_host, upload
from scip_gpuprop.backends import selfcheck
from scip_gpuprop.backends.cuda import batch, kernels, sources, structs
from scip_gpuprop.backends.cuda.comparison import differing_bounds
from scip_gpuprop.backends.cuda.sources import variants
from scip_gpuprop.backends.selfcheck import planted_problem
from scip_gpuprop.bench.generators import facilities

from ...emulator import traffic
from ...emulator.building import build
from ...support.problems import INF, bits_of, chain
from .engines import on_cuda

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


WRITE_LATE = """
    extern "C" __global__ void write_late(double* target) {
        for (const long long began = clock64(); clock64() - began < 200000000;) {}
        *target = 3;
    }"""


@pytest.mark.gpu
@pytest.mark.parametrize("cupy", ["real"], indirect=True)
def test_the_callers_stream_is_used(cupy):
    """The bound is written after about a tenth of a second, and another stream would not wait."""
    engine = gp.Engine(chain(LINKS), "cuda")
    write_late = cupy.RawModule(code=WRITE_LATE).get_function("write_late")
    with cupy.cuda.Stream(non_blocking=True):
        for _ in range(2):  # the first loads kernels and allocates, which may wait for the device
            lower, upper = (upload(cupy, bounds[0]) for bounds in boxes(1))
            write_late((1,), (1,), (lower,))
            assert set(engine.propagate(lower, upper).lower.get()) == {3}


class Foreign:
    """As Numba's device arrays, with none of CuPy's methods."""

    def __init__(self, array):
        self.array, self.__cuda_array_interface__ = array, array.__cuda_array_interface__


class OnlyDlpack:
    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


class OnASideStream(Foreign):
    """As PyTorch's tensors: only DLPack makes the reader's stream wait for the writing."""

    def __init__(self, array, values):
        super().__init__(array)
        self._values, self.__dlpack_device__ = values, array.__dlpack_device__

    def __dlpack__(self, *, stream, **keywords):
        self.array.set(self._values)
        return self.array.__dlpack__(stream=stream, **keywords)


def test_bounds_are_read_after_their_stream_has_written_them(cupy):
    unwritten, written = boxes(4)[0][[0, 3]]
    lower = OnASideStream(cupy.asarray(unwritten), written)
    assert set(gp.Engine(chain(LINKS), "cuda").propagate(lower).lower.get()) == {3}


@pytest.mark.gpu
@pytest.mark.parametrize("cupy", ["real"], indirect=True)
def test_bounds_from_pytorch_on_a_side_stream(cupy):
    torch = pytest.importorskip("torch")
    if not torch.cuda.is_available():
        pytest.skip("this PyTorch has no CUDA")
    engine = gp.Engine(chain(LINKS), "cuda")
    for size in (10_000, 10_001):  # the first loads kernels, which waits for the device
        with torch.cuda.stream(torch.cuda.Stream()):
            ones = torch.ones((size, size), dtype=torch.float64, device="cuda")
            lower = (ones @ ones)[0, : LINKS + 1]  # still running at the call
            assert set(engine.propagate(lower).lower.get()) == {size}


@pytest.mark.parametrize("wrap", [Foreign, OnlyDlpack])
@pytest.mark.parametrize("name", ["cpu", "cuda"])
def test_arrays_of_other_libraries(cupy, wrap, name):
    lower, upper = (wrap(cupy.asarray(bounds)) for bounds in boxes(3))
    results = gp.Engine(chain(LINKS), name).propagate_many(lower, upper)
    assert on_host(results.lower)[:, -1].tolist() == [0, 1, 2]
    assert gp.Problem([[1, 1]], 0, 1, 0, wrap(cupy.asarray(np.ones(2)))).upper.tolist() == [1, 1]


@pytest.mark.emulated
def test_a_device_array_without_cupy(emulated, monkeypatch):
    lower = Foreign(emulated.cupy.asarray(boxes(2)[0][1]))
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(ValueError, match="needs CuPy"):
        gp.Engine(chain(LINKS), "cpu").propagate(lower)
    lower.copy_to_host = lower.array.get
    assert set(gp.Engine(chain(LINKS), "cpu").propagate(lower).lower) == {1}


def test_an_engine_is_made_and_used_on_new_threads(cupy):
    def on_a_new_thread(call):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(call).result()

    gp.Engine(chain(LINKS), "cuda")
    engine = on_a_new_thread(lambda: gp.Engine(chain(LINKS), "cuda"))
    assert set(on_a_new_thread(engine.propagate).lower) == {1}


@pytest.mark.emulated
@pytest.mark.parametrize("loop", ["device", "megakernel"])
def test_these_loops_launch_once_in_64_rounds_and_move_no_bounds(emulated, loop):
    engine = gp.Engine(chain(100), "cuda", loop=loop)
    lower, upper = map(emulated.cupy.asarray, (engine.problem.lower, engine.problem.upper))
    engine.propagate()  # for the index, which the host builds after the first rounds
    emulated.counts.clear()
    assert engine.propagate(lower, upper).rounds == 101
    assert (emulated.counts["run_rounds"], emulated.counts["bytes up"]) == (2, 0)
    assert emulated.counts["bytes down"] == 2 * structs.CONTROL.itemsize + structs.PROGRESS.itemsize


@pytest.mark.emulated
def test_nothing_is_page_locked_and_results_are_copied_once(emulated):
    results = gp.Engine(chain(LINKS), "cuda").propagate_many(*boxes(3))
    in_place = emulated.counts["bytes down"] - emulated.counts["bytes down to new arrays"]
    assert in_place == results.lower.nbytes + results.upper.nbytes
    confirmed = planted_problem()[0]
    on_device = (upload(emulated.cupy, each[None]) for each in (confirmed.lower, confirmed.upper))
    gp.Engine(confirmed, "cuda").propagate_many(*on_device)
    assert gp.probe(confirmed, backend="cuda", budget=1_000).probes > 0
    assert emulated.counts["bytes up"] > emulated.counts["bytes page-locked"] == 0


@pytest.mark.emulated
def test_cuda_is_not_asked_about_our_own_addresses(emulated):
    """Some are null, as that of the floats in double precision."""
    assert gp.propagate(chain(LINKS), backend="cuda").status == "converged"
    assert emulated.counts["addresses looked up"] == 0


@pytest.mark.emulated
def test_structs_are_launched_as_plain_bytes(emulated):
    assert gp.probe(planted_problem()[0], backend="cuda", budget=1_000).probes > 0
    assert gp.dual_bound(facilities(400), max_work=100_000, backend="cuda").iterations > 0
    assert emulated.counts["fields described"] == 0


@pytest.mark.emulated
@pytest.mark.parametrize("count", [1, 3])
def test_a_confirming_pass_leaves_resident_bounds_on_the_device(emulated, count):
    problem = planted_problem()[0]
    engine, cupy = gp.Engine(problem, "cuda"), emulated.cupy
    box = [upload(cupy, np.tile(each, (count, 1))) for each in (problem.lower, problem.upper)]
    emulated.counts.clear()
    found = engine.propagate_many(*box)[0] if count > 1 else engine.propagate(box[0][0], box[1][0])
    assert [emulated.counts[each] for each in ("load_boxes", "compare_boxes")] == [2, 1]
    assert emulated.counts["bytes up"] == 0
    assert emulated.counts["bytes down"] < box[0].nbytes / 4
    assert found.lower.get().tobytes() == engine.propagate().lower.tobytes()


def test_a_comparison_that_fails_is_made_on_the_host(cupy, monkeypatch):
    def launch(self, name, *arguments):
        if name == "compare_boxes":
            failures.append(name)
            raise MemoryError
        genuine(self, name, *arguments)

    problem, genuine, failures = planted_problem()[0], kernels.Kernels.launch, []
    monkeypatch.setattr(kernels.Kernels, "launch", launch)
    engine = gp.Engine(problem, "cuda")
    found = engine.propagate(upload(cupy, problem.lower))
    assert (bits_of(found), len(failures)) == (bits_of(engine.propagate()), 1)


def test_resident_boxes_end_as_those_on_the_host(cupy):
    (problem, point), rng = planted_problem(), np.random.default_rng(0)
    lower = np.where(rng.random((4, len(point))) < 0.1, point, problem.lower)
    lower[1, problem.integer] = 1  # infeasible
    engine, upper = gp.Engine(problem, "cuda"), np.tile(problem.upper, (4, 1))
    resident = engine.propagate_many(upload(cupy, lower), upload(cupy, upper))
    assert list(map(bits_of, resident)) == list(map(bits_of, engine.propagate_many(lower, upper)))


@pytest.mark.parametrize("side", range(2))
def test_boxes_are_compared_on_the_device(cupy, side):
    first = np.random.default_rng(0).random((2, 1000))
    second = first.copy()
    second[side, [0, 700, 999]] = np.inf
    found = differing_bounds(*([upload(cupy, each) for each in box] for box in (first, second)))
    assert np.flatnonzero(found).tolist() == [0, 700, 999]


@pytest.mark.emulated
@pytest.mark.parametrize("launches", [0, 3, 24])
def test_a_failed_tail_launch_is_an_error(emulated, launches):
    emulated.tail_launches = launches
    failed = launches + 2 + (5 if launches > 3 else 0)  # the host starts rounds 1 and 6
    with pytest.raises(gp.GpuError, match=rf"round {failed} \(CUDA error 69\); use loop 'host'"):
        gp.propagate(chain(LINKS), backend="cuda", loop="device")


@pytest.mark.emulated
def test_many_boxes_share_their_launches(emulated):
    results = gp.Engine(chain(LINKS), "cuda").propagate_many(*boxes(9))
    assert results.rounds == [1] + [LINKS + 1] * 8
    assert emulated.counts["run_rounds"] == 5 + 10 + 20 + 40


@pytest.mark.emulated
@pytest.mark.parametrize(
    ("free", "pool"),
    [(24_000, {}), (4_000, {"free": 20_000}), (2**31, {"used": 6_000, "limit": 30_000})],
    ids=["device", "idle in the pool", "limit of the pool"],
)
def test_many_boxes_are_split_to_fit_the_memory(emulated, free, pool):
    engine = gp.Engine(chain(LINKS), "cuda")
    emulated.free_bytes = free
    vars(emulated.pool).update(pool)
    results = engine.propagate_many(*boxes(9))
    assert emulated.counts["load_boxes"] == 3
    assert results.lower[:, -1].tolist() == list(range(9))


@pytest.mark.emulated
def test_late_rounds_read_only_the_due_blocks(emulated, monkeypatch):
    runs, genuine = [], batch.Batch.run
    monkeypatch.setattr(batch.Batch, "run", lambda *args: runs.append(genuine(*args)) or runs[-1])
    problem = chain(20_000)
    gp.propagate(problem, backend="cuda", max_rounds=20)
    assert runs[0][0]["work"][0] == 6 * problem.matrix.nnz + 14 * structs.BLOCK_ENTRIES


@pytest.mark.emulated
@pytest.mark.parametrize(
    ("links", "calls", "indices"), [(3, 1, 0), (4, 1, 1), (3, 7, 1), (0, 20, 0)]
)
def test_the_index_waits_until_it_pays(emulated, links, calls, indices):
    engine = gp.Engine(chain(max(links, 1)), "cuda")
    lower = engine.problem.lower * bool(links)
    assert {engine.propagate(lower).rounds for _ in range(calls)} == {links + 1}
    assert emulated.counts["list_readers"] == indices


@pytest.mark.parametrize("max_work", [None, 1_000, 3_000, 5_000])
def test_the_index_changes_no_bit(cupy, max_work):
    fresh, indexed = (
        on_cuda(planted_problem()[0], is_indexed=each, max_work=max_work) for each in (False, True)
    )
    assert bits_of(fresh.propagate()) == bits_of(indexed.propagate())


@pytest.mark.parametrize("count", [3, 8, 21])
def test_boxes_of_one_group_end_as_they_would_alone(cupy, count):
    problem, point = planted_problem()
    engine, rng = gp.Engine(problem, "cuda"), np.random.default_rng(count)
    lower = np.where(rng.random((count, len(point))) < 0.1, point, problem.lower)
    lower[1, problem.integer] = 1  # infeasible
    results = engine.propagate_many(lower, np.tile(problem.upper, (count, 1)))
    assert set(results.status) == {"converged", "infeasible"}
    for box in (0, 1, count - 1):
        assert bits_of(results[box]) == bits_of(engine.propagate(lower[box]))


@pytest.mark.emulated
def test_only_the_kernels_in_use_are_loaded(emulated):
    gp.propagate(chain(3), backend="cuda")
    assert (emulated.counts["loaded run_rounds"], emulated.counts["loaded run_probes"]) == (1, 0)


@pytest.mark.emulated
def test_a_call_does_not_ask_for_the_occupancy_of_a_round(emulated, monkeypatch):
    engine, asked, genuine = gp.Engine(chain(3), "cuda"), [], kernels.Kernels.resident_blocks
    monkeypatch.setattr(
        kernels.Kernels, "resident_blocks", lambda *args: asked.append(args[1]) or genuine(*args)
    )
    assert engine.propagate().status == "converged"
    assert "run_rounds" not in asked


@pytest.mark.emulated
def test_a_v100_is_told_to_use_cuda12(emulated):
    emulated.capability = "70"
    with pytest.raises(gp.GpuError, match=r"sm_70.*extra cuda12"):
        gp.Engine(chain(3), "cuda")
    emulated.nvrtc = 12, 9
    assert gp.propagate(chain(3), backend="cuda").status == "converged"


@pytest.mark.emulated
@pytest.mark.parametrize(
    ("setting", "cure"),
    [({"driver": 12_080}, "update the driver"), ({"has_device_runtime": False}, "CUDA_PATH")],
)
def test_a_device_loop_that_cannot_link_is_no_failure(
    emulated, command, monkeypatch, setting, cure
):
    vars(emulated).update(setting)
    doubles = {name: each for name, each in variants().items() if name.endswith("double")}
    monkeypatch.setattr(selfcheck, "variants", lambda: doubles)
    status, out, _ = command("doctor", "--json")
    assert (status, list(json.loads(out)["unavailable"])) == (0, ["cuda-device-double"])
    assert cure in json.loads(out)["unavailable"]["cuda-device-double"]


@pytest.mark.emulated
@pytest.mark.slow
def test_traffic(emulated):
    figures = traffic.measure(emulated)
    assert 0.8 <= figures["probe_growth"] <= 1.2
    assert 1 <= figures["matrix_passes"] <= 1.1
    assert figures["matrix_passes_of_8_boxes"] == figures["matrix_passes"]
    assert figures["rounds_per_sync"] >= 8


@pytest.mark.emulated
def test_python_mirrors_the_structs(emulated):
    claims = [
        f"sizeof(Workspace) == {structs.WORKSPACE_BYTES}",
        f"Columns::kSlots == {structs.SLOTS}",
        f"kSlots == {structs.TALLIES_PER_BOX}",
    ]
    for name in [
        "Matrix",
        "RowBlock",
        "Layout",
        "View",
        "Input",
        "Tally",
        "Progress",
        "Control",
        "Probes",
    ]:
        mirror = getattr(structs, name.replace("Block", "_Block").upper())
        claims.append(f"sizeof({name}) == {mirror.itemsize}")
        claims += [
            f"__builtin_offsetof({name}, {field}) == {at}"
            for field, (_, at) in mirror.fields.items()
        ]
    asserts = "".join(f"static_assert({claim});\n" for claim in claims)
    source = sources.source_of("boxes.cu", "probes.cu")
    assert build(f"{source}using namespace gpuprop;\n{asserts}", ())
