"""What a parent and its workers tell each other. Points and values are in the problem's terms."""

from typing import NamedTuple

from .._arrays import Reals
from ..bounds.objective import GapLimit
from ..problem import Problem
from ..search.logic import Logic

END, WAKE, FIRST_WORKER = range(3)
"""Sent through the channel. The shared state comes with `FIRST_WORKER` plus the worker's index."""


class Instance(NamedTuple):
    problem: Problem
    logic: Logic
    tolerance: float
    seed: int
    backend: str = "cpu"
    """Of the first worker's open search. No other search starts CUDA."""

    def is_better(self, value: float, other: float) -> bool:
        return value > other if self.problem.maximize else value < other


class DeterministicTask(NamedTuple):
    """A fresh search, whose result depends on nothing but the instance and these fields."""

    number: int
    work: int
    """With none, the task only ends the one before."""
    incumbent: Reals | None
    lp_solution: Reals | None
    gap: GapLimit | None = None
    """With it, the task also seeks a dual bound, and ends when the two are this close."""


class Found(NamedTuple):
    point: Reals
    objective: float
    time: float
    """By ``perf_counter``, which is the same in all processes."""


class TaskResult(NamedTuple):
    number: int
    found: Found | None
    """None unless it is better than the task's incumbent."""
    closing_bound: float | None = None
    """The dual bound, if it has met the task's gap."""


class Report(NamedTuple):
    """A worker's best solution."""

    found: Found
    history: list[tuple[float, float]]
    """The time and the objective value of that solution and of those before it."""


LONGEST_HISTORY = 500
