"""The program of a worker."""

import gc
import math
import os
import traceback
from functools import partial
from mmap import mmap
from queue import SimpleQueue
from threading import Event, Thread
from time import perf_counter

from .._system import system
from ..search.portfolio import Portfolio
from .messages import (
    FIRST_WORKER,
    LONGEST_HISTORY,
    WAKE,
    DeterministicTask,
    Found,
    Instance,
    Report,
)
from .searches import best_of, portfolio_for, run_task
from .shared_state import IDLE, SharedState

_WORK_BETWEEN_READS = 2_000_000
_SECONDS_BETWEEN_READS = 0.05  # while no method can use a turn


class _Job:
    """One worker's part in one solve.

    Its open search takes every shared solution as it comes, and so does not repeat. The first
    worker also seeks a dual bound, and interrupts that search for each deterministic task.
    """

    def __init__(self, memory: mmap, index: int) -> None:
        self._state, self._index = SharedState(memory), index
        self._has_message, self._has_ended = Event(), False
        self._steps = 0
        self._task: DeterministicTask | None = None
        self._from_task: Found | None = None
        self._bound: float | None = None
        self._gpu_fault: str | None = None
        self._history: list[tuple[float, float]] = []

    def notify(self, ends: bool) -> None:
        """From the thread that reads the channel."""
        self._has_ended |= ends
        self._has_message.set()

    def run(self) -> None:
        instance, search = self._state.instance(), None
        while instance:
            self._has_message.clear()
            if self._has_ended:
                return
            self._count_step()
            if self._has_task():
                self._run_task(instance)
            elif search is None:
                search = self._open_search(instance)
            else:
                self._go_on(instance, search)

    def _open_search(self, instance: Instance) -> Portfolio:
        if self._index:
            return portfolio_for(instance, self._index, self._index)
        search = portfolio_for(instance, 0, backend=instance.backend)
        search.seek_bound()
        return search

    def _go_on(self, instance: Instance, search: Portfolio) -> None:
        def improved() -> None:
            self._report(instance, best_of(instance, search))

        def has_message() -> bool:
            self._count_step()
            self._report_bound(instance, search.bounding.value)
            if (fault := search.placement.fault) and not self._gpu_fault:
                self._gpu_fault = fault
                self._state.gpu_fault.put(fault)
            return self._has_message.is_set()

        if search.is_finished:
            if self._index == 0:
                search.finish_proof(math.inf, has_message, math.inf)
                has_message()
            self._state.set_steps(self._index, IDLE)
            self._has_message.wait()
            return
        self._read_shared_state(search)
        before = search.work
        search.run(_WORK_BETWEEN_READS, math.inf, improved, has_message)
        self._report_bound(instance, search.bounding.value)
        if search.work == before:
            self._has_message.wait(_SECONDS_BETWEEN_READS)

    def _read_shared_state(self, search: Portfolio) -> None:
        if (point := self._state.incumbent.take()) is not None:
            search.adopt(point)
        if (point := self._state.lp_solution.take()) is not None:
            search.guide_by(point)
        for slot in self._state.reports:
            if report := slot.take():
                search.adopt(report.found.point)
        if self._from_task:
            search.adopt(self._from_task.point)
            self._from_task = None

    def _has_task(self) -> bool:
        if self._index == 0:
            self._task = self._state.task.take() or self._task
        return self._task is not None

    def _run_task(self, instance: Instance) -> None:
        """A further task means that the parent has run this one itself."""

        def must_stop() -> bool:
            self._count_step()
            return self._has_ended or self._has_task()

        def report(found: Found) -> None:
            self._from_task = found
            self._report(instance, found)

        task, self._task = self._task, None
        assert task
        bound = partial(self._report_bound, instance)
        if task.work and (result := run_task(instance, task, must_stop, report, None, bound)):
            self._state.result.put(result)

    def _report(self, instance: Instance, found: Found) -> None:
        history = self._history
        if not history or instance.is_better(found.objective, history[-1][1]):
            if len(history) == LONGEST_HISTORY:  # the parent has not read for long, or has them all
                del history[1::2]
            history.append((found.time, found.objective))
            self._state.reports[self._index].put(Report(found, history))

    def _report_bound(self, instance: Instance, bound: float) -> None:
        if math.isfinite(bound) and (self._bound is None or instance.is_better(self._bound, bound)):
            self._bound = bound
            self._state.dual_bound.put((perf_counter(), bound))

    def _count_step(self) -> None:
        self._steps += 1
        self._state.set_steps(self._index, self._steps)


def _read_channel(jobs: SimpleQueue[_Job]) -> None:
    """End the process when the parent has ended, whatever the search is doing."""
    job = None
    try:
        while message := system.receive():
            number, memory = message
            if job:
                job.notify(ends=number != WAKE)
            if memory:
                jobs.put(job := _Job(memory, number - FIRST_WORKER))
            elif number != WAKE:
                job = None
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def serve() -> None:
    system.become_expendable()
    jobs: SimpleQueue[_Job] = SimpleQueue()
    Thread(target=_read_channel, args=(jobs,), daemon=True).start()
    while True:
        jobs.get().run()
        gc.collect()  # which frees the problem and the shared memory
