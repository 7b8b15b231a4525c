from itertools import chain, repeat

import numpy as np
import pytest
from hypothesis import given

import scip_gpuprop as gp
from scip_gpuprop.engine import Prepared
from scip_gpuprop.options import Options
from scip_gpuprop.probing import Effort, ProbingRun

from .support.problems import (
    INF,
    assert_holds_at,
    feasible_points,
    problem_of,
    seeds,
    small_integer_problem,
)

BINARY = (0, 1)


def findings(result):
    return result.lower.tolist(), result.upper.tolist(), result.aggregations, result.implications


def test_fixing(backend, examples):
    problem = gp.read(examples / "depots.mps")
    assert gp.propagate(problem).lower[:3].tolist() == [0, 0, 0]
    result = gp.probe(problem, backend=backend)
    assert dict(zip(problem.names[:3], result.lower, strict=False)) == {
        "north": 1,
        "south": 1,
        "east": 0,
    }


def test_both_sides_infeasible(backend):
    rows = [(1, [(a, 1), (b, 1)], 1) for a, b in ((0, 1), (1, 2), (2, 0))]
    problem = problem_of(rows, [BINARY] * 3, range(3))
    assert gp.propagate(problem).status == "converged"
    assert gp.probe(problem, backend=backend).status == "infeasible"


def test_bound_that_holds_on_both_sides(backend):
    rows = [(4, [(0, 4), (1, 1)], INF), (0, [(0, -6), (1, 1)], INF)]
    result = gp.probe(problem_of(rows, [BINARY, (0, 10)], [0]), backend=backend)
    assert result.lower.tolist() == [0, 4]
    assert result.implications == [gp.Implication(0, 1, 1, "lower", 6)]


def test_integers_that_probing_makes_binary_are_probed_too(backend):
    # Either value of x0 bounds the others by 1, and then no two of those may be equal.
    pairs = [[(1, 1), (2, 1)], [(2, 1), (3, 1)], [(3, 1), (1, 1)]]
    rows = [(1, pair, INF) for pair in pairs] + [(-INF, [*pair, (4, -1)], 0) for pair in pairs]
    rows += [(-INF, [(0, 2), (4, 1)], 3), (-INF, [(0, -2), (4, 1)], 1)]
    problem = problem_of(rows, [BINARY, *[(0, 3)] * 4], range(5))
    assert gp.propagate(problem).upper.tolist() == [1, 3, 3, 3, 3]
    assert gp.probe(problem, backend=backend).status == "infeasible"


def test_aggregation(backend):
    rows = [(-INF, [(0, -5), (1, 1)], 2), (2, [(0, -5), (1, 1)], INF)]
    result = gp.probe(problem_of(rows, [BINARY, (0, 10)], [0]), backend=backend)
    assert result.aggregations == [gp.Aggregation(column=1, probe=0, offset=2, scale=5)]


@given(seeds)
def test_every_deduction_holds_for_every_feasible_point(backend, seed):
    problem = small_integer_problem(seed, binary=True)
    assert_holds_at(feasible_points(problem), gp.probe(problem, backend=backend))


@given(seeds)
def test_no_probe_is_left_that_would_fail(backend, seed):
    problem = small_integer_problem(seed, binary=True)
    result, engine = gp.probe(problem, backend=backend), gp.Engine(problem, "sequential")
    if result.status == "infeasible":
        return
    for column in np.flatnonzero((result.lower == 0) & (result.upper == 1)):
        for value in (0, 1):
            lower, upper = result.lower.copy(), result.upper.copy()
            lower[column] = upper[column] = value
            assert engine.propagate(lower, upper).status == "converged"


@pytest.fixture
def packing():
    rng = np.random.default_rng(3)
    rows = [(-INF, [(j, 1) for j in rng.choice(400, 3, replace=False)], 1) for _ in range(300)]
    rows += [(1, [(j, 1) for j in rng.choice(400, 2, replace=False)], INF) for _ in range(60)]
    return problem_of(rows, [BINARY] * 400, range(400))


def test_threads_do_not_change_the_findings(packing):
    one, *others = (findings(gp.probe(packing, threads=count)) for count in (1, 2, 5))
    assert len(one[3]) > 500
    assert others == [one, one]


def test_the_gpu_finds_what_the_cpu_finds(cupy, packing):
    on_cpu, on_gpu = (gp.probe(packing, backend=name) for name in ("cpu", "cuda"))
    assert findings(on_gpu)[:2] == findings(on_cpu)[:2]
    assert set(on_gpu.implications) == set(on_cpu.implications)


def test_budget_and_limit_on_implications(packing):
    result = gp.probe(packing, budget=50, max_implications=30)
    assert (result.status, result.probes) == ("limit", 16)
    assert 0 < len(result.implications) <= 30
    with pytest.raises(ValueError, match="budget"):
        gp.probe(packing, budget=-1)


def test_polls_within_a_batch_change_nothing(packing):
    def outcome(seconds):
        effort = Effort(10**9, 10**6, 10**6, seconds_between_polls=seconds)
        run = ProbingRun(Prepared(packing, Options(threads=2)), effort)
        while run.probe_all(lambda: False):
            pass
        arrays = run.lower, run.upper, run.aggregations(), run.implications()
        return run.status, run.probes, run.work, *(each.tolist() for each in arrays)

    unpolled = outcome(3600)
    assert len(unpolled[-1]) > 500
    assert outcome(0) == unpolled


def test_a_batch_can_be_stopped_after_any_probe(packing):
    effort = Effort(10**9, 0, 0, seconds_between_polls=0)
    run = ProbingRun(Prepared(packing, Options(threads=1)), effort)
    run.probe_all(chain([False] * 3, repeat(True)).__next__)
    assert (run.status, run.probes) == ("limit", 3)
