"""The searches of an instance. A task has the same result in any process."""

import math
from collections.abc import Callable
from time import perf_counter

from ..options import Options
from ..problem import objective_at
from ..search.methods import METHODS
from ..search.portfolio import Portfolio
from .messages import DeterministicTask, Found, Instance, TaskResult

_SEEDS_PER_INSTANCE = 2**32


def portfolio_for(
    instance: Instance,
    stream: int,
    emphasis: int = 0,
    seconds: float | None = None,
    backend: str = "cpu",
) -> Portfolio:
    """With an `emphasis`, a further copy of one method comes first."""
    methods = (METHODS[emphasis % len(METHODS)], *METHODS) if emphasis else METHODS
    options = Options(
        backend, threads=1, feasibility_tolerance=instance.tolerance, time_limit=seconds
    )
    seed = (instance.seed + 1) * _SEEDS_PER_INSTANCE + stream
    return Portfolio(instance.problem, options, seed, methods=methods, logic=instance.logic)


def best_of(instance: Instance, search: Portfolio) -> Found:
    point = search.best
    assert point is not None
    return Found(point, objective_at(instance.problem, point), perf_counter())


def run_task(
    instance: Instance,
    task: DeterministicTask,
    must_stop: Callable[[], bool],
    report: Callable[[Found], None] = lambda found: None,
    seconds: float | None = None,
    report_bound: Callable[[float], None] = lambda bound: None,
) -> TaskResult | None:
    """Return None if it is cut short. Once `must_stop` is true, it must stay so."""

    found: Found | None = None

    def improved() -> None:
        nonlocal found
        found = best_of(instance, search)
        report(found)

    def has_met_gap() -> bool:
        report_bound(bound := search.bounding.value)
        return task.gap is not None and task.gap.is_met(found.objective if found else given, bound)

    def has_ended() -> bool:
        return must_stop() or (task.gap is not None and has_met_gap())

    given = None if task.incumbent is None else objective_at(instance.problem, task.incumbent)
    deadline = perf_counter() + (math.inf if seconds is None else seconds)
    search = portfolio_for(instance, -task.number, seconds=seconds)
    if task.incumbent is not None:
        search.adopt(task.incumbent)
    if task.lp_solution is not None:
        search.guide_by(task.lp_solution)
    if task.gap:
        search.seek_bound()
    search.run(task.work - search.work, deadline, improved, has_ended)
    if task.gap:
        search.finish_proof(deadline, has_ended, math.inf)
    if must_stop() or perf_counter() >= deadline:
        return None
    return TaskResult(task.number, found, search.bounding.value if has_met_gap() else None)
