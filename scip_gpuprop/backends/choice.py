"""Which back end a problem gets, and why."""

import logging

from .. import _core
from ..errors import GpuError
from ..options import Options
from ..problem import Problem, csr_of
from .cpu import CpuBackend, SequentialBackend
from .interface import Backend

# Below this the CPU needs a few milliseconds at most, and starting CUDA far longer.
GPU_FROM_NONZEROS = 2_000_000

_logger = logging.getLogger("scip_gpuprop")
_logged_causes: set[str] = set()


def choose_backend(problem: Problem, options: Options) -> tuple[Backend, str]:
    if options.backend == "sequential":
        return SequentialBackend(problem, options), "requested"
    if options.backend == "cuda":
        from .cuda.backend import CudaBackend

        return CudaBackend(problem, options), "requested"
    if options.backend == "cpu":
        reason = "requested"
    elif csr_of(problem).nnz < GPU_FROM_NONZEROS:
        reason = f"under {GPU_FROM_NONZEROS:,} non-zeros, too small to gain from a GPU"
    else:
        from .hybrid import HybridBackend

        try:
            backend = HybridBackend(problem, options, on_failure=log_fallback)
        except GpuError as error:
            log_fallback(error)
            reason = f"no usable GPU: {error}"
        else:
            return backend, "a large problem, and the GPU passed its self-check"
    return CpuBackend(problem, options), f"{reason}; {_core.instruction_sets()[0]}"


def would_use_gpu(nonzeros: int, backend: str) -> bool:
    """Whether it is worth making a problem of this size just to give it to the GPU."""
    if backend != "auto" or nonzeros < GPU_FROM_NONZEROS:
        return backend == "cuda"
    from .hybrid import require_trust

    try:
        require_trust(Options())
    except GpuError as error:
        log_fallback(error)
        return False
    return True


def log_fallback(error: GpuError) -> None:
    if str(error) not in _logged_causes:
        _logged_causes.add(str(error))
        _logger.warning("scip-gpuprop goes on with the CPU: %s", error)
