"""Values for the continuous columns, once the integers are fixed."""

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Reals
from ..libscip import lp
from .context import Steps
from .diver import DiveEnd, Diver
from .first_order import FirstOrderLp, polished
from .fixed_lp import FixedLpParameters
from .lp_steps import set_up_lp, solve_lp
from .simplex import work_per_iteration
from .subproblem import Subproblem


@dataclass(frozen=True)
class CompletionParameters:
    dive_passes: int = 10
    """The work of the dive on the continuous columns, in passes over the matrix."""
    simplex: FixedLpParameters = field(default_factory=FixedLpParameters)
    """What the simplex method may take for their LP, before the first-order method is tried."""
    first_iterations: int = 400
    """Of the first-order method. They double with each attempt."""
    attempts: int = 4
    failures: int = 2
    """After so many attempts without a feasible point, the LP is taken for infeasible."""
    accuracy: float = 1e-3
    """From this error on, the first-order method knows well enough which bounds hold."""
    fixed_share: float = 0.85
    """Of the columns at those bounds, this share is fixed for the simplex method."""
    core_iterations: int = 2
    """What it may then take, for each row and column that is left."""


class Completion:
    """Propagation is the fastest way, and the simplex method the best.

    Where that takes too long, a first-order method finds a good feasible point, and tells the
    simplex method which columns it may leave fixed.
    """

    def __init__(self, diver: Diver, parameters: CompletionParameters | None = None) -> None:
        self._diver, self._context = diver, diver.context
        self.parameters = parameters or CompletionParameters()
        self._has_solution = False

    def run(self, guide: Reals | None = None) -> Steps[bool]:
        """Offer the solutions. Return if there is one. The diver's level stays."""
        context, diver = self._context, self._diver
        if not context.presolved.continuous.size:
            return context.offer(diver.bounds()[0])
        if guide is not None or context.incumbent is None:
            yield from self._dive(context.presolved.cheap_end if guide is None else guide)
        subproblem = diver.subproblem()
        if subproblem is not None and not subproblem.columns.size:
            return context.offer_from(subproblem)
        if subproblem is not None and lp.is_available():
            level = diver.level
            try:
                yield from self._solve(subproblem)
            except lp.LpError:
                diver.backtrack(level)
        return self._has_solution

    def _dive(self, guide: Reals) -> Steps[None]:
        context, diver, level = self._context, self._diver, self._diver.level
        order, passes = context.presolved.continuous, self.parameters.dive_passes
        if diver.dive(order, guide, backtracks=0, repairs=True, passes=passes) is DiveEnd.FIXED:
            self._has_solution |= context.offer(diver.bounds()[0])
        elif context.incumbent is None:
            context.found.failed_dive = np.nan_to_num(guide, posinf=0, neginf=0).clip(
                *diver.bounds()
            )
        diver.backtrack(level)
        yield

    def _solve(self, subproblem: Subproblem) -> Steps[None]:
        context, parameters = self._context, self.parameters
        if parameters.simplex.admits(subproblem):
            work = parameters.simplex.work_for(subproblem)
            if (yield from self._by_simplex(subproblem, work)) is not lp.End.LIMIT:
                return
        if context.incumbent is None:
            start = np.zeros(len(subproblem.columns))
            values = yield from polished(context, subproblem, start, parameters.first_iterations)
            if values is not None:
                self._has_solution |= context.offer_from(subproblem, values)
        if self._has_solution and not subproblem.cost.any():
            return
        rough, failures = FirstOrderLp(context, subproblem), 0
        for attempt in range(parameters.attempts):
            iterations = parameters.first_iterations << attempt
            if not (yield from rough.solve(parameters.accuracy / 10, iterations)):
                return
            value = context.presolved.value_of(rough.point()) if attempt else -np.inf
            if max(value, rough.bound()) > context.cutoff:
                return
            values = yield from polished(context, subproblem, rough.values(), iterations)
            if values is not None:
                self._has_solution |= context.offer_from(subproblem, values)
            elif (failures := failures + 1) == parameters.failures:
                break
            if rough.error <= parameters.accuracy and values is not None:
                break
        if rough.error <= parameters.accuracy or not self._has_solution:
            yield from self._solve_core(rough)

    def _solve_core(self, rough: FirstOrderLp) -> Steps[None]:
        diver, parameters, level = self._diver, self.parameters, self._diver.level
        held = rough.columns_at_bounds()
        diver.fix_where_possible(held[: int(parameters.fixed_share * len(held))], rough.point())
        core = diver.subproblem()
        diver.backtrack(level)
        if core is not None and parameters.simplex.admits(core):
            iterations = parameters.core_iterations * sum(core.rows.shape)
            yield from self._by_simplex(core, iterations * work_per_iteration(core.rows))

    def _by_simplex(self, subproblem: Subproblem, most_work: int) -> Steps[lp.End]:
        context = self._context
        if not subproblem.columns.size:
            self._has_solution |= context.offer_from(subproblem)
            return lp.End.OPTIMAL
        program = set_up_lp(context, subproblem)
        cutoff = context.incumbent.value if context.incumbent else np.inf
        end = yield from solve_lp(context, program, cutoff, most_work)
        if end is lp.End.UNBOUNDED and not self._has_solution:
            program.drop_objective()
            end = yield from solve_lp(context, program, np.inf, most_work)
        if end is lp.End.OPTIMAL:
            self._has_solution |= context.offer(program.point(), is_polished=True)
        return end
