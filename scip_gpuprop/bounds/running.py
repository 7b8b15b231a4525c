"""`dual_bound`, from its arguments to its result."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from time import perf_counter

from pyscipopt import Model

from .._arrays import Reals
from ..backends.interface import UNLIMITED
from ..files.sources import relaxation_of
from ..options import Options, require_choice
from ..problem import Problem, size_of
from .bounding import Bounding

BACKENDS = "auto", "cuda", "cpu"


@dataclass(frozen=True, slots=True, eq=False)
class DualBound:
    """What `dual_bound` has proved.

    Attributes
    ----------
    value
        No solution is better. Without a bound, it is minus infinity for a minimisation. For an
        infeasible model it is the opposite infinity.
    status
        "converged", "limit" or "infeasible".
    duals
        The multiplier of each row: about the change of the LP's value for a rise of its side.
    lower, upper
        A box that holds all solutions that are as good as the cutoff, or all if there is none.
    iterations, seconds, backend
        Of the first-order method; of the whole call; and "cpu" or "cuda".
    interrupted
        Whether Ctrl-C ended it.
    """

    value: float
    status: str
    duals: Reals
    lower: Reals
    upper: Reals
    iterations: int
    seconds: float
    backend: str
    interrupted: bool


def dual_bound(
    source: Problem | Model | str | PathLike[str],
    time_limit: float | None = None,
    max_work: int | None = None,
    *,
    cutoff: float | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> DualBound:
    """Prove a bound on the objective, from the linear rows. It holds at any limit, and at Ctrl-C.

    Parameters
    ----------
    source
        A `Problem`, a PySCIPOpt model, which is left as it is, or the path of a model.
    time_limit
        In seconds, reading included. Default: none. A result that it cuts short is not repeatable.
    max_work
        In the units of `search`. Default: no limit if there is a `time_limit`, and else 500
        million plus 1,000 for each non-zero, row and column.
    cutoff
        An objective value, such as that of a known solution, to tighten the box by.
    backend
        "auto" (default), "cuda" or "cpu". "auto" takes the GPU for a large model, once
        ``scip-gpuprop doctor`` has found one.
    threads
        Default: the usable cores, at most 8. The result does not depend on them.

    Raises
    ------
    ValueError
        For a bad option, or for the master problem of a pricer or of Benders decomposition.
    GpuError
        If "cuda" was asked for and cannot be had.
    """
    began = perf_counter()
    options = checked_options(time_limit, max_work, cutoff, backend, threads)
    return bound_watched(relaxation_of(source), options, cutoff, began)


def checked_options(
    time_limit: float | None,
    max_work: int | None,
    cutoff: float | None,
    backend: str,
    threads: int | None,
) -> Options:
    require_choice("backend", backend, BACKENDS)
    if cutoff is not None and not (isinstance(cutoff, Real) and math.isfinite(cutoff)):
        raise ValueError(f"cutoff must be a finite number, not {cutoff!r}")
    return Options(backend, threads, max_work=max_work, time_limit=time_limit)


def bound_watched(
    problem: Problem,
    options: Options,
    cutoff: float | None,
    began: float,
    after_step: Callable[[Bounding], object] = lambda bounding: None,
) -> DualBound:
    """As `dual_bound`. Times count from `began`, by `perf_counter`."""
    bounding, most_work, is_interrupted = Bounding(problem, options), options.max_work, False
    if most_work is None:
        is_timed = options.time_limit is not None
        most_work = UNLIMITED if is_timed else 5 * 10**8 + 1000 * size_of(problem)
    deadline = began + (math.inf if options.time_limit is None else options.time_limit)
    try:
        bounding.deadline = deadline
        while True:
            bounding.step()
            after_step(bounding)
            if bounding.is_finished or bounding.work >= most_work or perf_counter() >= deadline:
                break
    except KeyboardInterrupt:
        is_interrupted = True
    bounding.deadline = math.inf  # the box is what a cutoff was given for
    lower, upper = bounding.box_for(None if cutoff is None else float(cutoff))
    status = "converged" if bounding.is_finished else "limit"
    return DualBound(
        bounding.value,
        "infeasible" if bounding.is_infeasible else status,
        bounding.duals,
        lower.copy(),
        upper.copy(),
        bounding.iterations,
        perf_counter() - began,
        bounding.backend,
        is_interrupted,
    )
