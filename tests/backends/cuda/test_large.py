"""Models with many tasks for each block of a whole device. ``--large`` sets their size."""

from dataclasses import asdict
from functools import cache

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.backends.cuda.sources import variants
from scip_gpuprop.bench.generators import GENERATORS

from ...support.problems import assert_same_bounds, bits_of
from .engines import on_cuda

pytestmark = [
    pytest.mark.gpu,
    pytest.mark.slow,
    pytest.mark.parametrize("cupy", ["real"], indirect=True),
]


@pytest.fixture(scope="module")
def solved(request):
    """Call it for a model and the CPU's result. It keeps each, since making it takes longest."""

    @cache
    def make(generator, divisor):
        problem = GENERATORS[generator](request.config.getoption("--large") // divisor)
        if generator == "covering":  # some rows must be tight, or nothing would move
            activity = problem.matrix @ problem.upper
            lhs = np.where(np.arange(len(activity)) % 4, 1, activity - 5)
            problem = gp.Problem(problem.matrix, lhs, np.inf, 0, problem.upper, True)
        expected = gp.propagate(problem, backend="cpu")
        assert np.any((expected.lower > problem.lower) | (expected.upper < problem.upper))
        return problem, expected

    return make


@pytest.mark.parametrize("divisor", [10, 1], ids=["tenth", "whole"])
@pytest.mark.parametrize("generator", ["covering", "dispatch"])
def test_the_cpus_bounds_with_the_same_bits_in_every_call(cupy, solved, generator, divisor):
    problem, expected = solved(generator, divisor)
    engine = on_cuda(problem, is_indexed=False)
    first = engine.propagate()
    assert_same_bounds(first, expected)
    engine.backend.layout.build_index()
    for _ in range(3):
        assert bits_of(engine.propagate()) == bits_of(first)


@pytest.mark.parametrize("variant", variants())
def test_every_variant(cupy, solved, variant):
    problem, expected = solved("dispatch", 10)
    options = asdict(variants()[variant])
    result = gp.propagate(problem, **options)
    assert bits_of(result) == bits_of(gp.propagate(problem, **options | {"loop": "host"}))
    if variant.endswith("double"):
        assert_same_bounds(result, expected)
        return
    # Single precision is never tighter. It is weaker by the round-off of the longest row's sum,
    # but for the few integer bounds that so little decides.
    ours, limit = (np.append(each.lower, -each.upper) for each in (result, expected))
    round_off = np.diff(problem.matrix.indptr).max() * np.finfo(np.float32).eps * problem.rhs.max()
    assert result.status == "converged"
    assert np.all(ours <= limit + 1e-7)
    assert np.mean(ours >= limit - round_off) > 0.9999


@pytest.mark.parametrize("generator", ["covering", "dispatch"])
def test_groups_of_boxes(cupy, solved, generator):
    problem, _ = solved(generator, 10)
    lower, upper = np.tile(problem.lower, (11, 1)), np.tile(problem.upper, (11, 1))
    picked = np.random.default_rng(0).random(lower.shape) < 0.01
    lower[picked & problem.integer & (upper == 1)] = 1
    upper[4] = 0  # infeasible
    on_gpu, on_cpu = (gp.Engine(problem, b).propagate_many(lower, upper) for b in ("cuda", "cpu"))
    assert set(on_gpu.status) == {"converged", "infeasible"}
    for result, expected in zip(on_gpu, on_cpu, strict=True):
        assert_same_bounds(result, expected)


def test_auto(cupy, gpu_wins, solved):
    problem, expected = solved("dispatch", 10)
    result = gp.propagate(problem)
    assert result.backend == "cuda"
    assert_same_bounds(result, expected)
