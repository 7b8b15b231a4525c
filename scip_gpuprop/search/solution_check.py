"""The check that every solution of the search passes, on the problem as it was given."""

import math

from .. import _core
from .._arrays import Reals
from ..problem import Problem, core_matrix
from .logic import Logic

_CHECK_SHARE = 0.9  # of the tolerance, so that SCIP's check agrees in spite of round-off


class SolutionCheck:
    def __init__(self, problem: Problem, logic: Logic, feasibility: float) -> None:
        self._problem, self._matrix, self._logic = problem, core_matrix(problem), logic
        self._tolerance = _CHECK_SHARE * feasibility

    def accepts(self, point: Reals) -> bool:
        """Its values must be finite, and exactly integral in the integer columns."""
        return self.violation(point) < math.inf

    def violation(self, point: Reals) -> float:
        """Return a solution's largest violation of a constraint or bound, and else infinity."""
        box = self._problem.lower, self._problem.upper
        violation = _core.solution_violation(self._matrix, *box, point, self._tolerance)
        if violation == math.inf or not self._logic.holds_at(point, self._tolerance):
            return math.inf
        shortfalls = self._logic.shortfalls(
            point
        )  # the larger ones are of conditions that may fail
        return float(shortfalls[shortfalls <= self._tolerance].max(initial=violation))
