"""Makes a solution of the user's point, which may be partial or infeasible."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Indices, Reals
from ...libscip import api
from ..context import Context, Steps
from ..diver import Diver
from ..method import Method, Shares
from ..rounding import round_by_dive
from ..sub_mip import SubMip


@dataclass(frozen=True)
class StartParameters:
    least_work: int = 100_000_000
    passes: int = 1000
    """A sub-MIP may take the least work, and so many passes over its matrix."""
    share: float = 0.5
    """It takes at most this share of the work that the search has left."""


class Start(Method):
    """Fixes the given values that propagation allows, and solves the rest as a sub-MIP.

    If that fails, it frees the continuous values, and then dives with repair.
    """

    name = "start"
    shares = Shares(without_solution=np.inf, with_solution=np.inf)
    parameters = StartParameters()

    def __init__(self, context: Context, point: Reals) -> None:
        super().__init__(context)
        self._point, self._diver, self._solver = point, Diver(context), SubMip(context)

    def steps(self) -> Steps[None]:
        context, presolved, is_given = self.context, self.context.presolved, ~np.isnan(self._point)
        if is_given.all() and context.offer(self._point):
            return
        if not is_given[presolved.integers].all() and api.library():
            given = presolved.everything[is_given]
            integers = given[presolved.integer[given]]
            for columns in (given, integers) if len(integers) < len(given) else (given,):
                if (yield from self._solve_beside(columns)):
                    return
        guide = np.where(is_given, self._point, presolved.cheap_end)
        yield from round_by_dive(self._diver, guide, context.by_key(~is_given * 1.0))

    def _solve_beside(self, columns: Indices) -> Steps[bool]:
        """Return whether it has found a better solution with these columns fixed."""
        context, presolved, diver = self.context, self.context.presolved, self._diver
        point, parameters, before = (
            presolved.rounded(self._point),
            self.parameters,
            context.improvements,
        )
        # Integers above their lower bounds imply the most, and continuous values the least.
        key = np.where(presolved.integer, point == presolved.lower, 2.0)
        diver.fix_where_possible(context.by_key(key, columns), point)
        subproblem = diver.subproblem()
        diver.backtrack(0)
        if subproblem is None:
            return False
        left = context.shared.last_work - context.shared.work
        work = parameters.least_work + parameters.passes * subproblem.size
        is_solved = yield from self._solver.solve(
            subproblem, int(min(work, parameters.share * left))
        )
        has_found = context.improvements > before
        if is_solved and has_found and context.incumbent and not columns.size:
            context.found.bound = context.incumbent.value
        return has_found
