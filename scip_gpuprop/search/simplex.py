"""The LP of a `Subproblem`, solved in bursts whose work is estimated from counts alone."""

import math

import numpy as np

from .._arrays import Reals
from .._csr import Csr
from ..libscip.lp import End, Lp, LpError
from .limits import GRACE, Limits
from .subproblem import Subproblem

_WORK_PER_BURST = 2_000_000
_SCANS_PER_STAGE = 60_000_000
_SCANS_PER_WORK = 4
_SECONDS_PER_SET_UP_WORK = 2e-8  # up to the first iteration


def work_per_iteration(rows: Csr, fill: float = 0.5) -> int:
    """An iteration costs more as the inverse of the basis fills in.

    Large problems are sparser, so over public models its time follows the root of the size.
    """
    size = rows.nnz + sum(rows.shape)
    return 300 + size // 20 + int((0.3 + 0.7 * fill) * min(1.5 * size, 110 * math.sqrt(size)))


def set_up_work(subproblem: Subproblem) -> int:
    return 30_000 + 12 * subproblem.rows.nnz + 40 * sum(subproblem.rows.shape)


class _StagedSides:
    """Moves the sides of long rows to their values in stages, from the slack basis's activities.

    The dual ratio test scans a row again for every few bounds that it flips, and cannot be
    stopped meanwhile. A stage leaves few to flip, and is a relaxation of the next.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self.stages_left = self._stages = 0
        rows, (lower, upper) = subproblem.rows, subproblem.box
        lengths = np.diff(rows.indptr).astype(np.float64)
        self.rows = np.flatnonzero(lengths**2 > _SCANS_PER_STAGE).astype(np.int32)
        if not self.rows.size:
            return
        start = np.where(subproblem.cost < 0, upper, lower)
        start = np.where(np.isfinite(start), start, np.clip(0, lower, upper))
        widths = upper - lower
        self._sides = subproblem.sides[0][self.rows], subproblem.sides[1][self.rows]
        self._excess, scans = np.zeros(len(self.rows)), 0.0
        for place, row in enumerate(self.rows):
            entries = slice(rows.indptr[row], rows.indptr[row + 1])
            columns, values = rows.indices[entries], rows.data[entries]
            activity = (values * start[columns]).sum()
            excess = activity - np.clip(
                activity, subproblem.sides[0][row], subproblem.sides[1][row]
            )
            reaches = np.abs(values) * widths[columns]
            flips = np.searchsorted(np.sort(reaches[reaches < np.inf]).cumsum(), abs(excess))
            self._excess[place], scans = excess, max(scans, float(flips * lengths[row]))
        if scans > _SCANS_PER_STAGE:
            self.stages_left = self._stages = math.ceil(scans / _SCANS_PER_STAGE)

    def next_sides(self) -> tuple[Reals, Reals]:
        self.stages_left -= 1
        shift = self._excess * self.stages_left / self._stages
        return self._sides[0] + np.minimum(shift, 0), self._sides[1] + np.maximum(shift, 0)


class Simplex(Lp):
    def __init__(self, subproblem: Subproblem, limits: Limits) -> None:
        """Raise `LpError` if the time would end during the set-up, which cannot be stopped."""
        _, seconds, releases_gil = limits
        if set_up_work(subproblem) * _SECONDS_PER_SET_UP_WORK > seconds + GRACE:
            raise LpError
        super().__init__(
            subproblem.rows, subproblem.sides, subproblem.box, subproblem.cost, releases_gil
        )
        self.subproblem, self._iterations = subproblem, 0
        self._offset = subproblem.postsolve.offset
        self._staged = _StagedSides(subproblem)
        self._is_stage_due = self._staged.stages_left > 0

    def burst(self, cutoff: float, seconds: float) -> tuple[End, int]:
        """Return how it ended, and its work."""
        rows, staged = self.subproblem.rows, self._staged
        work = 10_000 + rows.nnz + 15 * sum(rows.shape)
        if self._is_stage_due:
            self.set_sides(staged.rows, *staged.next_sides())
            work += _SCANS_PER_STAGE // _SCANS_PER_WORK
        each = work_per_iteration(rows, min(1, 2 * (self._iterations + 25) / (min(rows.shape) + 1)))
        end, iterations = self.solve(
            max(50, _WORK_PER_BURST // each), seconds, cutoff - self._offset
        )
        self._iterations += iterations
        self._is_stage_due = end is End.OPTIMAL and staged.stages_left > 0
        return End.LIMIT if self._is_stage_due else end, work + iterations * each

    def point(self) -> Reals:
        return self.subproblem.expanded(self.solution())

    def drop_objective(self) -> None:
        self.set_cost(np.zeros(self.shape[1]))
