"""The workers of one solve."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import RLock
from time import perf_counter

from .._arrays import Reals
from .._system import system
from ..backends.choice import log_once
from ..bounds.objective import GapLimit
from ..errors import is_failure
from ..problem import size_of
from .messages import END, FIRST_WORKER, WAKE, DeterministicTask, Found, Instance, TaskResult
from .process import Worker, WorkerError, idle_or_new_worker
from .searches import run_task
from .shared_state import IDLE, SharedState, memory_for

_logger = logging.getLogger("scip_gpuprop")


@dataclass(frozen=True)
class PoolParameters:
    """Sizes are in non-zeros, rows and columns."""

    bytes_per_worker: float = 100e6
    bytes_per_size: float = 600
    """What one search takes at most. The first worker may have two."""
    memory_share: float = 0.5
    """Of the free memory. The rest is left to the caller."""
    patience: float = 10
    """A worker that has made no step for so many seconds is not kept for the next solve."""
    patience_per_size: float = 2e-5
    largest_to_keep: int = 500_000
    """After a larger problem the workers end, which frees their memory and their cores at once."""


@dataclass
class _Member:
    worker: Worker
    moved_at: float
    steps: int = 0
    reported_at: float = -math.inf


class WorkerPool:
    """A failure logs one warning and shuts it down. Any thread may call it, also after that."""

    def __init__(self, instance: Instance, parameters: PoolParameters) -> None:
        self.instance, self._parameters = instance, parameters
        self._size, self._lock = size_of(instance.problem), RLock()
        self._members: list[_Member] = []
        self._memory: system.SharedMemory | None = None
        self._task: DeterministicTask | None = None
        self._result: TaskResult | None = None
        self.best: Found | None = None
        self.history: list[tuple[float, float]] = []
        """The time, by ``perf_counter``, and the value of each solution that was reported."""
        self.dual_bounds: list[tuple[float, float]] = []
        """The same for dual bounds, each tighter than the one before."""

    @property
    def is_running(self) -> bool:
        return self._memory is not None

    def start(self, most_workers: int, most_bytes: float) -> None:
        with self._failing_as("cannot start"):
            count = self._count_that_fits(most_workers, most_bytes)
            self._memory = memory_for(self.instance, count)
            self._state = SharedState(self._memory.bytes)
            for index in range(count):
                self._members.append(_Member(worker := idle_or_new_worker(), perf_counter()))
                system.lower_priority(worker.pid, count)
                worker.send(FIRST_WORKER + index, self._memory)

    def share(self, incumbent: Reals | None, lp_solution: Reals | None) -> None:
        with self._lock:
            if self.is_running and incumbent is not None:
                self._state.incumbent.put(incumbent)
            if self.is_running and lp_solution is not None:
                self._state.lp_solution.put(lp_solution)

    def assign(
        self,
        work: int,
        incumbent: Reals | None,
        lp_solution: Reals | None,
        gap: GapLimit | None = None,
    ) -> None:
        """Give the first worker a deterministic task, in place of the one that it has."""
        with self._failing_as("has crashed"):
            number = self._task.number + 1 if self._task else 1
            self._task = task = DeterministicTask(number, work, incumbent, lp_solution, gap)
            if self.is_running:
                self._state.task.put(task)
                self._members[0].worker.send(WAKE)

    def collect(self, must_stop: Callable[[], bool], seconds: float) -> Found | None:
        """Return what the last task has found.

        If the worker is late, the task runs here too, and whoever has the result first wins.
        """

        def is_settled() -> bool:
            self.poll()
            return self._has_result() or not self.is_running or must_stop()

        if self._task and self._task.work and not is_settled():
            own = run_task(self.instance, self._task, is_settled, seconds=seconds)
            self._result = own or self._result
        is_usable = self._has_result() and not must_stop()  # or the worker's speed would matter
        return self._result.found if self._result and is_usable else None

    @property
    def result(self) -> TaskResult | None:
        """Of the last task, if it has come."""
        with self._lock:
            return self._result if self._has_result() else None

    def poll(self) -> None:
        """Read what is new, and check that the workers are alive."""
        with self._failing_as("has crashed"):
            if not self.is_running:
                return
            self._result = self._state.result.take() or self._result
            self.dual_bounds += filter(None, [self._state.dual_bound.take()])
            if fault := self._state.gpu_fault.take():
                log_once(fault)
            for index, member in enumerate(self._members):
                self._read(index, member)
            for member in self._members:
                if not member.worker.is_alive:
                    raise WorkerError(member.worker.cause_of_death())

    def shut_down(self) -> None:
        """It does not wait: a worker that is kept leaves the search after its current step."""
        parameters = self._parameters
        patience = parameters.patience + parameters.patience_per_size * self._size
        with self._failing_as("has crashed"):
            self.poll()
            if any(perf_counter() - member.moved_at > patience for member in self._members):
                _logger.warning("a search worker has not moved for %.0f s, and is ended", patience)
            elif self._size <= parameters.largest_to_keep:
                while self._members:
                    self._members[-1].worker.send(END)
                    self._members.pop().worker.keep_for_next_solve()
            self._end_workers()

    def _has_result(self) -> bool:
        return bool(self._task and self._result and self._result.number == self._task.number)

    def _read(self, index: int, member: _Member) -> None:
        steps = self._state.steps_of(index)
        if steps != member.steps or steps == IDLE:
            member.steps, member.moved_at = steps, perf_counter()
        if report := self._state.reports[index].take():
            self.history += [each for each in report.history if each[0] > member.reported_at]
            found, member.reported_at = report.found, report.found.time
            if self.best is None or self.instance.is_better(found.objective, self.best.objective):
                self.best = found

    def _end_workers(self) -> None:
        while self._members:
            self._members.pop().worker.end()
        memory, self._memory = self._memory, None
        if memory:
            memory.close()

    def _count_that_fits(self, most_workers: int, most_bytes: float) -> int:
        parameters = self._parameters
        room = parameters.memory_share * min(system.free_bytes(), most_bytes)
        search = parameters.bytes_per_size * self._size
        count = int((room - search) // (parameters.bytes_per_worker + search))
        if count < 1:
            needed = (parameters.bytes_per_worker + 2 * search) / parameters.memory_share
            raise WorkerError(f"it needs {needed / 1e6:,.0f} MB of free memory")
        return min(count, most_workers)

    @contextmanager
    def _failing_as(self, what: str) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except (OSError, RuntimeError, MemoryError) as error:
                if not is_failure(error):
                    raise
                cause = error if isinstance(error, WorkerError) else repr(error)
                message = "a search worker %s (%s), so the solve goes on without workers"
                _logger.warning(message, what, cause)
                self._end_workers()
