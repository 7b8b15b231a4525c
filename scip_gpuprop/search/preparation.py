"""From a problem to the `PresolvedProblem` that is searched, within a time limit."""

from dataclasses import dataclass, replace
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..backends.interface import UNLIMITED
from ..engine import Prepared
from ..options import Options
from ..problem import Problem, core_matrix, size_of
from ..result import Result, Status
from .limits import GRACE
from .logic import Logic
from .presolved import PresolvedProblem
from .reformulation import Linearisation, Reformulation
from .subproblem import RESTRICTING, Parent, Presolving, Subproblem


@dataclass(frozen=True)
class PreparationParameters:
    least_work: int = 300_000
    """What propagation may take at any size. Creeping bounds get less than from `propagate`."""
    passes: int = 200
    """What it may take besides, in passes over the matrix."""
    set_up_ratio: float = 10
    """Setting up a `PresolvedProblem` takes at most about so many times as long as presolving."""
    seconds_per_entry: float = 3e-7
    """It also takes at most about this for each unit of its size."""


_PARAMETERS = PreparationParameters()


class Preparation(NamedTuple):
    presolved: PresolvedProblem | None
    """None if there is no time left, or nothing to search."""
    is_infeasible: bool = False
    """Whether propagation proves that, on the problem as it was given."""


def prepare(problem: Problem, logic: Logic, options: Options, checks: bool) -> Preparation:
    deadline = perf_counter() + (np.inf if options.time_limit is None else options.time_limit)
    result = _propagated(problem, options, deadline)
    if result.status is Status.INFEASIBLE or perf_counter() >= deadline:
        return Preparation(None, result.status is Status.INFEASIBLE)
    reformulation, tolerance = Reformulation(problem, logic), options.feasibility_tolerance
    if logic.size and len(problem.lower):
        reformulation = Linearisation(problem, logic, (result.lower, result.upper), tolerance)
    linear = reformulation.linear
    if linear is not problem and perf_counter() < deadline:
        result = _propagated(linear, options, deadline)
    if result.status is Status.INFEASIBLE or perf_counter() >= deadline:
        return Preparation(None)
    began, cost = perf_counter(), linear.objective * (-1 if linear.maximize else 1)
    parent = Parent(core_matrix(linear), linear.integer, cost, tolerance)
    # Locks say nothing about constraints that are not among the rows.
    presolving = Presolving(uses_duality=logic.completes(problem))
    limits = UNLIMITED, min(deadline - began, 1e20), True
    root, _ = Subproblem.of(parent, (result.lower, result.upper), presolving, limits)
    if root is None:
        # Propagation has found no conflict, so this one may be round-off: beside a large
        # coefficient, it matters where in a tiny domain a continuous column is fixed.
        lower = np.where(linear.integer, result.lower, linear.lower)
        upper = np.where(linear.integer, result.upper, linear.upper)
        root, _ = Subproblem.of(parent, (lower, upper), RESTRICTING, limits)
    if root is None:
        return Preparation(None)
    # The last step is the longest, and cannot be stopped.
    foreseen = min(
        _PARAMETERS.set_up_ratio * (perf_counter() - began),
        _PARAMETERS.seconds_per_entry * root.size,
    )
    if perf_counter() + max(foreseen - GRACE, 0) >= deadline:
        return Preparation(None)
    return Preparation(PresolvedProblem(reformulation, root, tolerance, checks))


def _propagated(problem: Problem, options: Options, deadline: float) -> Result:
    work = _PARAMETERS.least_work + _PARAMETERS.passes * size_of(problem)
    prepared = Prepared(problem, replace(options, backend="cpu", max_work=work))
    prepared.limit_time(None if deadline == np.inf else max(deadline - perf_counter(), 0))
    return prepared.propagate()
