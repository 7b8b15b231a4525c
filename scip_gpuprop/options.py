"""The options of an engine, checked once."""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import TypedDict

from ._system import system

BACKENDS = ("auto", "cuda", "cpu", "sequential")
LOOPS = ("host", "device", "megakernel")
PRECISIONS = ("double", "single")
FORMATS = ("mps", "lp", "opb", "cip")
MAX_THREADS = 1024


class EngineKeywords(TypedDict, total=False):
    """`Engine`'s options, for the functions that pass them on."""

    backend: str
    threads: int | None
    feasibility_tolerance: float
    max_rounds: int | None
    max_work: int | None
    time_limit: float | None
    loop: str
    precision: str
    fast_math: bool


@dataclass(frozen=True)
class Options:
    """See `Engine` for what each option means."""

    backend: str = "auto"
    threads: int | None = None
    feasibility_tolerance: float = 1e-6
    max_rounds: int | None = None
    max_work: int | None = None
    time_limit: float | None = None
    loop: str = "host"
    precision: str = "double"
    fast_math: bool = False

    def __post_init__(self) -> None:
        require_choice("backend", self.backend, BACKENDS)
        require_choice("loop", self.loop, LOOPS)
        require_choice("precision", self.precision, PRECISIONS)
        require_count("threads", self.threads, 1, MAX_THREADS)
        require_count("max_rounds", self.max_rounds)
        require_count("max_work", self.max_work)
        require_range("feasibility_tolerance", self.feasibility_tolerance, 0, 0.1)
        if self.time_limit is not None:
            require_range("time_limit", self.time_limit, 0, math.inf)
        if self.fast_math and self.precision != "single":
            raise ValueError("fast_math needs precision='single'")
        wants_gpu = self.loop != "host" or self.precision != "double"
        if wants_gpu and self.backend in ("cpu", "sequential"):
            raise ValueError(f"loop and precision are for the GPU, not backend {self.backend!r}")

    def on_cpu(self) -> "Options":
        return replace(self, backend="cpu", loop="host", precision="double", fast_math=False)

    @property
    def thread_count(self) -> int:
        if self.threads is not None:
            return int(self.threads)
        return min(system.allowed_cores(), 8)  # beyond that, memory sets the pace


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def require_count(name: str, value: object, least: int = 0, most: int = 2**63 - 1) -> None:
    """Accept None, or a whole number in the range."""
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    require_range(name, value, least, most)


def require_range(name: str, value: object, least: float, most: float) -> None:
    if not isinstance(value, Real) or not least <= float(value) <= float(most):
        span = f"at least {least}" if most >= 2**62 else f"from {least} to {most}"
        raise ValueError(f"{name} must be a number {span}, not {value!r}")
