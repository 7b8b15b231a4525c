"""The objective in a unit of its own, so that the search is the same for any scale of the costs."""

import math

import numpy as np

from .._arrays import Flags, Reals
from ..bounds.objective import step_of

_LEAST_GAIN = 1e-5  # relative
_GAPS_IN_A_VALUE = 100
_RESOLUTION = 1e-7  # of a value; times the least gain, it is still well above round-off
_WIDEST_RANGE = 2.0**24  # of costs above the unit, for the LP solver's sake
_STEP_MARGIN = 1e-4  # relative, against round-off
_LEAST_SCALE = 0.1  # of a value near 0, in times the smallest cost
_EPSILON = 1e-9  # SCIP's numerics/epsilon
_HARMLESS_GAIN = 1e-10  # relative; small, as a row's price can be far above any column's cost


class Costs:
    """Costs to minimise, times a power of two that brings the smallest near 1."""

    def __init__(self, given: Reals, integer: Flags) -> None:
        is_priced = given != 0
        sizes = np.abs(given[is_priced])
        unit = max(sizes.min(), sizes.max() / _WIDEST_RANGE) if sizes.size else 1.0
        shift = min(1 - math.frexp(unit)[1], 1000)
        self.values: Reals = np.ldexp(given, shift)
        self.scale = math.ldexp(1, shift)
        step = step_of(sizes) if sizes.size and integer[is_priced].all() else 0.0
        self.step = math.ldexp(step, shift)
        """What all differences of objective values are multiples of, or 0."""
        self.safe_step = self.step * (1 - _STEP_MARGIN)
        """What a better solution surely gains."""
        self._cheapest = float(np.abs(self.values[is_priced]).min(initial=1))
        self._dearest_continuous = float(np.abs(self.values[~integer]).max(initial=0))

    def cutoff_for(self, value: float, bound: float) -> float:
        """Return the most that a solution may cost to be better, if none costs less than `bound`.

        A value may be mostly a constant, so the least gain is relative to the gap where that is
        small, or to the largest cost of a continuous column if that is larger.
        """
        gap = _GAPS_IN_A_VALUE * (value - bound)
        scale = min(abs(value), max(gap, self._dearest_continuous, _RESOLUTION * abs(value)))
        gain = _LEAST_GAIN * max(scale, _LEAST_SCALE * self._cheapest)
        return value - max(self.safe_step, gain)

    def harmless_violation(self, value: float) -> float:
        """Return the violation of a row by which a solution of this value gains nothing visible."""
        if not self._dearest_continuous:
            return math.inf
        return min(_EPSILON, _HARMLESS_GAIN * abs(value) / self._dearest_continuous)
