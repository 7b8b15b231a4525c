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
    """With "auto", and in a search, a GPU that has failed once is left for the CPU."""

    parameters = ChoiceParameters()

    def __init__(self, options: Options, is_for_search: bool = False) -> None:
        self._options, self._is_for_search = options, is_for_search
        self.fault: str | None = None
        """Why the GPU was left."""

    def pdhg_for(self, lp: Lp) -> Pdhg:
        if self.fault is None and (self._options.backend == "cuda" or self._pays(lp.size)):
            return Pdhg(lp, CudaRunner, counts_gpu_time=self._is_for_search)
        return Pdhg(lp, partial(CpuRunner, threads=self._options.thread_count))

    def give_up_gpu(self, error: GpuError) -> None:
        """Raise the error, unless the CPU may take over."""
        if self._options.backend == "cuda" and not self._is_for_search:
            raise error
        self.fault = str(error)
        log_fallback(error)

    def _pays(self, size: int) -> bool:
        parameters, options = self.parameters, self._options
        if options.backend != "auto" or size < parameters.least_size:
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
