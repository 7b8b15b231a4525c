"""Getting hold of CuPy and a device, and saying what to do when that fails."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from ..._system import system
from ...errors import GpuError

_DRIVER = "check the NVIDIA driver with nvidia-smi, or use backend 'cpu'"
_EXTRAS = "install scip-gpuprop with the extra cuda12 or cuda13, to match the driver"

# What CuPy and the libraries under it raise. Its own classes derive from these.
_FAILURES = RuntimeError, OSError, ImportError, ValueError, TypeError, AttributeError

_start = {"seconds": 0.4}  # beside an H100, with CuPy's files in the cache


def load_cupy() -> Any:
    """Return the CuPy module, with a device ready."""
    began = perf_counter()
    try:
        cupy = importlib.import_module("cupy")
    except ImportError as error:
        raise GpuError(f"CuPy cannot be imported ({_one_line(error)}); {_EXTRAS}") from error
    with gpu_errors("NVRTC does not load", _EXTRAS):
        generation = cupy.cuda.nvrtc.getVersion()[0]
    with gpu_errors("CUDA does not start", _DRIVER):
        system.require_cuda_driver(generation)
        if cupy.cuda.runtime.getDeviceCount() == 0:
            raise GpuError(f"there is no CUDA device; {_DRIVER}")
        _bind_context(cupy)
    _start["seconds"] = max(_start["seconds"], perf_counter() - began)
    return cupy


def start_seconds() -> float:
    """Return what importing CuPy and starting CUDA took, or a usual time if that was not seen."""
    return _start["seconds"]


@contextmanager
def bound_to(cupy: Any, device: Any) -> Iterator[None]:
    with device:
        _bind_context(cupy)
        yield


def _bind_context(cupy: Any) -> None:
    """A new thread has none, and CuPy's driver calls do not make one."""
    cupy.cuda.runtime.free(0)


def free_bytes(cupy: Any) -> int:
    """Return what CuPy can still allocate: its pool's idle blocks count, and so does its limit."""
    pool = cupy.get_default_memory_pool()
    free = cupy.cuda.Device().mem_info[0] + pool.free_bytes()
    return int(min(free, pool.get_limit() - pool.used_bytes()) if pool.get_limit() else free)


def current_device() -> int:
    cupy = load_cupy()
    with gpu_errors("CUDA does not start", _DRIVER):
        return int(cupy.cuda.Device().id)


def describe_device() -> str:
    cupy = load_cupy()
    with gpu_errors("CUDA does not start", _DRIVER):
        device = cupy.cuda.Device()
        name = cupy.cuda.runtime.getDeviceProperties(device.id)["name"].decode()
        return f"{name}, sm_{device.compute_capability}, {device.mem_info[1] / 2**30:.1f} GiB"


@contextmanager
def gpu_errors(
    what: str, cure: str = "run 'scip-gpuprop doctor'", *others: type[Exception]
) -> Iterator[None]:
    """Turn CuPy's many exceptions, which share no base class, and `others` into `GpuError`."""
    try:
        yield
    except (GpuError, TimeoutError):  # the latter is a signal handler's
        raise
    except MemoryError as error:
        cause = f"{what}: out of memory ({_one_line(error)})"
        raise GpuError(f"{cause}; free some on the device, or use backend 'cpu'") from error
    except _FAILURES + others as error:
        raise GpuError(f"{what} ({_one_line(error)}); {cure}") from error


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__
