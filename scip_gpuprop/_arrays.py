"""Array types, and the checks that turn a caller's numbers into arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Reals = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]

INFINITE = 1e20
"""Magnitudes from here on are infinite, as ``kInfinite`` in ``kernels/rules.h``."""


def is_on_device(values: object) -> bool:
    return hasattr(values, "__cuda_array_interface__")


def on_host(values: Any) -> Any:
    return values.get() if is_on_device(values) else values


def as_reals(values: ArrayLike, what: str) -> Reals:
    """Return `values` as a C-ordered float array, which may be the caller's own."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError("complex numbers have no order")
        return np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{what} must hold real numbers: {error}") from None


def require_shape(values: Any, shape: tuple[int, ...], what: str, unit: str) -> None:
    if values.shape != shape:
        raise ValueError(
            f"{what} has shape {values.shape}, but needs {shape}: one entry for each {unit}"
        )


def require_numbers(values: Reals, what: str, label: Callable[[int], str]) -> None:
    """Raise for the first NaN, naming its place with ``label(flat index)``."""
    missing = np.isnan(values)
    if missing.any():
        raise ValueError(f"{what} of {label(int(missing.argmax()))} is NaN")


def with_infinities(values: Reals) -> Reals:
    """Return a copy in which magnitudes from 1e20 are infinite."""
    return np.where(np.abs(values) >= INFINITE, np.copysign(np.inf, values), values)
