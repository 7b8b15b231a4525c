"""Which back end a problem gets, and why."""

import logging
from functools import cache

from .. import _core
from ..errors import GpuError
from ..options import Options
from ..problem import Problem, csr_of
from .cpu import CpuBackend, SequentialBackend
from .cuda.device import current_device
from .interface import Backend

# Below this a whole call takes the CPU some hundredths of a second, too little to look further.
GPU_FROM_NONZEROS = 2_000_000

_logger = logging.getLogger("scip_gpuprop")


def choose_backend(problem: Problem, options: Options) -> tuple[Backend, str]:
    if options.backend == "sequential":
        return SequentialBackend(problem, options), "requested"
    if options.backend == "cuda":
        from .cuda.backend import CudaBackend

        return CudaBackend(problem, options), "requested"
    reason = "requested"
    if options.backend == "auto":
        try:
            gpu_wins, reason = _weigh(csr_of(problem).nnz, options)
            if gpu_wins:
                from .hybrid import HybridBackend

                return HybridBackend(problem, options, on_failure=log_fallback), reason
        except GpuError as error:
            log_fallback(error)
            reason = f"no usable GPU: {error}"
    return CpuBackend(problem, options), f"{reason}; {_core.instruction_sets()[0]}"


def log_fallback(error: GpuError) -> None:
    log_once(str(error))


@cache
def log_once(cause: str) -> None:
    _logger.warning("scip-gpuprop goes on with the CPU: %s", cause)


def _weigh(nonzeros: int, options: Options) -> tuple[bool, str]:
    """Return whether the GPU should win one call, set-up included, and why."""
    if nonzeros < GPU_FROM_NONZEROS:
        return False, f"under {GPU_FROM_NONZEROS:,} non-zeros, too small to gain from a GPU"
    if options.max_rounds is not None or options.precision != "double":
        return False, "with max_rounds or single precision, the GPU's bounds would differ"
    if options.time_limit is not None:  # as in every engine of the plugins
        return False, "under a time limit, which could not stop the start of CUDA"
    from .calibration import stored_costs

    is_started, costs = fault_of.cache_info().currsize > 0, stored_costs()
    if costs is None:
        return False, "no GPU is calibrated; 'scip-gpuprop doctor' does that if there is one"
    gpu, cpu = costs.gpu(nonzeros, is_started), costs.cpu(nonzeros)
    if gpu < cpu and (fault := fault_of(current_device(), options.loop)):
        raise GpuError(fault)
    return gpu < cpu, (
        f"by this machine's calibration, a call takes {gpu:.3g} s on the GPU, "
        f"{'set-up' if is_started else 'start and set-up'} included, and {cpu:.3g} s on the CPU"
    )


@cache
def fault_of(device: int, loop: str) -> str | None:
    """Return why `device`, the current one, fails the self-check. A process checks it once."""
    from .selfcheck import require_sound_gpu

    try:
        require_sound_gpu(loop)
    except GpuError as error:
        return str(error)
    return None
