import numpy as np
import pytest

import scip_gpuprop as gp

from .support.problems import INF, assert_same_bounds, bits_of, chain, problem_of, rows_of_lengths

SUM = problem_of([(-INF, [(0, 1), (1, 1)], 10), (0, [(0, 1)], INF)], [(0, INF), (0, INF)])


def test_each_call_starts_afresh(backend):
    engine = gp.Engine(SUM, backend)
    first = engine.propagate()
    assert engine.propagate(lower=[7, 0]).upper.tolist() == [10, 3]
    assert engine.propagate([7, 4]).status == "infeasible"
    assert engine.propagate(lower=[0, -5]).upper.tolist() == [15, 10]  # looser than the problem
    assert bits_of(engine.propagate()) == bits_of(first)
    assert first.upper.tolist() == [10, 10]


def test_given_bounds_are_not_changed(backend):
    upper = np.array([1e30, 0, 4.0, 0])[::2]
    assert gp.Engine(SUM, backend).propagate(upper=upper).upper.tolist() == [10, 4]
    assert upper.tolist() == [1e30, 4]


@pytest.mark.parametrize("limit", [{"max_rounds": 3}, {"max_work": 500}, {"time_limit": 0}])
def test_a_limit_leaves_valid_bounds(backend, limit):
    result = gp.propagate(chain(300), backend=backend, **limit)
    assert result.status is gp.Status.LIMIT
    assert result.rounds <= limit.get("max_rounds", 200)
    assert set(result.lower) == {0, 1}


def test_many_boxes_equal_one_at_a_time(backend):
    problem, _ = rows_of_lengths([2, 3, 5, 40] * 10)
    lower, upper = np.tile(problem.lower, (7, 1)), np.tile(problem.upper, (7, 1))
    lower[np.arange(7), np.arange(7)] = [0, 1, 2, 3, 1, 1000, 2000]
    engine = gp.Engine(problem, backend, threads=2)
    results = engine.propagate_many(lower, upper)
    assert set(results.status) == {"converged", "infeasible"}
    assert results.lower.shape == lower.shape
    for result, *box in zip(results, lower, upper, strict=True):
        assert_same_bounds(result, engine.propagate(*box), tolerance=0)
    assert len(engine.propagate_many(lower[:0], upper[:0])) == 0


def test_redundant_rows():
    assert gp.propagate(SUM).redundant_rows().tolist() == [1]
    assert gp.Engine(SUM).propagate(upper=[4, 6]).redundant_rows().tolist() == [0, 1]
    with pytest.raises(ValueError, match="infeasible"):
        gp.Engine(SUM).propagate([9, 9]).redundant_rows()


def test_feasibility_tolerance():
    problem = problem_of([(-INF, [(0, 1)], 2.9999)], [(0, 5)], [0])
    assert gp.propagate(problem).upper[0] == 2
    assert gp.propagate(problem, feasibility_tolerance=1e-3).upper[0] == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backend": "tpu"}, "backend must be one of auto, cuda, cpu, sequential"),
        ({"threads": 0}, "threads must be a number from 1"),
        ({"threads": 1.5}, "whole number"),
        ({"max_rounds": -1}, "max_rounds"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"feasibility_tolerance": -1}, "feasibility_tolerance"),
        ({"fast_math": True}, "needs precision='single'"),
        ({"backend": "cpu", "precision": "single"}, "for the GPU"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        gp.Engine(SUM, **options)


def test_bad_boxes():
    engine = gp.Engine(SUM)
    with pytest.raises(ValueError, match="lower has shape"):
        engine.propagate([1, 2, 3])
    with pytest.raises(ValueError, match="upper of column 1 is NaN"):
        engine.propagate(upper=[1, np.nan])
    with pytest.raises(ValueError, match="lower of column 0 in box 1 is NaN"):
        engine.propagate_many([[0, 0], [np.nan, 0]], np.ones((2, 2)))
    with pytest.raises(ValueError, match="upper has shape"):
        engine.propagate_many(np.zeros((2, 2)), np.ones((3, 2)))
    with pytest.raises(TypeError, match="expected a Problem"):
        gp.propagate("plan.mps")
