"""The GPU as "auto" uses it: checked first, with the CPU for thin tails and for failures."""

from collections.abc import Callable
from functools import cached_property
from time import perf_counter
from typing import TypeVar

from .._arrays import Indices, Reals, is_on_device, on_host
from ..errors import GpuError
from ..options import Options
from ..problem import Problem
from .cpu import CpuBackend
from .cuda.backend import CudaBackend
from .cuda.device import current_device
from .cuda.structs import THIN
from .interface import UNCONFIRMED, Backend, Box, Limits, Outcome, Outcomes, Probed, Prober, Sides
from .selfcheck import check_gpu

T = TypeVar("T")

# The CPU's set-up costs some twenty sweeps, so a short tail is cheaper to finish on the GPU.
_THIN_ROUNDS = 64

_verdicts: dict[tuple[object, ...], str | None] = {}


def require_trust(options: Options) -> None:
    key = current_device(), options.loop, options.precision, options.fast_math
    if key not in _verdicts:
        variant = Options("cuda", None, loop=key[1], precision=key[2], fast_math=key[3])
        try:
            mismatch = check_gpu(variant)
            _verdicts[key] = mismatch and (
                f"the GPU failed its self-check ({mismatch}); run 'scip-gpuprop doctor'"
            )
        except GpuError as error:
            _verdicts[key] = str(error)
    if _verdicts[key]:
        raise GpuError(_verdicts[key])


class HybridBackend:
    def __init__(
        self, problem: Problem, options: Options, on_failure: Callable[[GpuError], None]
    ) -> None:
        require_trust(options)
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

    def attempt(self, on_gpu: Callable[[CudaBackend], T], on_cpu: Callable[[Backend], T]) -> T:
        """Use the GPU until it has failed once, and the CPU from then on."""
        if self._gpu is not None:
            try:
                return on_gpu(self._gpu)
            except GpuError as error:
                self._on_failure(error)
                self._gpu = None
        return on_cpu(self._cpu)

    def propagate(self, lower: Reals, upper: Reals, sides: Sides, limits: Limits) -> Outcome:
        began = perf_counter()
        patience = None if is_on_device(lower) or is_on_device(upper) else _THIN_ROUNDS
        code, new_lower, new_upper, rounds = self.attempt(
            lambda gpu: gpu.propagate(lower, upper, sides, limits, patience),
            lambda cpu: cpu.propagate(on_host(lower), on_host(upper), sides, limits),
        )
        if code % UNCONFIRMED != THIN:
            return code, new_lower, new_upper, rounds
        rest = limits.left_since(began)._replace(rounds=limits.rounds - rounds)
        code, new_lower, new_upper, more = self._cpu.propagate(new_lower, new_upper, sides, rest)
        if sides is Sides.MIXED and not self._problem.integer.all():
            code |= UNCONFIRMED  # the CPU took the GPU's continuous bounds as given
        return code, new_lower, new_upper, rounds + more

    def propagate_many(self, lower: Reals, upper: Reals, sides: Sides, limits: Limits) -> Outcomes:
        return self.attempt(
            lambda gpu: gpu.propagate_many(lower, upper, sides, limits),
            lambda cpu: cpu.propagate_many(on_host(lower), on_host(upper), sides, limits),
        )

    def prober(self, lower: Reals, upper: Reals) -> Prober:
        return _HybridProber(self, lower, upper)


class _HybridProber:
    def __init__(self, backend: HybridBackend, lower: Reals, upper: Reals) -> None:
        self._backend, self._outer = backend, (lower, upper)
        self._probers: dict[str, Prober] = {}

    def move_to(self, widened: Box, given: Box) -> None:
        self._boxes, self._moved = (widened, given), set[str]()

    def probe(self, columns: Indices, work: int, implications: int) -> Probed:
        def on(backend: Backend) -> Probed:
            if backend.name not in self._probers:
                self._probers[backend.name] = backend.prober(*self._outer)
            if backend.name not in self._moved:
                self._probers[backend.name].move_to(*self._boxes)
                self._moved.add(backend.name)
            return self._probers[backend.name].probe(columns, work, implications)

        return self._backend.attempt(on, on)
