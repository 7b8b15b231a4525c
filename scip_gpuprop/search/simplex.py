"""The LP of a `Part`, solved in bursts whose work is estimated from counts alone."""

import numpy as np

from .._arrays import Reals
from .._csr import Csr
from ..libscip.lp import End, Lp
from .space import Part

_WORK_PER_BURST = 2_000_000


def work_per_iteration(rows: Csr, fill: float = 0.5) -> int:
    """An iteration reads the whole matrix once the inverse of the basis has filled in."""
    return 400 + sum(rows.shape) // 6 + int(fill * (0.7 * rows.nnz + 3 * min(rows.shape)))


class Simplex(Lp):
    def __init__(self, part: Part, cost: Reals, releases_gil: bool) -> None:
        super().__init__(part.rows, part.sides, part.box, cost[part.columns], releases_gil)
        self.part, self._iterations = part, 0
        self._offset = float((cost * part.whole).sum())
        self.setup_work = 30_000 + 12 * part.rows.nnz + 40 * sum(part.rows.shape)

    def burst(self, cutoff: float, seconds: float) -> tuple[End, int]:
        """Return how it ended, and its work."""
        rows = self.part.rows
        each = work_per_iteration(rows, min(1, 2 * (self._iterations + 25) / (min(rows.shape) + 1)))
        end, iterations = self.solve(
            max(50, _WORK_PER_BURST // each), seconds, cutoff - self._offset
        )
        self._iterations += iterations
        return end, 10_000 + rows.nnz + 15 * sum(rows.shape) + iterations * each

    def point(self) -> Reals:
        return self.part.expanded(self.solution())

    def drop_objective(self) -> None:
        self.set_cost(np.zeros(self.shape[1]))
