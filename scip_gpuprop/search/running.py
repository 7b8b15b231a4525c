"""A search from its arguments to its result."""

import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import Model

from .._arrays import Reals
from ..backends.interface import UNLIMITED
from ..bounds.objective import GapLimit, relative_gap
from ..files.sources import MASTER_PROBLEM, Source, source_of
from ..options import Options, require_count, require_range
from ..problem import Problem, objective_at, size_of
from .logic import warn_of_unchecked
from .methods.start import Start
from .portfolio import Portfolio
from .rays import is_on_a_ray
from .starting import as_solution, as_start
from .statistics import MethodStats

_TARGET_TOLERANCE = 1e-9  # relative, for the round-off in the sum of an objective


class _Pair(NamedTuple):
    seconds: float
    objective: float


class Improvement(_Pair):
    """A better solution: the seconds since the search began, and its objective value.

    Attributes
    ----------
    method
        In a `SearchResult`, the key in `methods` of the method that found it. In
        `Plugins.history`, the name of the heuristic, or "start", "presolving" or "relaxation".
        It is no part of the tuple.
    """

    method: str | None = None


@dataclass(slots=True, eq=False)
class SearchResult:
    """What a search found.

    Attributes
    ----------
    status
        "feasible"; "infeasible", if propagation or a dual ray proves that; "unbounded", if a
        solution lies far out on an improving ray, which is no proof: rows that are parallel to
        six digits may end it; or "limit", without a solution.
    x, objective
        The best solution and its value, or None. It has passed a check of every row and bound.
    history
        An `Improvement` for each better solution, in order.
    seconds
        The wall-clock time of the whole call.
    interrupted
        Whether Ctrl-C ended it.
    methods
        A `MethodStats` for each method, by its name. It is empty if the set-up ended the search.
    dual_bound
        No solution is better. Without a bound, it is minus infinity for a minimisation.
    gap
        Between the two, as SCIP defines it. It is infinite without a solution.
    values
        The best solution as a dict from the variables' names to their values, or None.
    """

    status: str
    x: Reals | None
    objective: float | None
    history: list[Improvement]
    seconds: float
    interrupted: bool
    methods: dict[str, MethodStats] = field(default_factory=dict)
    dual_bound: float = -math.inf
    _names: Sequence[str] = field(default=(), init=False, repr=False)
    _values: dict[str, float] | None = field(default=None, init=False, repr=False)

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.dual_bound)

    @property
    def values(self) -> dict[str, float] | None:
        """The best solution by name. Of variables that share a name, it has the first."""
        if self._values is None and self.x is not None:
            self._values = {}
            for name, value in zip(self._names, self.x.tolist(), strict=False):
                self._values.setdefault(name, value)
        return self._values


def search_anything(
    given: Problem | Model | str | os.PathLike[str],
    time_limit: float | None,
    max_work: int | None,
    seed: int,
    threads: int | None,
    start: ArrayLike | Mapping[Any, float] | str | os.PathLike[str] | None,
    callback: Callable[[Reals, Improvement], object] | None,
    target: float | None,
    gap: float | None,
) -> SearchResult:
    """The body of `search`."""
    began, is_done, is_interrupted = perf_counter(), False, False
    Options(threads=threads, time_limit=time_limit)
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be a function, not {type(callback).__name__}")
    if target is not None and not (isinstance(target, Real) and math.isfinite(target)):
        raise ValueError(f"target must be a finite number, not {target!r}")
    if gap is not None:
        require_range("gap", gap, 0, math.inf)
    source = source_of(given)
    problem = source.problem
    if isinstance(start, str | os.PathLike):
        start = source.start_from(Path(start))

    def accept(point: Reals, found: Improvement) -> bool:
        nonlocal is_done, is_interrupted
        if not source.accepts(point):
            return False
        try:
            is_done = callback is not None and bool(callback(point.copy(), found))
        except KeyboardInterrupt:  # the solution is kept
            is_done = is_interrupted = True
        is_done |= target is not None and _reaches(problem, found.objective, target)
        return True

    result = search_watched(
        source, time_limit, max_work, seed, threads, start, accept, lambda _: is_done, began, gap
    )
    result.interrupted |= is_interrupted
    if result.x is not None:
        result._names = problem.names  # noqa: SLF001
        _warn_of_unchecked(source)
    return result


def _reaches(problem: Problem, value: float, target: float) -> bool:
    shortfall = target - value if problem.maximize else value - target
    # However large the values are, what a user can see in the last digits is no round-off.
    of_the_sum = min(_TARGET_TOLERANCE * abs(target - problem.offset), 1e-6)
    return bool(shortfall <= of_the_sum + 2 * math.ulp(max(abs(target), abs(problem.offset))))


def _warn_of_unchecked(source: Source) -> None:
    if source.lacks_columns:
        warnings.warn(f"the search sees only a part: {MASTER_PROBLEM}", stacklevel=4)
    if source.own_handlers:
        warnings.warn(
            "the solution has not been checked by the model's own constraint handlers "
            f"({', '.join(source.own_handlers)}); solve the model with optimize() to use them",
            stacklevel=4,
        )
    elif not source.is_checked_by_scip:
        warn_of_unchecked(source.problem, stacklevel=4)


def search_watched(
    source: Source,
    time_limit: float | None,
    max_work: int | None,
    seed: int,
    threads: int | None,
    start: ArrayLike | Mapping[Any, float] | None,
    accept: Callable[[Reals, Improvement], bool],
    stops: Callable[[SearchResult], bool] = lambda so_far: False,
    began: float | None = None,
    gap: float | None = None,
) -> SearchResult:
    """As `search`. A better solution is reported only if `accept` returns True for it.

    `stops` is asked between turns. Times count from `began`, by `perf_counter`, or else from now.
    """
    began = perf_counter() if began is None else began
    problem, is_whole = source.problem, not (source.lacks_columns or source.own_handlers)
    require_count("max_work", max_work)
    require_count("seed", -1 if seed is None else seed)
    Options(time_limit=time_limit)
    deadline = began + (np.inf if time_limit is None else time_limit)
    left = None if time_limit is None else max(0.0, deadline - perf_counter())
    is_timed_alone = time_limit is not None and max_work is None  # else the result must repeat
    options = Options("auto" if is_timed_alone else "cpu", threads, time_limit=left)
    point = None if start is None else as_start(start, problem)
    if max_work is None:
        max_work = 2 * 10**8 + 200 * size_of(problem) if time_limit is None else UNLIMITED
    result = SearchResult("limit", None, None, [], 0.0, False)
    sign, kept_start = -1 if problem.maximize else 1, None
    result.dual_bound = -sign * math.inf

    def report(x: Reals, method: str | None) -> bool:
        found = Improvement(perf_counter() - began, objective_at(problem, x))
        found.method = method
        is_far_out = is_whole and math.isinf(result.dual_bound) and is_on_a_ray(problem, x)
        if is_far_out and result.x is not None:  # such a point is of no use
            result.status = "unbounded"
            return False
        if is_accepted := accept(x, found):
            result.status = "unbounded" if is_far_out else "feasible"
            result.x, result.objective = x, found.objective
            result.history.append(found)
        return is_accepted

    def has_ended() -> bool:
        bound, value = portfolio.bounding.value, result.objective
        if value is None and portfolio.bounding.is_infeasible:
            result.status = "infeasible"
        # A solution may pass the bound by its tolerance.
        result.dual_bound = bound if value is None else sign * min(sign * bound, sign * value)
        is_near = gap is not None and GapLimit(gap).is_met(value, result.dual_bound)
        return stops(result) or is_near or result.status in ("infeasible", "unbounded")

    def improved() -> None:
        x = portfolio.best
        assert x is not None
        is_better = kept_start is None or sign * objective_at(problem, x) < sign * kept_start
        if is_better and not report(x, portfolio.finder):
            portfolio.reject()

    try:
        # A feasible start counts as it is, since the set-up may use up the time or cut it off.
        given = (
            None if point is None else as_solution(point, problem, options.feasibility_tolerance)
        )
        if given is not None and report(given, Start.name):
            kept_start = result.objective
        portfolio = Portfolio(problem, options, seed)
        result.methods = portfolio.statistics
        if portfolio.is_infeasible and result.x is None:
            result.status = "infeasible"
        if not source.lacks_columns:
            portfolio.seek_bound()
        if point is not None:
            portfolio.start_from(point)
        portfolio.run(max_work, deadline, improved, has_ended)
        if not source.lacks_columns:
            work = max_work - portfolio.work
            portfolio.finish_proof(deadline, lambda: has_ended() or not result.gap, work)
        has_ended()
    except KeyboardInterrupt:
        result.interrupted = True
    if result.status == "infeasible":
        result.dual_bound = sign * math.inf
    result.seconds = perf_counter() - began
    return result
