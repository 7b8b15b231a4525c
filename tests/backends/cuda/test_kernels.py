"""The kernels through the real back end: on the emulator, and on a GPU where there is one."""

from dataclasses import asdict

import numpy as np
import pytest
import scipy.sparse

import scip_gpuprop as gp
from scip_gpuprop.backends.cuda import sources
from scip_gpuprop.backends.cuda.layout import split_rows

from ...support.problems import INF, assert_same_bounds, bits_of, chain, problem_of, rows_of_lengths
from .engines import on_cuda

VARIANTS = {name: asdict(options) for name, options in sources.variants().items()}
MIXED, MIXED_POINT = rows_of_lengths([1, 2, 3, 7, 31, 32, 33, 64, 255, 256, 600] * 4, columns=3000)

SHAPES = {
    "empty rows": [0, 3, 0, 0, 2, 0],
    "full blocks of rows": [1] * 700,
    "around a warp": [31, 32, 33] * 9,
    "around two warps": [63, 64, 65] * 3,
    "around a block": [255, 256, 257] * 2,
    "around a block's entries": [511, 512, 513, 2, 3] * 2,
    "one long row among short ones": [1] * 40 + [400] + [2] * 40,
    "100,000": [100_000, 2],
    "no rows": [],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_row_shapes(cupy, shape):
    problem, _ = rows_of_lengths(
        SHAPES[shape], seed=4, columns=200_000 if shape == "100,000" else 900
    )
    expected = gp.propagate(problem, backend="sequential")
    assert_same_bounds(gp.propagate(problem, backend="cuda"), expected)
    assert np.any(expected.upper < problem.upper) == bool(SHAPES[shape])


def test_row_blocks_are_full_and_balanced():
    def blocks(lengths):
        found, _ = split_rows(rows_of_lengths(lengths, columns=900)[0])
        assert found["entries"].tolist() == np.add.reduceat(lengths, found["first_row"]).tolist()
        return [0, *np.cumsum(found["rows"]).tolist()]

    assert blocks([1] * 600) == [0, 256, 512, 600]
    assert blocks([100] * 7 + [513, 2]) == [0, 5, 7, 8, 9]
    assert blocks([400] + [1] * 40) == [0, 20, 41]


@pytest.mark.parametrize("is_indexed", [False, True])
@pytest.mark.parametrize("rows", [3, 50, 2_000], ids=["by a thread", "by a warp", "all blocks"])
def test_one_column_in_every_row(cupy, rows, is_indexed):
    """x[i] <= y for each i, and one of them lifts y, which a last row caps."""
    matrix = scipy.sparse.block_array(
        [[scipy.sparse.eye_array(rows), -np.ones((rows, 1))], [None, [[1]]]]
    )
    lower = np.append((6 + np.arange(rows)) % 7, 0)
    problem = gp.Problem(matrix, -INF, np.append(np.zeros(rows), 9), lower, INF)
    result = on_cuda(problem, is_indexed=is_indexed).propagate()
    assert (result.lower[-1], set(result.upper)) == (6, {9})


@pytest.mark.parametrize("length", [2, 3_000], ids=["short rows", "long rows"])
def test_every_bound_moves_in_one_round(cupy, length):
    """More than a block of threads can keep. Each then moves a bound of a second column."""
    size = 6_000
    sums = scipy.sparse.kron(scipy.sparse.eye_array(size // length), np.ones((1, length)))
    same = scipy.sparse.eye_array(size)
    matrix = scipy.sparse.block_array([[sums, None], [same, -same]])
    lower = np.append(np.full(size, -1.0), np.full(size, -INF))
    result = on_cuda(gp.Problem(matrix, 0, 0, lower, INF), is_indexed=True).propagate()
    assert (set(result.lower), set(result.upper)) == ({-1}, {length - 1})


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_is_sound_and_close(cupy, variant):
    result, expected = gp.propagate(MIXED, **VARIANTS[variant]), gp.propagate(MIXED, backend="cpu")
    assert_same_bounds(result, expected, 1e-7 if variant.endswith("double") else 1e-3)
    assert np.all((result.lower <= MIXED_POINT) & (result.upper >= MIXED_POINT))
    assert bits_of(gp.propagate(MIXED, **VARIANTS[variant] | {"loop": "host"})) == bits_of(result)


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_keeps_to_limits_and_finds_infeasibility(cupy, variant):
    result = gp.propagate(chain(30), **VARIANTS[variant] | {"max_rounds": 5})
    assert (result.status, result.rounds, np.count_nonzero(result.lower)) == ("limit", 5, 6)
    engine = gp.Engine(chain(30), **VARIANTS[variant])
    assert engine.propagate(upper=np.append(np.full(30, INF), 0)).status == "infeasible"


@pytest.mark.emulated
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_order_of_threads_and_blocks_changes_no_bit(emulated, variant):
    outcomes = set()
    for emulated.seed, emulated.multiprocessors in [(0, 1), (1, 3), (2, 3), (3, 7)]:
        outcomes.add(bits_of(gp.propagate(MIXED, **VARIANTS[variant])))
    assert len(outcomes) == 1


@pytest.mark.parametrize("fast_math", [False, True])
def test_numbers_that_a_float_cannot_hold(cupy, fast_math):
    big = 2**24 + 1
    rows = [
        (-INF, [(0, 1)], big),
        (big + 2, [(1, 1)], INF),
        (-INF, [(2, 0.1)], 0.1),
        (-INF, [(3, 1e-45)], 1e-44),
    ]
    problem = problem_of(rows, [(0, INF), (0, INF), (0.1, INF), (0, 20)], [0, 1])
    result = gp.propagate(problem, backend="cuda", precision="single", fast_math=fast_math)
    assert big <= result.upper[0] < big + 100
    assert big - 100 < result.lower[1] <= big + 2
    assert result.lower[2] == 0.1
    assert 1 <= result.upper[2] < 1.00001
    assert result.upper[3] >= 10


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_atomic_max(cupy, kind):
    name = "double" if kind is np.float64 else "float"
    kernel = f"""
        extern "C" __global__ void take_max({name}* target, const {name}* value) {{
            gpuprop::atomic_max(target + blockIdx.x, value[2 * blockIdx.x + threadIdx.x]);
        }}"""
    source = sources.Module("atomics.cuh").source() + kernel
    ordered = np.array([-INF, -1e30, -2, -1e-30, -0.0, 0.0, 1e-30, 2, 1e30, INF], kind)
    picks = np.indices((10, 10, 10)).reshape(3, -1).T
    target, values = (
        cupy.asarray(ordered[picks[:, 0]]),
        cupy.asarray(ordered[picks[:, 1:]], order="C"),
    )
    launch = cupy.RawModule(code=source, options=("--std=c++17",)).get_function("take_max")
    launch((1000,), (2,), (target, values))
    assert target.get().tobytes() == ordered[picks.max(axis=1)].tobytes()
