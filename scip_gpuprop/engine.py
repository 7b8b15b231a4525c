"""Propagation of a problem: set up once, call often."""

import threading
from time import perf_counter
from typing import Any, Unpack

from numpy.typing import ArrayLike

from . import _core
from ._arrays import Reals, as_cupy, as_reals, is_on_device, require_numbers, require_shape
from .backends import decimals
from .backends.choice import choose_backend
from .backends.interface import NO_TIME_LIMIT, Box, Limits, Sides
from .options import EngineKeywords, Options
from .problem import Problem, column_label, core_matrix, csr_of, require_problem
from .result import STATUS_BY_CODE, Result, Results, Status


class Prepared:
    """A problem on the back end chosen for it: an `Engine` for the package's own modules.

    It trusts its arguments, and serves one thread.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        require_problem(problem)
        self.problem, self.options = problem, options
        self.limits = Limits.of(problem, options)
        self._contradictory = contradictory_row(problem, options.feasibility_tolerance) is not None
        if self._contradictory:
            self.limits = self.limits._replace(rounds=0)
        self.backend, self.reason = choose_backend(problem, options)

    def limit_time(self, seconds: float | None) -> None:
        """Set the time limit of the calls from now on."""
        self.limits = self.limits._replace(seconds=NO_TIME_LIMIT if seconds is None else seconds)

    def propagate(self, lower: Reals | None = None, upper: Reals | None = None) -> Result:
        began, problem = perf_counter(), self.problem
        status, lower, upper, rounds, _ = decimals.propagate(
            self.backend,
            problem.integer,
            problem.lower if lower is None else lower,
            problem.upper if upper is None else upper,
            self.limits,
        )
        seconds, name = perf_counter() - began, self.backend.name
        return Result(self._status(status), lower, upper, rounds, seconds, name, problem)

    def propagate_many(self, lower: Reals, upper: Reals) -> Results:
        began = perf_counter()
        problem = self.problem
        found = decimals.propagate_many(self.backend, problem.integer, lower, upper, self.limits)
        status, rounds = list(map(self._status, found.status.tolist())), found.rounds.tolist()
        seconds, name = perf_counter() - began, self.backend.name
        return Results(status, found.lower, found.upper, rounds, seconds, name, problem)

    def propagate_widened(self, lower: Reals, upper: Reals) -> tuple[Status, Box]:
        """Return bounds that hold for the data as written, and so may be propagated again."""
        found = self.backend.propagate(lower, upper, Sides.WIDENED, self.limits)
        return self._status(found.status), found.box

    def as_given(self, given: Box, widened: Box) -> Box:
        """Return `widened` with the continuous bounds that follow from `given` without margins."""
        integer = self.problem.integer
        if integer.all():
            return widened
        return decimals.continuous_bounds(self.backend, integer, given, widened, self.limits).box

    def _status(self, code: int) -> Status:
        return Status.INFEASIBLE if self._contradictory else STATUS_BY_CODE[code]


class Engine:
    """A problem's matrix, laid out for one back end.

    Calls from several threads are safe, and take turns.

    Parameters
    ----------
    problem
        The rows, and the default box.
    backend
        "auto" (default), "cuda", "cpu" or "sequential". "auto" takes the GPU where the calibration
        of ``scip-gpuprop doctor`` says that one call, set-up included, is faster there, and never
        with a `time_limit`.
    threads
        CPU threads. Default: the usable cores, at most 8. Small problems use fewer.
    feasibility_tolerance
        For rounding integer bounds and for judging infeasibility. Default 1e-6.
    max_rounds
        Default: no limit.
    max_work
        In matrix entries visited. Default: ten million plus 200 for each non-zero, row and column.
    time_limit
        In seconds for each box. Default: none. A result that it cuts short is not repeatable.
    loop
        Where the GPU loops over rounds: "host" (default), "device" or "megakernel".
    precision
        Of the GPU: "double" (default) or "single". Single may give weaker bounds, never wrong ones.
    fast_math
        Approximate division in single precision. Default False.

    Attributes
    ----------
    problem
        As given.
    reason
        Why the back end was chosen, in words.

    Raises
    ------
    ValueError
        For a bad option.
    GpuError
        If "cuda" was asked for and cannot be had.
    """

    def __init__(
        self,
        problem: Problem,
        backend: str = "auto",
        threads: int | None = None,
        *,
        feasibility_tolerance: float = 1e-6,
        max_rounds: int | None = None,
        max_work: int | None = None,
        time_limit: float | None = None,
        loop: str = "host",
        precision: str = "double",
        fast_math: bool = False,
    ) -> None:
        options = Options(
            backend=backend,
            threads=threads,
            feasibility_tolerance=feasibility_tolerance,
            max_rounds=max_rounds,
            max_work=max_work,
            time_limit=time_limit,
            loop=loop,
            precision=precision,
            fast_math=fast_math,
        )
        self._prepared = Prepared(problem, options)
        self.problem, self.reason = problem, self._prepared.reason
        self._turn = threading.Lock()

    @property
    def backend(self) -> str:
        """The back end in use: "cpu", "cuda" or "sequential"."""
        return self._prepared.backend.name

    def propagate(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> Result:
        """Propagate a box to its limit point.

        Parameters
        ----------
        lower, upper
            A bound for each column, in NumPy or CUDA arrays, which are not changed. Default: the
            problem's own. Earlier calls have no bearing on this one.
        """
        lows = None if lower is None else self._checked(lower, "lower", 1)
        highs = None if upper is None else self._checked(upper, "upper", 1)
        with self._turn:
            return self._prepared.propagate(lows, highs)

    def propagate_many(self, lower: ArrayLike, upper: ArrayLike) -> Results:
        """Propagate many boxes, side by side on the GPU or across the CPU's threads.

        Parameters
        ----------
        lower, upper
            A row for each box and a column for each variable, in NumPy or CUDA arrays.
        """
        lows, highs = self._checked(lower, "lower", 2), self._checked(upper, "upper", 2)
        require_shape(highs, lows.shape, "upper", "box and column")
        with self._turn:
            return self._prepared.propagate_many(lows, highs)

    def _checked(self, bounds: Any, what: str, dimensions: int) -> Any:
        columns = csr_of(self.problem).shape[1]
        stays_on_device = is_on_device(bounds) and self.backend == "cuda"
        array = as_cupy(bounds) if stays_on_device else as_reals(bounds, what)
        if dimensions == 1:
            require_shape(array, (columns,), what, "column")
        else:
            boxes = array.shape[0] if array.ndim == 2 else 1
            require_shape(array, (boxes, columns), what, "box and column")

        def label(index: int) -> str:
            box = f" in box {index // columns}" if dimensions == 2 else ""
            return column_label(self.problem, index % columns) + box

        if not stays_on_device:  # else the kernels look for NaN
            require_numbers(array, what, label)
        return array


def propagate(problem: Problem, **options: Unpack[EngineKeywords]) -> Result:
    """Propagate a problem's bounds to their limit point. Takes the options of `Engine`."""
    return Engine(problem, **options).propagate()


def contradictory_row(problem: Problem, tolerance: float) -> int | None:
    """Return a row that is infeasible whatever the bounds, which back ends do not look for."""
    row = _core.find_contradictory_row(core_matrix(problem), tolerance)
    return None if row < 0 else row
