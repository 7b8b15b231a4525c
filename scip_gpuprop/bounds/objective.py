"""The values that an objective can take, and gaps between them."""

import math
import sys
from typing import NamedTuple

import numpy as np

from .._arrays import Reals

_MOST_DIGITS = 9
_ROUND_OFF = 1e-12  # relative, of an objective value
_EPSILON = 1e-9  # SCIP's numerics/epsilon


class GapLimit(NamedTuple):
    """As SCIP's ``limits/gap`` and ``limits/absgap``."""

    relative: float = 0.0
    absolute: float = 0.0

    def is_met(self, value: float | None, bound: float) -> bool:
        is_near = value is not None and abs(value - bound) <= self.absolute
        return is_near or relative_gap(value, bound) <= min(self.relative, sys.float_info.max)


def step_of(sizes: Reals) -> float:
    """Return the greatest common divisor of binary fractions or short decimals, or else 0."""
    binary = math.ulp(sizes.max())
    decimal = 10.0 ** max(math.floor(math.log10(sizes.max())) + 1 - _MOST_DIGITS, -300)
    return max(_divisor(sizes, binary, 0), _divisor(sizes, decimal, 2.0**-49))


def rounded_up(bound: float, step: float, tolerance: float) -> float:
    """Return the next multiple of the step, unless the bound is within tolerance of the last."""
    if not abs(bound) < step / _ROUND_OFF:
        return bound
    multiple = math.ceil(bound / step - tolerance - _ROUND_OFF * abs(bound / step)) * step
    is_exact = (step * 2**20).is_integer()
    return multiple + 0.0 if is_exact else multiple - _ROUND_OFF * abs(multiple)


def sum_down(first: float, second: float) -> float:
    total = first + second
    is_above = math.isfinite(total) and math.fsum((first, second, -total)) < 0
    return math.nextafter(total, -math.inf) if is_above else total


def relative_gap(value: float | None, bound: float) -> float:
    """As SCIP defines it: over the smaller size, and infinite for opposite signs."""
    if value is None or math.isinf(bound):
        return math.inf
    if abs(value - bound) <= _EPSILON:
        return 0.0
    if value * bound <= 0:
        return math.inf
    return abs(value - bound) / min(abs(value), abs(bound))


def _divisor(sizes: Reals, unit: float, error: float) -> float:
    multiples = sizes / unit
    rounded = np.round(multiples)
    is_integral = np.all(np.abs(multiples - rounded) <= error * multiples)
    return float(np.gcd.reduce(rounded.astype(np.int64))) * unit if is_integral else 0.0
