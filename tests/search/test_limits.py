import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.libscip import lp
from scip_gpuprop.options import Options
from scip_gpuprop.problem import size_of
from scip_gpuprop.search.methods import METHODS
from scip_gpuprop.search.portfolio import Portfolio
from scip_gpuprop.search.simplex import Simplex

from ..support.problems import INF
from .support import subproblem_of


def knapsack(size, is_cover=False):
    random = np.random.default_rng(2)
    weights = random.integers(10, 1000, size)
    values, half = weights + random.integers(1, 100, size), weights.sum() // 2
    sides = (half, INF) if is_cover else (-INF, half)
    return gp.Problem([weights], *sides, 0, 1, True, objective=values if is_cover else -values)


def long_reasons(size=20_000):
    """Raising the first column makes one row raise the others, which all break a second row."""
    ones = np.ones(size)
    rows = [[2 * size, *(-2 * ones)], [0, *(3 * ones)]]
    return gp.Problem(rows, -INF, [0, 3 * size - 3], 0, 1, True, objective=[-1, *(0 * ones)])


ENDLESS = {
    "parity": gp.Problem([[6, 9]], 10**9 + 1, 10**9 + 1, 0, INF, True, objective=[1, 1]),
    "no bounds": gp.Problem([[6, -9]], 1, 1, 0, INF, True, objective=[1, 1]),
    "after a decision": gp.Problem(
        [[2, -2, 1]], 0, 0, 0, [INF, INF, 1], True, objective=[0, 0, -1]
    ),
    "long reasons": long_reasons(),
}


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__)
@pytest.mark.parametrize("name", ENDLESS)
def test_no_method_runs_far_past_its_work(name, method):
    problem = ENDLESS[name]
    portfolio = Portfolio(problem, Options(threads=1), 0, (method,))
    if name == "after a decision":
        portfolio.adopt(np.zeros(3))
    portfolio.run(10**6, INF, lambda: None)
    assert portfolio.work < 3 * 10**6 + 60 * size_of(problem)


@pytest.mark.parametrize("is_cover", [False, True])
def test_the_lp_of_a_long_row_is_solved_in_several_bursts(is_cover):
    problem = knapsack(20_000, is_cover)
    subproblem = subproblem_of(problem)
    program, ends = Simplex(subproblem, (0, INF, False)), []
    while not ends or ends[-1] is lp.End.LIMIT:
        ends.append(program.burst(INF, INF)[0])
    assert len(ends) > 2
    assert ends[-1] is lp.End.OPTIMAL

    weights = problem.matrix.toarray()[0]
    order = np.argsort(problem.objective / weights)
    room = weights.sum() // 2 - (weights[order].cumsum() - weights[order])
    optimum = problem.objective[order] @ (room / weights[order]).clip(0, 1)
    assert problem.objective @ program.point() == pytest.approx(optimum, rel=1e-9)


def test_a_long_row_does_not_outlast_the_time_limit():
    """One iteration on this row, as it stands, takes minutes."""
    assert gp.search(knapsack(600_000), time_limit=3, threads=1).seconds < 30


def test_without_time_nothing_is_set_up(hard):
    portfolio = Portfolio(hard, Options(threads=1, time_limit=0), 0)
    assert (portfolio.is_finished, portfolio.is_infeasible, portfolio.work) == (True, False, 0)


def test_a_search_that_improves_without_end_keeps_to_its_work():
    rows, sides = [[3, -7, 1], [1, 1, -2]], ([10, 5], [10, np.inf])
    unbounded = gp.Problem(rows, *sides, -np.inf, np.inf, True, objective=[1, 1, 0])
    found = gp.search(unbounded, time_limit=60, max_work=10**7, threads=1)
    assert found.status == "unbounded"
    assert sum(each.work for each in found.methods.values()) < 2 * 10**7
