"""When the search runs in SCIP's process, and when its solutions are submitted."""

import math
from dataclasses import replace

from pyscipopt import SCIP_HEURTIMING, Model

from ..._arrays import Reals
from ...libscip import api, intent
from ...libscip.dual_bounds import gap_limits
from ...libscip.gate import Gate
from ...libscip.settings import seconds_left, seed_of
from ...options import Options
from ...problem import size_of
from ...search.logic import DISJUNCTIVE_KINDS
from .background import Background
from .budget import Budget
from .incumbents import Incumbents, Moment
from .searching import ModelSearch

_AFTER_NODE = SCIP_HEURTIMING.AFTERLPNODE | SCIP_HEURTIMING.AFTERPSEUDONODE


class Schedule:
    """For one transformed problem. There is a `background` only under `optimize`."""

    def __init__(self, model: Model, incumbents: Incumbents, options: Options, budget: Budget):
        self._model, self._incumbents = api.weakly(model), incumbents
        self._options, self._budget, self._search_due = options, budget, 0.0
        self._may_wait = False
        self.search: ModelSearch | None = None
        """On the presolved problem, until a restart."""

    def before_transforming(self, background: Background) -> None:
        if self._options.thread_count > 1 and self._is_discrete():
            background.allow(self._incumbents, self._options, size_of(self._incumbents.problem))
            background.start()

    def before_presolving(self, background: Background | None) -> bool:
        """Return whether it has searched, as `at_node` does."""
        model, incumbents = self._model, self._incumbents
        if not self._is_discrete():
            return False
        incumbents.may_be_changed |= model.getNVars() != model.getNVars(transformed=False)
        search = self._new_search(0, seconds_left(model))
        if background:
            background.allow(incumbents, self._options, search.size)
            background.start_if_large(search.size, is_presolved=False)
        search.run_first(False, Moment.TOO_EARLY, background.poll if background else lambda: None)
        if background and incumbents.is_original_current and not intent.may_pause(model):
            self._may_wait = search.size < self._budget.small
            if search.portfolio.is_optimal:  # presolving can then end the solve
                self._may_wait = False
                incumbents.submit_pending(Moment.IN_SOLVE)
        return True

    def at_node(self, gate: Gate, timing: int, has_lp: bool, background: Background | None) -> bool:
        model, incumbents, search = self._model, self._incumbents, self.search
        # SCIP's rapid learning, in the first round of cuts, runs only while there is no incumbent.
        self._may_wait &= not (
            timing & _AFTER_NODE or model.getNSepaRounds() or model.getNContVars()
        )
        waits = self._may_wait and background is not None and not model.getNSols()
        moment = Moment.TOO_EARLY if waits else Moment.IN_SOLVE
        start, is_first = incumbents.submit_pending(moment), search is None
        if search is None:
            if api.is_stopped(model) or not self._is_discrete():
                gate.close_until(0 if incumbents.pending or self._is_discrete() else math.inf)
                return False
            search = self._new_search(1, seconds_left(model))
            gate.weigh(search.iteration_work, self._budget.work_per_node)
        if background:
            background.allow(incumbents, self._options, search.size)
        workers, work = background if background and background.count else None, gate.work_of(model)
        is_due = is_first or work >= self._search_due
        if is_first:
            self._start(search, start, moment, background)
            self.search, self._search_due = search, search.next_due(work, workers is not None)
        elif is_due:
            self._search_due = search.catch_up(
                self._search_due, work, has_lp, moment, bool(workers)
            )
        due = workers.synchronise(work, self._budget.effort, has_lp) if workers else math.inf
        incumbents.submit_pending(Moment.IN_SOLVE if search.portfolio.is_optimal else moment)
        if background and incumbents.meets_gap():
            incumbents.submit_pending(Moment.IN_SOLVE)
            incumbents.submit_bound()
        gate.close_until(min(self._search_due, due))
        return is_due

    def at_stop(self) -> None:
        if (broken := self._incumbents.submit_pending(Moment.AT_STOP)) is not None:
            self._new_search(0, self._budget.repair_seconds).repair(broken)
        self._incumbents.submit_bound()

    def _start(
        self,
        search: ModelSearch,
        start: Reals | None,
        moment: Moment,
        background: Background | None,
    ) -> None:
        workers = background if background and background.count else None
        if start is not None:
            search.portfolio.start_from(start)
        if self._model.getNTotalNodes() <= 1:  # not after a restart
            search.run_first(True, moment, workers.poll if workers else lambda: None)
            if workers and search.expects_long_lp:
                workers.assign_gap_task()
            if background and (workers is None or gap_limits(self._model)):
                search.bound_before_lp()
            if workers is None:
                search.run_before_lp(moment)
        if workers:
            workers.start_if_large(search.size, is_presolved=True)

    def _new_search(self, stream: int, seconds: float) -> ModelSearch:
        """The GPU is a worker's: its start would hold SCIP up, and its turns do not repeat."""
        options = replace(self._options, backend="cpu", time_limit=seconds)
        seed = seed_of(self._model) + stream
        return ModelSearch(self._model, self._incumbents, self._budget, options, seed)

    def _is_discrete(self) -> bool:
        """Whether the model has integers, or constraints that the search rewrites with binaries."""
        has_logic = api.library() and api.count_constraints(self._model, DISJUNCTIVE_KINDS)
        return bool(self._model.getNBinVars() + self._model.getNIntVars() or has_logic)
