"""Where the first-order method runs."""

import math
from dataclasses import dataclass
from functools import cache, partial

from ..backends.choice import log_fallback
from ..backends.cuda.device import current_device
from ..errors import GpuError
from ..options import Options
from .pdhg import Pdhg
from .runners import CpuRunner, CudaRunner
from .view import Lp


@dataclass(frozen=True)
class ChoiceParameters:
    """The times are estimates."""

    least_size: int = 200_000
    """Below it, a launch takes about as long as the CPU's iteration."""
    seconds_per_size: float = 1e-6
    """What a usual run takes one core."""
    time_over_start: float = 3
    """The start of CUDA cannot be stopped, so a time limit must be so many times as long."""


class Placement:
    """With "auto", a GPU that has failed once is left for the CPU."""

    parameters = ChoiceParameters()

    def __init__(self, options: Options, counts_gpu_time: bool = False) -> None:
        self._options, self._counts_gpu_time = options, counts_gpu_time
        self._may_use_gpu = options.backend == "auto"

    def pdhg_for(self, lp: Lp) -> Pdhg:
        if self._options.backend == "cuda" or self._pays(lp.size):
            return Pdhg(lp, CudaRunner, self._counts_gpu_time)
        return Pdhg(lp, partial(CpuRunner, threads=self._options.thread_count))

    def give_up_gpu(self, error: GpuError) -> None:
        """Raise the error, unless the CPU may take over."""
        if self._options.backend == "cuda":
            raise error
        self._may_use_gpu = False
        log_fallback(error)

    def _pays(self, size: int) -> bool:
        parameters, options = self.parameters, self._options
        if not self._may_use_gpu or size < parameters.least_size:
            return False
        from ..backends.calibration import stored_costs

        if (costs := stored_costs()) is None:
            return False
        start = 0.0 if _fault_of.cache_info().currsize else costs.gpu_start
        limit = math.inf if options.time_limit is None else options.time_limit
        on_cpu = parameters.seconds_per_size * size / options.thread_count
        if start > min(on_cpu, limit / parameters.time_over_start):
            return False
        if fault := _fault_of(current_device()):
            raise GpuError(fault)
        return True


@cache
def _fault_of(device: int) -> str | None:
    """Return why `device`, the current one, fails the self-check. A process checks it once."""
    from .selfcheck import check_gpu

    mismatch = check_gpu()
    return mismatch and f"the GPU failed its self-check ({mismatch}); run 'scip-gpuprop doctor'"
