"""How soon good solutions come: from the search alone, from its peers, and inside SCIP."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import fmean, geometric_mean, median

from .._arrays import Reals
from ..files.reading import problem_from, read_model
from ..files.sources import Source
from ..files.text import split_name
from ..libscip.extraction import checker_of
from ..plugins.primal.history import History as SolveHistory
from ..plugins.primal.solve import optimize
from ..search.running import Improvement, search_watched
from .peers import PEERS, run_peer

History = list[tuple[float, float]]
"""Seconds and objective value of each better solution."""

_Outcome = tuple[History, bool | None, float | None]
_SHIFT = 0.01


@dataclass
class PrimalRun:
    """One contender on one model. The fields are the keys of the command's JSON."""

    model: str
    contender: str
    optimum: float
    time_limit: float
    history: History
    is_checked: bool | None
    """Whether SCIP accepts the solutions on the model as read. None if that was not asked."""
    dual_bound: float | None = None
    """At the end. A peer is not asked for it."""

    @property
    def bound_gap(self) -> float | None:
        return None if self.dual_bound is None else gap(self.dual_bound, self.optimum)

    def gap_at(self, seconds: float) -> float:
        values = [value for at, value in self.history if at <= seconds]
        return gap(values[-1], self.optimum) if values else 1.0

    @property
    def first_seconds(self) -> float | None:
        return next((at for at, _ in self.history if at <= self.time_limit), None)

    @property
    def integral(self) -> float:
        """The mean gap over the time limit."""
        times = [0.0, *(min(at, self.time_limit) for at, _ in self.history), self.time_limit]
        return sum(self.gap_at(a) * (b - a) for a, b in pairwise(times)) / self.time_limit


@dataclass
class PrimalSummary:
    contender: str
    models: int
    with_solution: int
    mean_gap: float
    integral: float
    """The geometric mean, shifted by 0.01."""
    median_first_seconds: float | None
    failed_checks: int
    mean_bound_gap: float | None


def gap(value: float, optimum: float) -> float:
    if abs(value - optimum) <= 1e-6:
        return 0.0
    if math.isinf(value) or value * optimum < 0:
        return 1.0
    return abs(value - optimum) / max(abs(value), abs(optimum))


def summarise_runs(runs: list[PrimalRun]) -> list[PrimalSummary]:
    summaries = []
    for contender in dict.fromkeys(run.contender for run in runs):
        own = [run for run in runs if run.contender == contender]
        firsts = [run.first_seconds for run in own if run.first_seconds is not None]
        bound_gaps = [run.bound_gap for run in own if run.bound_gap is not None]
        summaries.append(
            PrimalSummary(
                contender,
                len(own),
                len(firsts),
                fmean(run.gap_at(run.time_limit) for run in own),
                geometric_mean(run.integral + _SHIFT for run in own) - _SHIFT,
                median(firsts) if firsts else None,
                sum(run.is_checked is False for run in own),
                fmean(bound_gaps) if bound_gaps else None,
            )
        )
    return summaries


def run_contenders(
    path: Path, contenders: list[str], optimum: float, time_limit: float, threads: int
) -> list[PrimalRun]:
    """No contender's time includes reading the file."""
    name = split_name(path)[0]
    return [
        PrimalRun(name, each, optimum, time_limit, *_RUNNERS[each](path, time_limit, threads))
        for each in contenders
    ]


def _search(path: Path, time_limit: float, threads: int) -> _Outcome:
    model, points = read_model(path), list[Reals]()

    def keep_first_and_last(point: Reals, found: Improvement) -> bool:
        points[1:] = [point]
        return True

    source = Source(problem_from(model, path))
    found = search_watched(source, time_limit, None, 0, threads, None, keep_first_and_last)
    if found.interrupted:
        raise KeyboardInterrupt
    whole = checker_of(model)
    is_checked = all(whole.try_solution(point, None) for point in points)
    return list(found.history), is_checked, found.dual_bound


def _peer(name: str, path: Path, time_limit: float, threads: int) -> _Outcome:
    return run_peer(name, path, time_limit, threads), None, None


def _scip(path: Path, time_limit: float, threads: int | None) -> _Outcome:
    model = read_model(path)
    # SCIP's processor time leaves out that of the workers, so with them the wall clock counts.
    model.setParams({"limits/time": time_limit, "timing/clocktype": 2 if (threads or 0) > 1 else 1})
    if threads:
        found = list(optimize(model, threads=threads, strict=True).history)
    else:
        history = SolveHistory(model)
        history.include(model, strict=True)
        model.optimize()
        found = history.improvements()
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    best = model.getBestSol() if model.getNSols() else None
    is_checked = best is None or model.checkSol(best, printreason=False, original=True)
    bound = model.getDualbound()
    bound = math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound
    model.freeProb()
    return list(found), bool(is_checked), bound


_RUNNERS: dict[str, Callable[[Path, float, int], _Outcome]] = {
    "gpusearch": _search,
    **{name: partial(_peer, name) for name in PEERS},
    "scip": lambda path, time_limit, threads: _scip(path, time_limit, None),
    "scip+gpuprop": _scip,
}
