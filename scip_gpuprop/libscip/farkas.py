"""An LP that can grow, and that tells the multipliers of its rows."""

import numpy as np

from .._arrays import Reals
from .._csr import Csr
from .lp import Lp


class DualLp(Lp):
    """A positive multiplier is for its row's left side, and a negative one for the right."""

    def add_rows(self, rows: Csr, sides: tuple[Reals, Reals]) -> None:
        parts = rows.nnz, rows.indptr, rows.indices, rows.data
        self._call("AddRows", rows.shape[0], *map(self._finite, sides), None, *parts)
        self.shape = self.shape[0] + rows.shape[0], self.shape[1]

    def farkas_ray(self) -> Reals:
        """Call it after a solve that has found the LP infeasible."""
        ray = np.zeros(self.shape[0])
        if self._library.SCIPlpiHasDualRay(self._handle):
            self._call("GetDualfarkas", ray)
        return ray

    def duals(self) -> Reals:
        """Call it after a solve that has found the optimum."""
        duals = np.empty(self.shape[0])
        self._call("GetSol", None, None, duals, None, None)
        return duals
