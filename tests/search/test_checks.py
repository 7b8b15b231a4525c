"""The checking mode finds no fault in any method, changes nothing, and finds planted faults."""

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop import _core
from scip_gpuprop.options import Options
from scip_gpuprop.search.methods import METHODS
from scip_gpuprop.search.portfolio import Portfolio

from ..support.decimals import planted_decimals
from ..support.mips import random_mip
from ..support.problems import INF
from .support import assignment

LIMITS = 10**5, 1e20, False
ORDER, UP = np.arange(3, dtype=np.int32), np.full(3, INF)


@pytest.fixture(scope="module")
def problems(hard):
    free = gp.Problem(
        [[3, -7, 1], [1, 1, -2]], [10, 5], [10, INF], -INF, INF, True, objective=[2, 2, -4]
    )
    mixed = [gp.Problem.from_model(random_mip(seed, size=30)) for seed in range(6)]
    return [hard, assignment(5), free, *mixed, *(planted_decimals(seed)[0] for seed in range(10))]


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_the_running_sums_are_right_and_checking_changes_nothing(problems, method):
    def outcome(problem, checks):
        portfolio = Portfolio(problem, Options(threads=1), 0, (method, METHODS[0]), checks)
        portfolio.run(500_000, INF, lambda: None)
        return portfolio.work, None if portfolio.best is None else portfolio.best.tolist()

    for problem in problems:
        assert outcome(problem, checks=True) == outcome(problem, checks=False)


def presolved_and_values(row, side, checks=True):
    """The kernels copy the coefficients, so a later change to them looks like a fault."""
    values = np.array([*row, -1, -1, -1], float)
    sides = np.array([-INF, -INF]), np.array([side, -1e20])
    start = np.array([0, 3, 6], np.int32)
    matrix = _core.Matrix(start, np.tile(ORDER, 2), values, *sides, np.ones(3, bool))
    return _core.PresolvedProblem(matrix, np.zeros(3), np.ones(3), 1e-6, checks), values


DIVES = {
    "dive": lambda presolved: _core.Dive(presolved).run(ORDER, UP, 0, True, 0, LIMITS),
    "learning": lambda presolved: _core.LearningDive(presolved, ORDER).run(-2, LIMITS),
}


@pytest.mark.parametrize("dive", DIVES)
@pytest.mark.parametrize(("row", "side"), [([2, 3, 4], 5), ([1, 1, 1], 2)], ids=["sum", "count"])
def test_a_wrong_activity_in_a_dive_is_found_only_when_checking(dive, row, side):
    def run(checks, is_faulty):
        presolved, values = presolved_and_values(row, side, checks)
        values[:3] += 1e-6 * is_faulty
        return DIVES[dive](presolved)

    assert run(checks=False, is_faulty=True) == run(checks=True, is_faulty=False)
    with pytest.raises(RuntimeError, match="wrong running activity in row 0"):
        run(checks=True, is_faulty=True)


@pytest.mark.parametrize("by_distance", [False, True])
@pytest.mark.parametrize(("error", "cause"), [(-1e-11, "running activity"), (-9, "score")])
def test_a_wrong_activity_or_score_in_local_search_is_found(by_distance, error, cause):
    presolved, values = presolved_and_values([2, 3, 4], 5.5)
    search = _core.LocalSearch(presolved, by_distance, False, 0)
    search.restart(np.ones(3), False, LIMITS)
    values[:3] *= 1 - error
    with pytest.raises(RuntimeError, match=f"wrong {cause}"):
        search.run(INF, 1, LIMITS)
