"""The feasibility pump by itself."""

from dataclasses import replace

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.search.methods.pump import Pump, PumpParameters

from .support import portfolio_of


def exact_cover(seed, rows=40, columns=200, has_costs=True):
    """Sets of four, of which the first ones are a partition."""
    rng, matrix = np.random.default_rng(seed), np.zeros((rows, columns))
    others = [rng.choice(rows, 4, replace=False) for _ in range(columns - rows // 4)]
    for column, members in enumerate([*rng.permutation(rows).reshape(-1, 4), *others]):
        matrix[members, column] = 1
    costs = has_costs * rng.integers(1, 20, columns)
    return gp.Problem(rng.permutation(matrix, axis=1), 1, 1, 0, 1, True, objective=costs)


class OnlyRounding(Pump):
    parameters = replace(PumpParameters(), rounds=1)


def solved_by(method, problems):
    solved = 0
    for problem in problems:
        portfolio = portfolio_of(problem, method)
        portfolio.run(10**7, np.inf, lambda: None)
        if portfolio.best is not None:
            assert (problem.matrix @ portfolio.best == 1).all()
            assert portfolio.is_finished  # the rest is for other methods
            solved += 1
    return solved


@pytest.mark.parametrize("has_costs", [True, False])
def test_it_solves_more_than_rounding_the_lp_does(has_costs):
    problems = [exact_cover(seed, has_costs=has_costs) for seed in range(20)]
    assert solved_by(Pump, problems) >= solved_by(OnlyRounding, problems) + 2
