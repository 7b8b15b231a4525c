"""Where the first-order method runs."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

from ..backends.choice import log_fallback
from ..backends.cuda.device import current_device
from ..errors import GpuError
from ..options import Options
from .pdhg import Pdhg
from .runners import CpuRunner, CudaRunner
from .view import Lp

if TYPE_CHECKING:
    from ..backends.calibration import Costs


@dataclass(frozen=True)
class ChoiceParameters:
    least_size: int = 50_000
    """Below it, the launches and the set-up take about as long as the CPU's iterations."""
    seconds_per_size: float = 1e-5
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
        """Outside a search, the result must not depend on what "auto" picks."""
        options = self._options
        if self.fault or not (options.backend == "cuda" or self.gpu_pays(lp.size)):
            return Pdhg(lp, partial(CpuRunner, threads=options.thread_count))
        if options.backend == "auto" and (fault := _fault_of(current_device())):
            raise GpuError(fault)
        is_timed_alone = options.time_limit is not None and options.max_work is None
        may_differ = self._is_for_search or (is_timed_alone and options.backend == "cuda")
        return Pdhg(lp, CudaRunner, counts_gpu_time=may_differ)

    def give_up_gpu(self, error: GpuError) -> None:
        """Raise the error, unless the CPU may take over."""
        if self._options.backend == "cuda" and not self._is_for_search:
            raise error
        self.fault = str(error)
        log_fallback(error)

    def gpu_pays(self, size: int) -> bool:
        """For an LP of this size. Asking does not start CUDA."""
        parameters, options = self.parameters, self._options
        if self.fault or size < parameters.least_size:
            return False
        if options.backend != "auto":
            return options.backend == "cuda"
        if (costs := self._costs) is None:
            return False
        start = 0.0 if _fault_of.cache_info().currsize else costs.gpu_start
        limit = math.inf if options.time_limit is None else options.time_limit
        on_cpu = parameters.seconds_per_size * size / options.thread_count
        return start <= min(on_cpu, limit / parameters.time_over_start)

    @cached_property
    def _costs(self) -> "Costs | None":
        from ..backends.calibration import stored_costs

        return stored_costs()


@cache
def _fault_of(device: int) -> str | None:
    """Return why `device`, the current one, fails the self-check. A process checks it once."""
    from .selfcheck import check_gpu

    mismatch = check_gpu()
    return mismatch and f"the GPU failed its self-check ({mismatch}); run 'scip-gpuprop doctor'"
