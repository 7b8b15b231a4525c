"""Propagation under a cutoff: reduced-cost fixing without an LP."""

import numpy as np

from .._arrays import INFINITE, Flags, Reals
from .._csr import Csr
from ..backends.interface import Box
from ..engine import Prepared
from ..options import Options
from ..problem import Problem
from ..result import Status
from .certificate import Certificate
from .view import Lp

_ROUND_OFF = 1e-12  # relative to the terms of a sum
_LEAST_WORK, _PASSES = 300_000, 100  # of one propagation


class CutoffRows:
    """The model's rows, the objective, and the reduced costs of a certificate.

    The cutoff is the upper bound of a further column, so one set-up serves any number of them.
    """

    def __init__(
        self, lp: Lp, integer: Flags, tolerance: float, certificate: Certificate | None = None
    ) -> None:
        self._box = lower, upper = certificate.box if certificate else lp.box
        added = [(lp.cost, 0.0)]
        if certificate and certificate.duals.any():
            added.append(_reduced_cost_row(certificate))
        added = [(row, side) for row, side in added if np.abs(row).max(initial=0) < INFINITE]
        rows, columns = lp.rows, len(lower)
        full = [np.append(row, -1) for row, _ in added]
        places = [np.flatnonzero(row).astype(np.int32) for row in full]
        matrix = Csr(
            np.concatenate([rows.data, *(row[at] for row, at in zip(full, places, strict=True))]),
            np.concatenate([rows.indices, *places]),
            np.append(rows.indptr, rows.nnz + np.cumsum([len(at) for at in places])).astype("i4"),
            (rows.shape[0] + len(added), columns + 1),
        )
        problem = Problem(
            matrix,
            np.append(lp.sides[0], [-np.inf] * len(added)),
            np.append(lp.sides[1], [side if abs(side) < INFINITE else np.inf for _, side in added]),
            np.append(lower, -np.inf),
            np.append(upper, np.inf),
            np.append(integer, False),
        )
        work = _LEAST_WORK + _PASSES * lp.size
        options = Options("cpu", 1, feasibility_tolerance=tolerance, max_work=work)
        self._engine = Prepared(problem, options)

    def propagate(self, cutoff: float, seconds: float | None = None) -> Box | None:
        """Return a box with all solutions of the first box that cost no more, or None for none."""
        cutoff += _ROUND_OFF * abs(cutoff)
        if not abs(cutoff) < INFINITE:
            return self._box
        self._engine.limit_time(seconds)
        lower, upper = (np.append(bounds, cutoff) for bounds in self._box)
        status, (lower, upper) = self._engine.propagate_widened(lower, upper)
        return None if status is Status.INFEASIBLE else (lower[:-1], upper[:-1])


def _reduced_cost_row(certificate: Certificate) -> tuple[Reals, float]:
    """Return the row and the side of ``reduced @ x - cost <= side``."""
    reduced, (lower, upper) = certificate.reduced, certificate.box
    terms = reduced * np.where(reduced > 0, lower, np.where(reduced < 0, upper, 0))
    error = _ROUND_OFF * (float(np.abs(terms).sum()) + abs(certificate.value))
    return reduced, float(terms.sum()) - certificate.value + error
