"""Weighted local search, from failed dives and from the incumbent."""

from dataclasses import dataclass

import numpy as np

from ... import _core
from ..._arrays import Reals
from ..context import Steps
from ..method import Method, Shares


@dataclass(frozen=True)
class LocalSearchParameters:
    by_distance: bool = False
    """Whether a row counts by how far it is violated, and not only by whether it is."""
    chains: bool = False
    """Whether a move may be followed by others that mend what it broke."""
    passes: int = 3
    """The work of a step, in passes over the matrix."""
    stall_limit: int = 40
    """The steps without fewer violated rows after which it first restarts."""
    stall_limit_growth: int = 2
    """The limit is multiplied by this at each such restart."""
    sharing_period: int = 8
    """While it stalls without a solution, its point goes to the pool once in so many steps."""
    sharing_delay: int = 4
    """The steps of a stall before that happens first. It is less than the period."""


class LocalSearch(Method):
    name = "local_search"
    shares = Shares(without_solution=1.5, with_solution=1)
    parameters = LocalSearchParameters()

    def steps(self) -> Steps[None]:
        context, presolved, parameters = self.context, self.context.presolved, self.parameters
        seed = context.seed()
        kernel = _core.LocalSearch(presolved.core, parameters.by_distance, parameters.chains, seed)
        context.work += presolved.size
        value = np.inf
        start: Reals | None = self.first_point()
        fewest, stalled, stall_limit = presolved.size, 0, parameters.stall_limit
        while True:
            if context.incumbent and context.incumbent.value != value:
                start, value = context.incumbent.point, context.incumbent.value
            if start is not None:
                keeps_weights = context.incumbent is not None
                context.spent(
                    kernel.restart(presolved.rounded(start), keeps_weights, context.limits())
                )
                start, fewest, stalled = None, presolved.size, 0
            limits = context.limits(parameters.passes)
            if context.spent(kernel.run(context.cutoff, presolved.costs.safe_step, limits)):
                if context.offer(best := kernel.best()):
                    # If the LP has changed its continuous values, a restart follows.
                    value, stalled = presolved.value_of(presolved.rounded(best)), 0
                else:  # its running sums have drifted
                    start = kernel.point()
            stalled = 0 if kernel.fewest_violated < fewest else stalled + 1
            fewest = min(fewest, kernel.fewest_violated)
            is_due = stalled % parameters.sharing_period == parameters.sharing_delay
            if is_due and context.incumbent is None:
                context.found.local_minimum = kernel.point()
            if stalled > stall_limit:
                start = context.incumbent.point if context.incumbent else context.pool.failed_dive
                stall_limit *= parameters.stall_limit_growth
            yield

    def first_point(self) -> Reals:
        return np.zeros(len(self.context.presolved.cost))
