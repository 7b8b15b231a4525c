"""What a call costs on this machine's GPU and CPU: measured by `doctor`, and kept on disk."""

import hashlib
import json
import os
import platform
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import metadata
from itertools import pairwise
from pathlib import Path
from time import perf_counter, time
from typing import NamedTuple

import numpy as np

from .._csr import Csr
from .._system import system
from ..options import Options
from ..problem import Problem
from .cpu import CpuBackend
from .cuda.backend import CudaBackend
from .cuda.device import start_seconds
from .interface import Backend, Limits, Sides
from .selfcheck import require_sound_gpu

_SMALL_SAMPLE, _LARGER_SAMPLES = 2_000, (20_000, 200_000, 2_000_000)  # non-zeros
_SLOW_SECONDS = 0.05  # a GPU that needs longer for one sample gets no larger one
_ROW_LENGTH = 8
_REPEATS = 3
_DAYS_VALID = 30


class Costs(NamedTuple):
    """Seconds for one call, set-up included."""

    gpu_start: float
    """Once in a process: importing CuPy, starting CUDA, and the self-check."""
    gpu_per_call: float
    gpu_per_nonzero: float
    cpu_per_nonzero: float

    def gpu(self, nonzeros: int, is_started: bool) -> float:
        start = 0 if is_started else self.gpu_start
        return start + self.gpu_per_call + nonzeros * self.gpu_per_nonzero

    def cpu(self, nonzeros: int) -> float:
        return nonzeros * self.cpu_per_nonzero


def stored_costs() -> Costs | None:
    """Read them without starting CUDA. A damaged or old file counts as none."""
    try:
        path = _path()
        costs = Costs(**json.loads(path.read_text(encoding="utf-8")))
        is_fresh = time() - path.stat().st_mtime < _DAYS_VALID * 86_400
        return costs if is_fresh and all(0 <= value < np.inf for value in costs) else None
    except TimeoutError:  # a signal handler's
        raise
    except (OSError, ValueError, TypeError, RuntimeError):
        return None


def store(costs: Costs) -> None:
    path = _path()
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
        json.dump(costs._asdict(), draft)
    Path(draft.name).replace(path)


def calibrate(clock: Callable[[], float] = perf_counter) -> Costs:
    """Measure the costs.

    The GPU's slowest run stands against the CPU's fastest. Only the first run of a size has to get
    its memory from the driver, as the one call of a program does.
    """
    require_sound_gpu(Options().loop)  # compiles, which CuPy then keeps on disk
    began = clock()
    require_sound_gpu(Options().loop)
    check_seconds = clock() - began
    times = partial(_call_times, clock)
    at_small = max(times(CudaBackend, _sample(_SMALL_SAMPLE)))
    for nonzeros in _LARGER_SAMPLES:
        large = _sample(nonzeros)
        if (at_large := max(times(CudaBackend, large))) > _SLOW_SECONDS:
            break
    return Costs(
        gpu_start=start_seconds() + check_seconds,
        gpu_per_call=at_small,
        gpu_per_nonzero=at_large / nonzeros,
        cpu_per_nonzero=min(times(CpuBackend, large)) / nonzeros,
    )


def _path() -> Path:
    """One file for each machine, choice of devices and release."""
    version = ""
    with suppress(metadata.PackageNotFoundError):
        version = metadata.version("scip-gpuprop")
    key = repr((platform.node(), os.environ.get("CUDA_VISIBLE_DEVICES"), version))
    folder = system.cache_folder() / "scip-gpuprop"
    return folder / f"costs-{hashlib.sha256(key.encode()).hexdigest()[:16]}.json"


def _sample(nonzeros: int) -> Problem:
    """Short rows over nearby columns, of which the first round tightens a third."""
    rng, rows = np.random.default_rng(0), nonzeros // _ROW_LENGTH
    steps = rng.integers(1, 100, (rows, _ROW_LENGTH)).cumsum(axis=1)
    columns = (steps + np.arange(rows)[:, None]).astype(np.int32).reshape(-1)
    start = np.arange(0, columns.size + 1, _ROW_LENGTH, dtype=np.int32)
    matrix = Csr(rng.uniform(1, 2, columns.size), columns, start, (rows, int(columns.max()) + 1))
    return Problem(matrix, -np.inf, rng.uniform(10, 100, rows), 0, 10, True)


def _call_times(
    clock: Callable[[], float], make: Callable[[Problem, Options], Backend], problem: Problem
) -> list[float]:
    box = problem.lower, problem.upper, Sides.MIXED, Limits.of(problem, Options())
    moments = [clock()]
    for _ in range(_REPEATS):
        make(problem, Options()).propagate(*box)
        moments.append(clock())
    return [later - earlier for earlier, later in pairwise(moments)]
