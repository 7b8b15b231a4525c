"""A good solution at once, by dives, local search and neighbourhoods that share one incumbent."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from os import PathLike

    from numpy.typing import ArrayLike
    from pyscipopt import Model

    from .._arrays import Reals
    from ..problem import Problem
    from .running import Improvement, SearchResult


def search(
    problem: Problem | Model | str | PathLike[str],
    time_limit: float | None = None,
    max_work: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: ArrayLike | Mapping[Any, float] | str | PathLike[str] | None = None,
    *,
    callback: Callable[[Reals, Improvement], object] | None = None,
    target: float | None = None,
    gap: float | None = None,
) -> SearchResult:
    """Look for a good solution. Ctrl-C ends the search, and the best solution is returned.

    Parameters
    ----------
    problem
        A `Problem`, a PySCIPOpt model, which is left as it is, or the path of a model. Without an
        objective, the first solution ends the search. For a model or a path, SCIP checks each
        solution on all constraints. Of those in a `Problem`'s `skipped`, a solution meets
        indicators, SOS1, SOS2, bound disjunctions (which include semi-continuous variables), "and"
        and "or".
    time_limit
        In seconds, reading included. Default: none. A result that it cuts short is not repeatable.
    max_work
        In units of about one matrix entry visited, over all threads. Default: no limit if there
        is a `time_limit`, and else 200 million plus 200 for each non-zero, row and column.
    seed
        The same seed, `max_work` and `threads` give the same result. Default 0.
    threads
        Default: the usable cores, at most 8.
    start
        A point to start from, which may be infeasible: a value for each column, with NaN for the
        unknown ones, a mapping from names or indices to values, or the path of a solution file.
    callback
        ``callback(x, improvement)`` is called in the calling thread for each better solution, with
        a copy of the point. The search stops if it returns True.
    target
        The search stops at a solution with this objective value or a better one.
    gap
        It stops at this relative gap to its dual bound, such as 0.01.

    Warns
    -----
    UserWarning
        If the solution has not been checked on some of the skipped constraints.
    """
    from .running import search_anything  # here, because importing the package must stay cheap

    return search_anything(
        problem, time_limit, max_work, seed, threads, start, callback, target, gap
    )
