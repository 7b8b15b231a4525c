"""The user's start point, and the search for a solution that keeps its values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Flags, Reals, as_reals, require_shape
from ..files.indicators import with_slacks
from ..options import Options
from ..problem import Problem, column_indices, column_label, objective_at, size_of, within
from .logic import Logic
from .methods.start import Start
from .portfolio import Portfolio
from .rays import is_on_a_ray
from .solution_check import SolutionCheck


def as_start(start: ArrayLike | Mapping[Any, float], problem: Problem) -> Reals:
    """Return a value for each column, with NaN for those that are not given."""
    if hasattr(start, "items") and not set(problem.names).isdisjoint(dict(start.items())):
        start = dict(start.items())  # a pandas Series by name may be in any order
    if isinstance(start, Mapping):
        point = np.full(len(problem.lower), np.nan)
        point[column_indices(problem, start)] = as_reals(list(start.values()), "start")
    else:
        point = as_reals(start, "start")
        require_shape(point, problem.lower.shape, "start", "column")
    if np.isinf(point).any():
        raise ValueError(
            f"start of {column_label(problem, int(np.isinf(point).argmax()))} is infinite"
        )
    return with_slacks(problem, point)


def as_solution(start: Reals, problem: Problem, feasibility: float) -> Reals | None:
    """Return a complete start, rounded, if that passes the check of the search's own solutions."""
    rounded = np.where(problem.integer, start.round(), start)
    point: Reals = rounded.clip(problem.lower, problem.upper) + 0.0
    return point if SolutionCheck(problem, Logic.of(problem), feasibility).accepts(point) else None


def keeps(point: Reals, given: Reals) -> Flags:
    return np.isclose(point, given, rtol=1e-6, atol=1e-6)


@dataclass(frozen=True)
class StartSearchParameters:
    least_work: int = 100_000_000
    passes: int = 200
    """Each search may take the least work, and so many passes over the matrix."""
    least_patience: int = 2_000_000
    patient_passes: int = 1000
    """With a solution, it ends once so much work has brought no better one."""


@dataclass
class StartSearch:
    """It fixes the given values before presolving, which could otherwise remove their columns."""

    problem: Problem
    seed: int
    accepts: Callable[[Reals], bool]
    """It is asked about each better solution of a search."""
    parameters: StartSearchParameters = field(default_factory=StartSearchParameters)

    def run(self, given: Reals, deadline: float) -> Reals | None:
        """Complete the start. If that fails, repair it, and complete what the repair has kept."""
        problem, is_partial = self.problem, np.isnan(given).any()
        halfway = (perf_counter() + deadline) / 2
        if is_partial and (found := self._completed(given, halfway)) is not None:
            return found
        repaired = self._search(problem, given, deadline, is_repair=True)
        if repaired is None or not is_partial:
            return repaired
        found = self._completed(np.where(keeps(repaired, given), repaired, np.nan), deadline)
        best = max if problem.maximize else min
        points = [repaired] if found is None else [repaired, found]
        return best(points, key=lambda point: objective_at(problem, point))

    def _completed(self, given: Reals, deadline: float) -> Reals | None:
        problem = self.problem
        values = np.where(problem.integer, given.round(), given).clip(problem.lower, problem.upper)
        fixed = within(problem, np.fmax(problem.lower, values), np.fmin(problem.upper, values))
        return self._search(fixed, values, deadline, is_repair=False)

    def _search(
        self, problem: Problem, given: Reals, deadline: float, is_repair: bool
    ) -> Reals | None:
        """On one thread, the start's own method runs first and to its end."""
        seconds, best, improved_at = max(deadline - perf_counter(), 0), None, 0
        parameters, size = self.parameters, size_of(problem)
        patience = 0 if is_repair else parameters.least_patience + parameters.patient_passes * size
        is_unbounded = False
        portfolio = Portfolio(problem, Options("cpu", threads=1, time_limit=seconds), self.seed)

        def improved() -> None:
            nonlocal best, improved_at, is_unbounded
            point = portfolio.best
            if point is not None and is_on_a_ray(self.problem, point):
                is_unbounded = True  # with such an incumbent SCIP may call the model solved
            elif point is not None and self.accepts(point):
                best, improved_at = point, portfolio.work
            else:
                portfolio.reject()

        def is_done() -> bool:
            others = (each for name, each in portfolio.statistics.items() if name != Start.name)
            is_stalled = best is not None and portfolio.work - improved_at >= patience
            return is_unbounded or (is_stalled and any(each.calls for each in others))

        portfolio.start_from(given)
        work = parameters.least_work + parameters.passes * size
        portfolio.run(work, deadline, improved, is_done)
        return best
