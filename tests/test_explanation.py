import pytest
from hypothesis import given

import scip_gpuprop as gp

from .support.problems import INF, problem_of, seeds, small_integer_problem


def only_rows(problem, rows):
    rows = list(rows)
    sides = problem.lhs[rows], problem.rhs[rows]
    return gp.Problem(problem.matrix[rows], *sides, problem.lower, problem.upper, problem.integer)


def test_chain_to_the_contradiction(examples):
    explanation = gp.explain(gp.read(examples / "overbooked.lp"))
    assert str(explanation).splitlines() == [
        "[1] ship <= 10, given",
        "[2] cut >= 2, by row delivery",
        "[3] weld >= 6, by row cut_then_weld with [2]",
        "[4] paint >= 9, by row weld_then_paint with [3]",
        "[5] row paint_then_ship cannot hold with [1], [4]",
    ]
    assert explanation.rows == (0, 1, 2, 3)


def test_a_deduction_that_the_contradiction_can_spare_is_left_out():
    rows = [(1, [(0, 1)], INF), (50, [(1, 1)], INF), (-INF, [(0, 1), (1, 1)], 10)]
    assert gp.explain(problem_of(rows, [(0, 99)] * 2)).rows == (1, 2)


@given(seeds)
def test_the_listed_rows_alone_give_the_same_conclusion(seed):
    problem = small_integer_problem(seed)
    full, explanation = gp.propagate(problem), gp.explain(problem, "x0")
    alone = gp.propagate(only_rows(problem, explanation.rows))
    assert explanation.status == alone.status == full.status
    if full.status == "converged":
        assert (alone.lower[0], alone.upper[0]) == (full.lower[0], full.upper[0])
    for position, step in enumerate(explanation.steps):
        assert all(reason < position for reason in step.reasons)


def test_nothing_to_explain_and_unknown_variable(examples):
    problem = gp.read(examples / "workshop.lp")
    assert gp.explain(problem).steps == ()
    with pytest.raises(ValueError, match="no variable 'sofas'"):
        gp.explain(problem, "sofas")
