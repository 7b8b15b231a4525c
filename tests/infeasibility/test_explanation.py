import pytest
from hypothesis import given

import scip_gpuprop as gp

from ..support.problems import INF, problem_of, seeds, small_integer_problem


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


TRIANGLE = [(1, [(a, 1), (b, 1)], 1) for a, b in ((0, 1), (1, 2), (2, 0))]


def test_a_refutation_by_probing_is_a_case_split():
    problem = problem_of([*TRIANGLE, (0, [(0, 1), (3, 1)], 1)], [(0, 1)] * 4, range(4))
    assert gp.explain(problem, probing=False).status == "converged"
    explanation = gp.explain(problem)
    assert (explanation.status, explanation.rows) == ("infeasible", (0, 1, 2))
    lines = [
        line.split("] ", 1)[1] for line in str(explanation).splitlines() if "given" not in line
    ]
    assert [line for line in lines if line.startswith("suppose")] == [
        "suppose x0 <= 0",
        "suppose x0 >= 1",
    ]
    assert [explanation.steps[i].variable for i in explanation.steps[-1].reasons] == [None, None]
    assert lines[-1].startswith("both cases fail")


def test_a_bound_from_both_cases():
    rows = [(4, [(0, 4), (1, 1)], INF), (0, [(0, -6), (1, 1)], INF)]
    steps = gp.explain(problem_of(rows, [(0, 1), (0, 10)], [0]), 1, probing=True).steps
    assert (steps[-1].bound, steps[-1].case) == (4, "split")
    assert [steps[i].bound for i in steps[-1].reasons] == [4, 6]


@given(seeds)
def test_the_listed_rows_alone_give_what_probing_gives(seed):
    problem = small_integer_problem(seed, binary=True)
    full, explanation = gp.probe(problem), gp.explain(problem, "x0", probing=True)
    alone = gp.probe(only_rows(problem, explanation.rows))
    assert explanation.status == alone.status == full.status
    if full.status == "converged":
        assert (alone.lower[0], alone.upper[0]) == (full.lower[0], full.upper[0])
