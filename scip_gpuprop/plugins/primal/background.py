"""The search in workers beside SCIP: what they are told, and when SCIP takes their solutions.

Their open search never repeats. So with ``parallel/mode`` at 1, SCIP takes its best solution only
when the clock or the user ends the solve. Until then it takes the results of deterministic tasks,
which it assigns and collects at points that its own work fixes.

SCIP's work cannot be read in presolving or in the first LP. So under a limit on the gap, one task
runs through both, and ends the solve if it meets that limit before they are over.
"""

import math
from dataclasses import dataclass, field
from threading import RLock
from time import perf_counter

from pyscipopt import SCIP_STAGE, Model

from ..._arrays import Reals
from ...backends.interface import UNLIMITED
from ...bounds.objective import GapLimit
from ...libscip import api, intent
from ...libscip.dual_bounds import Interrupter, gap_limits
from ...libscip.settings import seconds_left, seed_of, setting
from ...options import Options
from ...search.logic import Logic
from ...search.running import Improvement
from ...workers.messages import Found, Instance, TaskResult
from ...workers.pool import PoolParameters, WorkerPool
from .history import History, improvement
from .incumbents import NAME, Incumbents


@dataclass(frozen=True)
class BackgroundParameters:
    """SCIP's work comes to a quarter or a third of what a search does in the same time."""

    short_solve: float = 0.2
    """The seconds without workers, which is about what a new one takes to start."""
    large: int = 50_000
    large_before_presolving: int = 100_000
    """From these sizes on they start at once, since SCIP may not call again for long."""
    large_before_transforming: int = 50_000
    """From so many variables and constraints on, they start before the solve does."""
    seconds_between_polls: float = 0.01
    work_between_calls: int = 2_000_000
    first_task: int = 100_000_000
    first_task_per_size: int = 500
    growth: float = 1.5
    """Of SCIP's work, from a task to its result."""
    share: float = 0.2
    """Of SCIP's work meanwhile. Beside a busy process, a worker gets a tenth of a core."""
    pool: PoolParameters = field(default_factory=PoolParameters)


class Background:
    """For one call of `optimize`. Only `synchronise` and `hold_best` change what SCIP does."""

    def __init__(self, model: Model, parameters: BackgroundParameters) -> None:
        self._model, self._parameters = api.weakly(model), parameters
        self.count = 0
        """The workers that the solve may have, whether they run or not."""
        self._incumbents: Incumbents | None = None
        self._pool: WorkerPool | None = None
        self._task_due: float | None = None
        self._held: Found | None = None
        self._interrupter: Interrupter | None = None
        self._may_start = self._has_shared_lp = self._has_gap_task = self._is_past_lp = False
        self.has_interrupted = False
        """Whether the solve was interrupted because the gap's task had succeeded."""
        self._known_best = self._recorded = 0
        self._bounds: list[tuple[float, float]] = []
        self._recording = RLock()
        self._polled_at = self._polled_at_scip = 0.0
        self._start_due = perf_counter() + parameters.short_solve

    def allow(self, incumbents: Incumbents, options: Options, size: int) -> None:
        """They must see all constraints, and need SCIP's clock for their history."""
        if self._incumbents is None:
            self._incumbents, self._size, self._backend = incumbents, size, options.backend
            is_timed = setting(self._model, "timing/enabled", True)
            is_allowed = is_timed and not incumbents.has_users_constraints
            if is_allowed and options.thread_count > 1:
                problem = incumbents.problem
                self._logic = Logic(incumbents.original.logic_groups() if problem.skipped else b"")
                self._may_start = self._logic.completes(problem)
                self.count = options.thread_count - 1 if self._may_start else 0

    @property
    def is_due_before_transforming(self) -> bool:
        """Not for a subclass, whose method may change the model before it solves."""
        model, least = self._model, self._parameters.large_before_transforming
        is_new = model.__class__ is Model and model.getStage() == SCIP_STAGE.PROBLEM
        return is_new and model.getNVars() + model.getNConss() >= least and seconds_left(model) > 0

    def start(self) -> None:
        if not (self._may_start and self._incumbents) or api.is_stopped(self._model):
            return
        model, problem, self._may_start = self._model, self._incumbents.problem, False
        tolerance = min(model.feastol(), 0.1)
        instance = Instance(problem, self._logic, tolerance, seed_of(model), self._backend)
        self._record()
        self._pool = WorkerPool(instance, self._parameters.pool)
        self._pool.start(self.count, setting(model, "limits/memory", math.inf) * 2**20)

    def start_if_large(self, size: int, is_presolved: bool) -> None:
        parameters = self._parameters
        if size >= (parameters.large if is_presolved else parameters.large_before_presolving):
            self.start()
            self.assign_gap_task()

    def assign_gap_task(self) -> None:
        """Its result must end the solve, so nothing may be left that could refuse the solution."""
        model, incumbents = self._model, self._incumbents
        if self._has_gap_task or not (incumbents and (limits := gap_limits(model))):
            return
        is_final = incumbents.is_original_current and not intent.may_pause(model)
        if is_final and model.isInfinity(abs(model.getObjlimit())):
            self.start()
            if self._pool and not self._is_past_lp:
                self._has_gap_task = True
                self._pool.assign(UNLIMITED, self._best_point(), None, GapLimit(*limits))

    def hold_gap_result(self) -> bool:
        """Return whether the gap's task has succeeded. Its solution and bound are then pending."""
        if (result := self._gap_result()) and self._incumbents and result.closing_bound is not None:
            self._has_gap_task = False
            self._hold(result.found)
            self._incumbents.history.note_bound(result.closing_bound)
            return True
        return False

    def stop_watching(self) -> None:
        interrupter, self._interrupter = self._interrupter, None
        self.has_interrupted |= interrupter is not None and interrupter.end()

    def poll(self) -> None:
        """Start the workers if the solve has proved not to be short, and keep up with them."""
        if self._pool is None:
            if perf_counter() >= self._start_due:
                self.start()
        elif perf_counter() - self._polled_at >= self._parameters.seconds_between_polls:
            self._pool.poll()
            self._record()

    def synchronise(self, work: float, effort: int, has_lp: bool) -> float:
        """Call it where a heuristic may run. Return SCIP's `work` for the next call."""
        parameters = self._parameters
        if self._task_due is None:
            first = max(parameters.first_task, parameters.first_task_per_size * self._size)
            self._task_due = work + first
        self.poll()
        self._watch_first_lp()
        if setting(self._model, "parallel/mode", 1) == 0:
            self.hold_best()
        elif work >= self._task_due and not self._has_gap_task:  # which may never end
            self._task_due = parameters.growth * work
            self._next_task(int(parameters.share * (self._task_due - work) * effort / 100), has_lp)
        self._share(has_lp)
        return work + (0 if self._interrupter else parameters.work_between_calls)

    def stop(self) -> None:
        self._may_start = False
        self.stop_watching()
        if self._pool and self._pool.is_running:
            self._pool.shut_down()
            self._record()

    def hold_best(self) -> None:
        if self._pool and self._pool.best is not self._held:
            self._held = self._pool.best
            self._hold(self._held)
        if self._incumbents and (bounds := self.dual_bounds()):
            self._incumbents.history.note_bound(bounds[-1][1])

    def dual_bounds(self) -> list[tuple[float, float]]:
        """Return the workers', on SCIP's clock. Any thread may call it."""
        with self._recording:
            if self._pool and self._incumbents and not self._incumbents.may_be_changed:
                fresh = self._pool.dual_bounds[len(self._bounds) :]
                self._bounds += [self._timed(*each)[:2] for each in fresh]
            return self._bounds

    def found_by_search(self, history: History) -> list[Improvement]:
        """Return the history's, and the workers' that it lacks. Any thread may call it."""
        if pool := self._pool:
            pool.poll()
        with self._recording:
            fresh = pool.history[self._recorded :] if pool else []
            return history.of_search + [self._timed(*each) for each in fresh]

    def _next_task(self, work: int, has_lp: bool) -> None:
        self.start()
        model, pool, incumbents = self._model, self._pool, self._incumbents
        if pool and incumbents:
            self._hold(pool.collect(lambda: api.is_stopped(model), seconds_left(model)))
            lp_solution = incumbents.original.solution_values(of_lp=True) if has_lp else None
            pool.assign(work, self._best_point(), lp_solution)

    def _best_point(self) -> Reals | None:
        assert self._incumbents
        if pending := self._incumbents.pending:
            return pending.point
        return self._incumbents.original.solution_values(False) if self._model.getNSols() else None

    def _watch_first_lp(self) -> None:
        self.stop_watching()
        self._is_past_lp |= self._model.getNLPs() > 0 or self._model.getNTotalNodes() > 1
        if self._has_gap_task and not self._is_past_lp:
            self._interrupter = Interrupter(self._model, self._gap_result)
        elif self._has_gap_task and self._pool and not self.has_interrupted:
            self._has_gap_task = False
            self._pool.assign(0, None, None)

    def _gap_result(self) -> TaskResult | None:
        if not (self._has_gap_task and self._pool):
            return None
        self._pool.poll()
        result = self._pool.result
        return result if result and result.closing_bound is not None else None

    def _share(self, has_lp: bool) -> None:
        model, pool = self._model, self._pool
        if not (pool and pool.is_running and self._incumbents):
            return
        original, best, lp_solution = self._incumbents.original, None, None
        if model.getNSols() and model.getNBestSolsFound() != self._known_best:
            self._known_best, bound = model.getNBestSolsFound(), model.getPrimalbound()
            if not (pool.best and pool.instance.is_better(pool.best.objective, bound)):
                best = original.solution_values(of_lp=False)
        if has_lp and (model.getDepth() == 0 or not self._has_shared_lp):
            self._has_shared_lp, lp_solution = True, original.solution_values(of_lp=True)
        pool.share(best, lp_solution)

    def _hold(self, found: Found | None) -> None:
        if found and self._incumbents:
            self._record()
            self._incumbents.hold(found.point, self._timed(found.time, found.objective).seconds)

    def _record(self) -> None:
        """Unless the problem may have changed, SCIP would accept what has passed their check."""
        assert self._incumbents
        history, earliest = self._incumbents.history, self._polled_at_scip
        self._polled_at, self._polled_at_scip = perf_counter(), history.clock.read(self._model)
        if self._pool and self._incumbents.is_original_current:
            with self._recording:
                fresh = self._pool.history[self._recorded :]
                history.of_search += [self._timed(*each, earliest) for each in fresh]
                self._recorded += len(fresh)

    def _timed(self, time: float, value: float, earliest: float = 0) -> Improvement:
        """From ``perf_counter`` to SCIP's clock, which is slower if it counts processor time."""
        seconds = self._polled_at_scip + time - self._polled_at
        return improvement(max(seconds, earliest), value, NAME)
