"""Dives, their repair and the learning dive, without a portfolio around them."""

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.search.diver import DiveEnd, Diver
from scip_gpuprop.search.methods.learning_dive import LearningDive
from scip_gpuprop.search.rounding import round_by_dive

from ..support.problems import INF
from .support import assignment, context_of, finish


def dive(diver, guide, backtracks=0, repairs=False):
    order = diver.context.presolved.integers
    guide = np.full(len(diver.context.presolved.cost), guide, float)
    return diver.dive(order, guide, backtracks=backtracks, repairs=repairs, passes=30)


def fixed_point(diver):
    lower, upper = diver.bounds()
    assert np.array_equal(lower, upper)
    return lower


def violated_rows(problem, point):
    activity = problem.matrix @ point
    return np.count_nonzero((activity < problem.lhs) | (activity > problem.rhs))


def late_conflict(idle=6):
    """With the first column at 1, the last two can have no values. Propagation sees that late."""
    rows = [[-1, 1, 1], [1, 1, 1], [1, 1, -1], [1, -1, 1]]
    matrix = np.insert(rows, [1] * idle, 0, axis=1)
    return gp.Problem(matrix, [0, *[-INF] * 3], [INF, 2, 1, 1], 0, 1, True)


def pigeons(holes):
    """There is one more than there are holes."""
    each_pigeon = np.kron(np.eye(holes + 1), np.ones(holes))
    each_hole = np.kron(np.ones(holes + 1), np.eye(holes))
    lhs = [1] * (holes + 1) + [-INF] * holes
    return gp.Problem(np.vstack([each_pigeon, each_hole]), lhs, 1, 0, 1, True)


def random_binary(seed):
    """Return a problem in which every column counts, and the values of all its solutions."""
    random = np.random.default_rng(seed)
    matrix, costs = random.choice([-3, -2, 1, 2, 5], (3, 8)), random.integers(-9, 10, 8)
    lhs = matrix.sum(axis=1) // 2
    points = np.indices([2] * 8).reshape(8, -1).T
    excess = points @ matrix.T - lhs
    is_solution = np.all((excess >= 0) & (excess <= 1), axis=1)
    return gp.Problem(matrix, lhs, lhs + 1, 0, 1, True, objective=costs), points[
        is_solution
    ] @ costs


@pytest.mark.parametrize(
    ("guide", "point"),
    [(INF, [5, 2, 0]), (-INF, [0, 0, 0]), ([1.4, 2.6, 9], [1, 3, 3]), (np.nan, [0, 0, 0])],
)
def test_a_dive_follows_its_guide_as_far_as_the_rows_allow(guide, point):
    diver = Diver(context_of(gp.Problem([[1, 1, 1]], -INF, 7, 0, 5, True)))
    assert dive(diver, guide) is DiveEnd.FIXED
    assert fixed_point(diver).tolist() == point


def test_backtracking_restores_the_bounds():
    diver = Diver(context_of(assignment(3)))
    assert diver.require(0, 1)
    after_one = diver.bounds()[1].tolist()
    assert after_one == [1, 0, 0, 0, 1, 1, 0, 1, 1]
    assert not diver.require(2, 1)
    diver.backtrack(1)
    assert dive(diver, INF) is DiveEnd.FIXED
    diver.backtrack(1)
    assert diver.bounds()[1].tolist() == after_one
    diver.backtrack(0)
    assert np.array(diver.bounds()).tolist() == [[0] * 9, [1] * 9]


def test_a_cutoff_holds_until_its_level_is_left():
    problem = assignment(4)
    diver, far = Diver(context_of(problem)), np.eye(4)[::-1].ravel()
    assert diver.cut_off(4.5)
    assert dive(diver, far, backtracks=1000) is DiveEnd.FIXED
    assert problem.objective @ fixed_point(diver) == 4
    diver.backtrack(0)
    assert dive(diver, far) is DiveEnd.FIXED
    assert np.array_equal(fixed_point(diver), far)


def test_fixing_passes_over_the_columns_that_conflict():
    diver = Diver(context_of(gp.Problem([[1, 1, 0], [1, -1, 0]], -INF, [1, 0], 0, 1, True)))
    diver.fix_where_possible(diver.context.presolved.integers, np.ones(3))
    assert (diver.level, fixed_point(diver).tolist()) == (1, [0, 1, 1])


def test_a_complete_dive_finds_a_solution_exactly_if_there_is_one():
    ends = set()
    for problem, values in map(random_binary, range(40)):
        diver = Diver(context_of(problem))
        ends.add(end := dive(diver, INF, backtracks=1000))
        assert end is (DiveEnd.FIXED if values.size else DiveEnd.EXHAUSTED)
        assert end is DiveEnd.EXHAUSTED or not violated_rows(problem, fixed_point(diver))
    assert len(ends) == 2


@pytest.mark.parametrize("seed", range(5))
def test_repair_mends_a_decision_that_backtracking_does_not_reach(seed):
    problem = late_conflict()
    diver = Diver(context_of(problem, seed))
    assert dive(diver, INF, backtracks=3) is DiveEnd.GAVE_UP
    assert diver.conflicts().argmax() == 7
    diver.backtrack(0)
    assert dive(diver, INF, repairs=True) is DiveEnd.FIXED
    assert not violated_rows(problem, fixed_point(diver))


def test_repair_says_truly_whether_rows_stay_violated():
    ends = set()
    for problem, _ in map(random_binary, range(40)):
        diver = Diver(context_of(problem))
        ends.add(end := dive(diver, INF, repairs=True))
        point = fixed_point(diver)
        assert set(point) <= {0, 1}
        assert end is (DiveEnd.VIOLATED if violated_rows(problem, point) else DiveEnd.FIXED)
    assert len(ends) == 2


def test_a_failed_rounding_leaves_its_least_violated_point_for_local_search():
    problem = pigeons(4)
    context = context_of(problem)
    diver = Diver(context)
    assert not finish(round_by_dive(diver, np.ones(20), context.presolved.integers))
    assert (diver.level, context.incumbent) == (0, None)
    assert violated_rows(problem, context.found.failed_dive) == 1


def test_rounding_gives_the_continuous_columns_their_best_values():
    rows, integer = [[1, 1, 1], [0, 1, -1]], [True, False, False]
    context = context_of(gp.Problem(rows, [4, -INF], [INF, 0], 0, 3, integer, objective=[0, 1, 2]))
    assert finish(round_by_dive(Diver(context), np.ones(3), context.presolved.integers))
    assert context.incumbent.point.tolist() == pytest.approx([1, 1.5, 1.5], abs=1e-9)
    assert context.incumbent.is_polished


def test_the_learning_dive_ends_with_the_optimum_and_its_proof():
    solved = 0
    for problem, values in map(random_binary, range(40)):
        context = context_of(problem)
        finish(LearningDive(context).steps())
        if values.size:
            assert problem.objective @ context.incumbent.point == values.min()
            assert context.found.bound == context.incumbent.value
            solved += 1
        else:
            assert context.incumbent is None
    assert 0 < solved < 40
