"""The GPU as "auto" uses it: the CPU takes thin tails, limits, probing and failures.

Integer bounds and statuses must not depend on which of the two "auto" picks. They agree at the
limit point. Where a budget of work ends a call, they would not, so that call is the CPU's.
"""

import builtins
from collections.abc import Callable
from functools import cached_property
from time import perf_counter

from .._arrays import Reals, as_cupy, is_on_device, on_host
from ..errors import GpuError
from ..options import Options
from ..problem import Problem
from .cpu import CpuBackend, CpuProber
from .cuda.backend import CudaBackend
from .cuda.structs import THIN
from .interface import (
    INFEASIBLE,
    LIMIT,
    UNCONFIRMED,
    Backend,
    Limits,
    Outcome,
    Outcomes,
    Prober,
    Sides,
)

# The CPU's set-up costs as much as tens of thin rounds, so a short tail stays on the GPU.
_THIN_ROUNDS = 64

# The GPU charges one unit of work for 16 entries. It may read a quarter of what the CPU may, so
# that it does not finish a call on which the CPU would have met the limit.
_GPU_SHARE_OF_WORK = 16 * 4


class HybridBackend:
    def __init__(
        self, problem: Problem, options: Options, on_failure: Callable[[GpuError], None]
    ) -> None:
        self._problem, self._options, self._on_failure = problem, options, on_failure
        self._gpu: CudaBackend | None = CudaBackend(problem, options)

    @cached_property
    def _cpu(self) -> Backend:
        return CpuBackend(self._problem, self._options)

    @property
    def name(self) -> str:
        return (self._gpu or self._cpu).name

    @property
    def bytes(self) -> int:
        return (self._gpu or self._cpu).bytes

    def propagate(self, lower: Reals, upper: Reals, sides: Sides, limits: Limits) -> Outcome:
        shape = 1, lower.shape[0]
        codes, lower, upper, rounds = self.propagate_many(
            lower.reshape(*shape), upper.reshape(*shape), sides, limits
        )
        return codes[0], lower[0], upper[0], rounds[0]

    def propagate_many(self, lower: Reals, upper: Reals, sides: Sides, limits: Limits) -> Outcomes:
        """Use the GPU until it has failed once, and the CPU from then on."""
        if self._gpu is not None:
            began, share = perf_counter(), limits._replace(work=limits.work // _GPU_SHARE_OF_WORK)
            try:
                found = self._gpu.propagate_many(lower, upper, sides, share, _THIN_ROUNDS)
                return self._finished((lower, upper), found, sides, limits.left_since(began))
            except GpuError as error:
                self._on_failure(error)
                self._gpu = None
        return self._cpu.propagate_many(on_host(lower), on_host(upper), sides, limits)

    def prober(self, lower: Reals, upper: Reals, logic: builtins.bytes = b"") -> Prober:
        return CpuProber(self._problem, (lower, upper), self._options, logic)

    def _finished(
        self, given: tuple[Reals, Reals], found: Outcomes, sides: Sides, limits: Limits
    ) -> Outcomes:
        codes, lower, upper, rounds = found
        if not any(code % UNCONFIRMED in (THIN, LIMIT) for code in codes):
            return found
        resident, (lower, upper) = is_on_device(lower), map(on_host, (lower, upper))
        began = perf_counter()
        if thin := [box for box, code in enumerate(codes) if code % UNCONFIRMED == THIN]:
            half = limits._replace(work=limits.work // 2)
            ends, lower[thin], upper[thin], more = self._cpu.propagate_many(
                lower[thin], upper[thin], sides, half
            )
            # The CPU has taken the GPU's continuous bounds as given.
            integer = self._problem.integer
            for box, code, count in zip(thin, ends, more, strict=True):
                decided = integer.any() or code % UNCONFIRMED == INFEASIBLE
                in_doubt = bool(sides is Sides.MIXED and decided and not integer.all())
                rounds[box] += count
                codes[box] = code % UNCONFIRMED + UNCONFIRMED * in_doubt * rounds[box]
        limits = limits.left_since(began)
        again = [box for box, code in enumerate(codes) if code % UNCONFIRMED == LIMIT]
        if again and limits.seconds > 0:
            ends, lower[again], upper[again], counts = self._cpu.propagate_many(
                on_host(given[0])[again], on_host(given[1])[again], sides, limits
            )
            for box, code, count in zip(again, ends, counts, strict=True):
                codes[box], rounds[box] = code, count
        if resident:
            lower, upper = as_cupy(lower), as_cupy(upper)
        return codes, lower, upper, rounds
