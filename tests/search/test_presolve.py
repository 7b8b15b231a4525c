"""Presolving keeps the optimum, maps each solution back, and makes the reductions that it names."""

import numpy as np
import pyscipopt
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import scip_gpuprop as gp
from scip_gpuprop.search.subproblem import Presolving

from ..support.problems import INF
from .support import subproblem_of
from .test_search import assert_is_solution


def reducible(seed):
    """Return a problem with short equations, slacks and twin rows, and a solution of it."""
    rng, size = np.random.default_rng(seed), 14
    integer, upper = rng.random(size) < 0.6, rng.choice([1, 1, 3, 8], size)
    point = rng.integers(0, upper + 1) * np.where(integer, 1, rng.choice([0, 0.5, 1], size))
    rows = np.zeros((rng.integers(3, 10), size))
    for row in rows:
        columns = rng.choice(size, rng.integers(2, 6), replace=False)
        row[columns] = rng.choice([-1, 1, -1, 1, 2, -2, 6], len(columns)) * rng.choice([1, 1, 3])
    rows[-1] = rows[-1] if seed % 3 else -2 * rows[0]
    below, above = rng.choice([0, 0, 1, INF, INF], (2, len(rows)))
    sides, costs = (rows @ point - below, rows @ point + above), rng.integers(-2, 4, size)
    return gp.Problem(rows, *sides, 0, upper, integer, objective=costs), point


def optimal_point(cost, rows, sides, box, integer):
    if not len(cost):
        return np.empty(0)
    constraints, options = LinearConstraint(rows, *sides), {"presolve": False, "mip_rel_gap": 0}
    x = milp(
        cost, constraints=constraints, bounds=Bounds(*box), integrality=integer, options=options
    ).x
    return np.where(integer, x.round(), x)


@pytest.mark.parametrize("uses_duality", [False, True])
def test_the_optimum_stays_and_solutions_map_both_ways(uses_duality):
    removed = 0
    for seed in range(200):
        problem, point = reducible(seed)
        subproblem = subproblem_of(problem, Presolving(uses_duality=uses_duality))
        rows, own = subproblem.rows.to_scipy(), point[subproblem.columns]
        removed += len(point) - len(own)

        back = subproblem.expanded(own)
        assert_is_solution(problem, back)
        assert problem.objective @ back <= problem.objective @ point + 1e-9, seed
        assert uses_duality or back == pytest.approx(point), seed

        sides, box = (problem.lhs, problem.rhs), (problem.lower, problem.upper)
        best = optimal_point(problem.objective, problem.matrix, sides, box, problem.integer)
        values = optimal_point(
            subproblem.cost, rows, subproblem.sides, subproblem.box, subproblem.integer
        )
        optimum = pytest.approx(problem.objective @ best, abs=1e-4)
        assert subproblem.cost @ values + subproblem.postsolve.offset == optimum, seed
        assert problem.objective @ subproblem.expanded(values) == optimum, seed
    assert removed > (1500 if uses_duality else 200)


CYCLE = [[1, 1, 0, 0], [0, 1, 1, 0], [1, 0, 1, 0]]  # nothing reduces it


def beside_a_cycle(*rows, cost=0, upper=1, integer=True):
    """The rows are (lhs, coefficients, rhs), and the keywords are for the fourth column."""
    lhs, matrix, rhs = zip(*[(-INF, row, 1) for row in CYCLE], *rows, strict=True)
    box = 0, [1, 1, 1, upper], [True] * 3 + [integer]
    return subproblem_of(
        gp.Problem(matrix, lhs, rhs, *box, objective=[-2, -3, -4, cost]), Presolving()
    )


def test_a_doubleton_equation_takes_a_column_out():
    subproblem = beside_a_cycle((0, [5, 0, 0, -1], 0), (-INF, [0, 9, 0, 1], 9), upper=9, cost=-1)
    assert (subproblem.columns.tolist(), subproblem.cost.tolist()) == ([0, 1, 2], [-7, -3, -4])
    assert subproblem.expanded(np.array([1.0, 0, 0])).tolist() == [1, 0, 0, 5]


def test_a_column_that_nothing_opposes_is_fixed():
    subproblem = beside_a_cycle((1, [1, 1, 0, 1], INF), cost=-1, upper=7)
    assert (subproblem.rows.shape, subproblem.postsolve.offset) == ((3, 3), -7)


def test_an_integer_that_would_lose_its_integrality_stays():
    assert 3 in beside_a_cycle((0, [2, 3, 3, -5], 0), upper=9).columns


def test_parallel_rows_merge():
    subproblem = beside_a_cycle((-INF, [-3, -3, 0, 0], -3), (-INF, [2, 2, 0, 0], 8))
    assert subproblem.rows.shape[1] < 3  # they make an equation of the first row


def test_a_big_m_shrinks_to_the_bound():
    problem = gp.Problem([[1, -500]], -INF, 0, 0, [20, 1], [False, True])
    assert subproblem_of(problem).rows.data.tolist() == [1, -20]


def test_constraints_that_are_not_rows_forbid_reductions_by_duality(compiled):
    model = pyscipopt.Model()
    x, y, z = (model.addVar(vtype="B", obj=cost) for cost in (-1, -1, 1))
    model.addConsAnd([x, y], z)
    assert gp.search(gp.Problem.from_model(model), max_work=10**6).objective == -1


def test_a_conflict_that_comes_from_round_off_does_not_end_the_search():
    side = 4e15 * 3.3 - 6  # propagation leaves the first column a few doubles around 3.3
    problem = gp.Problem([[4e15, 1, -1]], side, side, 0, [40, 1, 7], objective=[0, 1, 0])
    found = gp.search(problem, max_work=10**6, threads=1)
    assert (found.status, found.objective) == ("feasible", 0)
