"""Shares work among the methods, by work alone, so that a run repeats."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from time import perf_counter

import numpy as np

from ..errors import GpuError
from .context import Context, Shared
from .method import Method, MethodFactory
from .pool import Pool
from .statistics import MethodStats
from .threads import Job

Runner = Callable[[Sequence[Job]], list[int]]
"""Runs jobs side by side, and returns their results."""


@dataclass(frozen=True)
class SchedulerParameters:
    forgetting: float = 3
    """A gain fades as the total work grows, with about this power of it."""
    gain_exponent: float = 0.9
    """Applied to each relative gain, so that many small ones outweigh one of the same total."""
    least_gain: float = 0.002
    """Added to the recent gain of all methods, so that tiny gains earn no large share."""
    base_weight: float = 0.6
    """With a solution, a method keeps this much of its own share, whatever it gains."""
    reward_weight: float = 2
    """It gets this much more for each multiple of the mean gain for a unit of work."""
    most_reward: float = 4
    """The largest such multiple that counts."""
    warm_up_weight: float = 2
    """Instead, a method that is warming up gets this multiple of its own share."""
    size_per_waiting_pass: int = 100_000
    """On a large problem, each method waits for the one before, by so many passes over the matrix.

    Its set-up takes much time and memory, and the first solution may come without it.
    """
    most_waiting_passes: int = 25
    threaded_turn: int = 4_000_000
    """The work of a turn beside other threads, which must pay for the hand-over."""
    threaded_turn_divisor: int = 8
    """Early turns are shorter: at most the work so far, divided by this."""


class _Task:
    """A method under way, and what decides its next turn."""

    def __init__(self, factory: MethodFactory, context: Context) -> None:
        self._factory, self.method = factory, factory(context)
        self._steps = self.method.steps()
        self.is_done = False
        self.virtual_time = 0.0  # its work, each unit over its share at the time
        self.recent_gain = self.recent_work = 0.0
        self.last_seconds = 0.0

    @property
    def is_ready(self) -> bool:
        return not self.is_done and self.method.is_ready()

    def take_turn(self, work: int) -> int:
        """Take steps until this much work is done, and at least one. Return their work."""
        context = self.method.context
        before, began = context.work, perf_counter()
        while not self.is_done:
            context.announced_work = 0
            try:
                self.is_done = next(self._steps, True) is not None
            except GpuError as error:  # the method begins anew, on the CPU
                context.shared.placement.give_up_gpu(error)
                self.method = self._factory(context)
                self._steps = self.method.steps()
            is_full = context.work - before + context.announced_work >= work
            if is_full or perf_counter() >= context.shared.deadline:
                break
        self.last_seconds = perf_counter() - began
        return context.work - before + 1


class Scheduler:
    """Gives turns to the methods that are furthest behind their shares."""

    parameters = SchedulerParameters()

    def __init__(self, shared: Shared, random: np.random.Generator, threads: int) -> None:
        self.shared, self._random, self._threads = shared, random, threads
        self.statistics: dict[str, MethodStats] = {}
        self._tasks: list[_Task] = []

    def add(self, factory: MethodFactory, place: int | None = None) -> None:
        """`place` is among the first turns. Default: last."""
        task = _Task(factory, Context(self.shared, self._random.spawn(1)[0]))
        self.statistics.setdefault(task.method.name, MethodStats())
        parameters, size = self.parameters, self.shared.presolved.size
        place = len(self._tasks) if place is None else place
        passes = min(size // parameters.size_per_waiting_pass, parameters.most_waiting_passes)
        if not (task.method.gains_from_gpu and self.shared.placement.gpu_pays(size)):
            task.virtual_time = max(place + 1 - self._threads, 0) * passes * size / 3
        self._tasks.insert(place, task)

    @property
    def is_finished(self) -> bool:
        """Whether nothing better can be found."""
        return self.is_optimal or not any(task.is_ready for task in self._tasks)

    @property
    def is_optimal(self) -> bool:
        incumbent, bound = self.shared.pool.incumbent, self.shared.pool.bound
        costs = self.shared.presolved.costs
        return incumbent is not None and costs.cutoff_for(incumbent.value, bound) < bound

    def take_turns(self, run: Runner) -> Method | None:
        """Give each thread a turn. Return the method with the best new solution, if any."""
        ready = sorted(
            filter(lambda task: task.is_ready, self._tasks), key=lambda task: task.virtual_time
        )
        tasks = ready[: self._threads]
        for task in self._tasks:  # a method earns no credit while it waits
            task.virtual_time = max(task.virtual_time, tasks[0].virtual_time)
        length = self._turn_length(tasks)
        return self._account(tasks, run([partial(task.take_turn, length) for task in tasks]))

    def _turn_length(self, tasks: list[_Task]) -> int:
        """On one thread, a turn is a single step."""
        if self._threads == 1:
            return 0
        parameters = self.parameters
        usual = min(parameters.threaded_turn, self.shared.work // parameters.threaded_turn_divisor)
        return max(usual, *(task.method.context.announced_work for task in tasks))

    def _account(self, tasks: list[_Task], spent: list[int]) -> Method | None:
        """Merge what the turns have found."""
        shared, pool = self.shared, self.shared.pool
        was_solved, finder = pool.incumbent is not None, None
        shared.work += sum(spent)
        memory = max(0.0, 1 - self.parameters.forgetting * sum(spent) / shared.work)
        for task in self._tasks:
            task.recent_gain *= memory
            task.recent_work *= memory
        for task, work in zip(tasks, spent, strict=True):
            method, old = task.method, pool.incumbent
            found, method.context.found = method.context.found, Pool()
            if pool.merge(found):
                finder, shared.improved_at = method, shared.work
            stats = self.statistics[method.name]
            stats.calls += 1
            stats.work += work
            stats.seconds += task.last_seconds
            task.recent_work += work
            if old and pool.incumbent:
                new = pool.incumbent.value
                gain = (old.value - new) / max(abs(old.value), abs(new), 1e-9)
                task.recent_gain += gain**self.parameters.gain_exponent
            task.virtual_time += work / self._share(task, was_solved)
        return finder

    def _share(self, task: _Task, is_solved: bool) -> float:
        """A method's share follows its recent gain for each unit of work."""
        parameters, shares = self.parameters, task.method.shares
        if not is_solved:
            return shares.without_solution
        if task.method.is_warming_up:
            return parameters.warm_up_weight * shares.with_solution
        gain = parameters.least_gain + sum(each.recent_gain for each in self._tasks)
        work = sum(each.recent_work for each in self._tasks)
        reward = min(task.recent_gain / gain * work / task.recent_work, parameters.most_reward)
        return parameters.base_weight * shares.with_solution + parameters.reward_weight * reward
