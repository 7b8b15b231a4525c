"""The first-order LP solver, and the completion of continuous columns by it."""

import numpy as np
import pytest
from scipy.optimize import linprog

import scip_gpuprop as gp
from scip_gpuprop.search.completion import Completion, CompletionParameters
from scip_gpuprop.search.diver import Diver
from scip_gpuprop.search.first_order import FirstOrderLp, polished
from scip_gpuprop.search.fixed_lp import FixedLpParameters

from .support import context_of, finish
from .test_search import assert_is_solution


def transport(seed, size=12, excess=0):
    """Equations with rows of very different scales. With an excess of demand, it is infeasible."""
    rng, one, ones = np.random.default_rng(seed), np.eye(size), np.ones(size)
    rows = np.vstack([np.kron(one, ones), np.kron(ones, one)])
    sides = rows @ rng.uniform(0, 9, size**2) + np.repeat([0, excess], size)
    scales = 10.0 ** rng.integers(-2, 3, len(rows))
    sides *= scales
    return gp.Problem(
        rows * scales[:, None], sides, sides, 0, 50, objective=rng.uniform(1, 2, size**2)
    )


def optimum_of(problem):
    return linprog(problem.objective, A_eq=problem.matrix, b_eq=problem.rhs, bounds=(0, 50)).fun


def solved(problem, iterations=20_000):
    context = context_of(problem)
    program = FirstOrderLp(context, context.presolved.root)
    assert finish(program.solve(1e-5, iterations))
    return context, program


@pytest.mark.parametrize("seed", range(3))
def test_the_point_and_the_bound_meet_at_the_optimum(seed):
    problem = transport(seed)
    _, program = solved(problem)
    assert program.error <= 1e-5
    values = [problem.objective @ program.point(), program.bound()]
    assert values == pytest.approx([optimum_of(problem)] * 2, rel=1e-3)
    held = program.columns_at_bounds()
    assert len(held) > 100
    assert np.all(np.isin(program.point()[held].round(3), [0, 50]))


def test_a_warm_start_saves_iterations():
    context, program = solved(transport(0))
    again = FirstOrderLp(context, context.presolved.root, program.warm_start())
    finish(again.solve(1e-4, 20_000))
    assert again.iterations * 5 < program.iterations


def test_the_bound_of_an_infeasible_lp_passes_every_value():
    problem = transport(0, excess=50)
    assert solved(problem, 2000)[1].bound() > 50 * problem.objective.sum()


@pytest.mark.parametrize("excess", [0, 5])
def test_polishing_reaches_the_tolerance_if_there_is_a_solution(excess):
    problem = transport(1, excess=excess)
    context, program = solved(problem, 200)
    values = finish(polished(context, program.subproblem, program.values(), 400))
    assert (values is None) == bool(excess)
    if not excess:
        assert_is_solution(problem, values)


@pytest.mark.parametrize(("largest_core", "error"), [(0, 1e-2), (100, 1e-9)])
def test_an_lp_that_is_too_large_for_the_simplex_method_is_completed(largest_core, error):
    """It has 168 rows and columns."""
    simplex = FixedLpParameters(most_lines=largest_core)
    parameters = CompletionParameters(simplex=simplex, dive_passes=0)
    problem = transport(2)
    context = context_of(problem)
    assert finish(Completion(Diver(context), parameters).run())
    assert_is_solution(problem, context.incumbent.point)
    assert problem.objective @ context.incumbent.point == pytest.approx(
        optimum_of(problem), rel=error
    )
