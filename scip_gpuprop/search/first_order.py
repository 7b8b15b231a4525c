"""The LP of a `Subproblem`, solved roughly by a first-order method, in bursts."""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Indices, Reals
from ..backends.interface import Box
from ..bounds.pdhg import Pdhg
from ..bounds.view import Lp
from .context import Context, Steps
from .subproblem import Subproblem

_PASSES_PER_BURST = 10
_SET_UP_WORK = 40_000  # of its lines of Python

# For polishing.
_MOST_ROUNDS = 12
_ROUND_ACCURACY = 1e-5  # about what single precision allows
_LEAST_PROGRESS = 0.7  # a round must leave at most this share of the largest violation
_TOLERANCE_SHARE = 0.2


class WarmStart(NamedTuple):
    """In the columns and rows of the presolved problem."""

    primal: Reals
    dual: Reals
    weight: float
    """The ratio of the dual step to the primal one."""


def _run(context: Context, kernel: Pdhg, accuracy: float, iterations: int) -> Steps[float]:
    """Return the error, which is infinite if the method diverges."""
    last, burst = kernel.iterations + iterations, context.limits(_PASSES_PER_BURST)[0]
    left = burst
    while True:
        is_checked, error = kernel.advance(left), kernel.check.error
        context.work += (work := kernel.take_work())
        if is_checked and (error <= accuracy or kernel.iterations >= last or math.isinf(error)):
            yield
            return error
        if (left := left - work) <= 0:
            left = burst
            yield


class FirstOrderLp:
    """A warm start passes only between subproblems that were presolved by `RESTRICTING`."""

    def __init__(
        self, context: Context, subproblem: Subproblem, start: WarmStart | None = None
    ) -> None:
        self._context, self.subproblem = context, subproblem
        lp = Lp(subproblem.rows, subproblem.sides, subproblem.box, subproblem.cost)
        self._kernel = context.pdhg_for(lp)
        context.work += _SET_UP_WORK
        self.error = 1.0
        """The largest of the relative errors: primal, dual, and the gap."""
        if start:
            primal, dual = start.primal[subproblem.columns], start.dual[subproblem.parent_rows]
            self._kernel.start_from(primal, dual, start.weight)

    def go_on_within(self, box: Box) -> None:
        """The box is for the subproblem's own columns. The matrix stays where it is."""
        lower, upper = (bounds.clip(*self.subproblem.box) for bounds in box)
        self._kernel.set_box((lower, upper))
        self._kernel.run_on()

    def solve(self, accuracy: float, iterations: int) -> Steps[bool]:
        """Go on to this error, or for so many iterations. Return False if it diverges."""
        self.error = yield from _run(self._context, self._kernel, accuracy, iterations)
        return not math.isinf(self.error)

    @property
    def iterations(self) -> int:
        return self._kernel.iterations

    def values(self) -> Reals:
        """In the subproblem's own columns."""
        return self._kernel.primal()

    def point(self) -> Reals:
        self._context.spend_on_arrays(len(self._context.presolved.cost), 4)
        return self.subproblem.expanded(self._kernel.primal())

    def bound(self) -> float:
        """Estimate the dual bound. It grows without end on an LP that is infeasible."""
        return self._kernel.check.estimate + self.subproblem.postsolve.offset

    def warm_start(self) -> WarmStart:
        dual = np.zeros(self._context.presolved.root.rows.shape[0])
        dual[self.subproblem.parent_rows] = self._kernel.dual()
        return WarmStart(self.point(), dual, self._kernel.primal_weight)

    def columns_at_bounds(self) -> Indices:
        """Return those that their reduced costs hold there, the firmest first."""
        firmness = self._kernel.firmness()
        held = np.flatnonzero(firmness).astype(np.int32)
        return self.subproblem.columns[self._context.by_key(-firmness, held)]


def polished(
    context: Context, subproblem: Subproblem, values: Reals, iterations: int
) -> Steps[Reals | None]:
    """Return a feasible point of the subproblem near these values, or None.

    Without an objective the method converges much faster. Each round solves for a correction,
    magnified, since single precision alone would not reach the tolerance.
    """
    rows, (lhs, rhs), (lower, upper) = subproblem.rows, subproblem.sides, subproblem.box
    no_cost, last = np.zeros(len(values)), np.inf
    for _ in range(_MOST_ROUNDS):
        values = values.clip(lower, upper)
        activities = np.add.reduceat(rows.data * values[rows.indices], rows.indptr[:-1])
        context.work += rows.nnz
        violation = np.maximum(lhs - activities, activities - rhs).max(initial=0)
        if violation <= _TOLERANCE_SHARE * context.presolved.tolerance:
            return values
        if violation > _LEAST_PROGRESS * last:
            return None
        sides = (lhs - activities) / violation, (rhs - activities) / violation
        box = (lower - values) / violation, (upper - values) / violation
        kernel = context.pdhg_for(Lp(rows, sides, box, no_cost))
        context.work += _SET_UP_WORK
        if math.isinf((yield from _run(context, kernel, _ROUND_ACCURACY, iterations))):
            return None
        values, last = values + violation * kernel.primal(), violation
    return None
