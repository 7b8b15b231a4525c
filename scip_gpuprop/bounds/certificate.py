"""What any multipliers prove, on the original data. ``kernels/lp/safe_bound.h`` has the sums."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _core
from .._arrays import INFINITE, Flags, Indices, Reals
from ..backends.interface import Box
from .view import Lp

_REPAIR_PASSES = 30
_FAR = 30  # a bound is far from a value at so many times its size, or at least 1


class Certificate(NamedTuple):
    """Each solution in the box costs at least `value`.

    It costs more by ``abs(reduced)`` for each unit that a column is away from its cheaper bound.
    """

    value: float
    duals: Reals
    reduced: Reals
    box: Box


class Certifier:
    """The LP's box must hold for the data as written, as `Prepared.propagate_widened` gives it."""

    def __init__(self, lp: Lp, integer: Flags, tolerance: float) -> None:
        self._lp, self._matrix, self._tolerance = lp, lp.matrix(integer), tolerance
        self._is_wide = lp.box[1] - lp.box[0] > _FAR
        self._wide = np.flatnonzero(self._is_wide).astype(np.int32)
        self.has_wide_columns = bool(self._wide.size)
        self.work = 0

    def certify(self, duals: Reals, box: Box) -> Certificate:
        """Within a part of the LP's box."""
        return self._evaluate(self._lp.cost, duals, box)[0]

    def certify_repaired(self, duals: Reals, point: Reals) -> Certificate:
        """First move them, so that no reduced cost points to a bound that is far from the point."""
        values = point[self._wide]
        literals = self._literals_beyond(values, _FAR * np.maximum(np.abs(values), 1))
        return self.certify(self._repaired(literals, self._lp.cost, duals), self._lp.box)

    def refutes(self, ray: Reals) -> bool:
        """Whether the sum of the rows, times these, is violated beyond the tolerance of each."""
        no_cost = np.zeros(len(self._lp.cost))
        ray = self._repaired(self._literals_beyond(0, INFINITE), no_cost, ray)
        certificate, scale = self._evaluate(no_cost, ray, self._lp.box)
        return certificate.value > self._tolerance * scale

    def _evaluate(self, cost: Reals, duals: Reals, box: Box) -> tuple[Certificate, float]:
        duals, reduced = duals.copy(), np.empty(len(cost))
        value, scale = _core.safe_bound(self._matrix, *box, cost, duals, reduced)
        self.work += self._lp.size // 2
        return Certificate(value, duals, reduced, box), scale

    def _literals_beyond(self, values: Reals | float, distances: Reals | float) -> Indices:
        """Return those of the wide columns that can rise further than this from these values."""
        lower, upper = (bounds[self._wide] for bounds in self._lp.box)
        is_far = np.stack([upper - values > distances, values - lower > distances], axis=1)
        literals: Indices = np.stack([2 * self._wide, 2 * self._wide + 1], axis=1)[is_far]
        return literals

    def _repaired(self, literals: Indices, cost: Reals, duals: Reals) -> Reals:
        if literals.size:
            duals = duals.copy()
            self.work += self._repair.run(literals, cost, duals, _REPAIR_PASSES)
        return duals

    @cached_property
    def _repair(self) -> _core.DualRepair:
        self.work += self._lp.size
        return _core.DualRepair(self._matrix, self._is_wide)
