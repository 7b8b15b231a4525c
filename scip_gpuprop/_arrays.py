"""Array types, and the checks that turn a caller's numbers into arrays."""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Reals = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]

INFINITE = 1e20
"""Magnitudes from here on are infinite, as ``kInfinite`` in ``kernels/rules.h``."""

_DLPACK_CUDA = 2, 13  # device memory, and managed memory


def is_on_device(values: Any) -> bool:
    """Whether it is a CUDA array: CuPy's, or another library's by either common protocol."""
    if isinstance(values, np.ndarray):
        return False
    if hasattr(values, "__dlpack_device__"):
        return values.__dlpack_device__()[0] in _DLPACK_CUDA
    return hasattr(values, "__cuda_array_interface__")


def as_cupy(values: Any) -> Any:
    """Return a CuPy array, without a copy if `values` is on the device."""
    try:
        cupy = importlib.import_module("cupy")
    except ImportError:
        raise ValueError(
            "an array on the GPU needs CuPy: copy it to the host, "
            "or install scip-gpuprop with the extra cuda12 or cuda13"
        ) from None
    if not is_on_device(values):
        return upload(cupy, values)
    # DLPack has our stream wait for the owner's. PyTorch's array interface names no stream.
    if hasattr(values, "__dlpack__") and not isinstance(values, cupy.ndarray):
        values = cupy.from_dlpack(values)
    return cupy.asarray(values)


def upload(cupy: Any, host: NDArray[Any]) -> Any:
    """Return a finished copy on the device. ``cupy.asarray`` would leave one page-locked too."""
    array = cupy.empty(host.shape, host.dtype)
    array.set(host)
    cupy.cuda.get_current_stream().synchronize()
    return array


def on_host(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        return values
    if not is_on_device(values):
        is_opaque = hasattr(values, "__dlpack__") and not hasattr(values, "__array__")
        return np.from_dlpack(values) if is_opaque else values
    for method in ("get", "copy_to_host", "cpu"):  # CuPy, Numba, PyTorch
        if hasattr(values, method):
            return getattr(values, method)()
    return as_cupy(values).get()


def as_reals(values: ArrayLike, what: str) -> Reals:
    """Return `values` as a C-ordered float array, which may be the caller's own."""
    try:
        array = np.asarray(on_host(values))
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
