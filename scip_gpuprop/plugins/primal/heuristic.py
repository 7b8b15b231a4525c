"""The heuristic: SCIP's callbacks before presolving, on the presolved model, and in the tree."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter

from pyscipopt import SCIP_HEURTIMING, SCIP_LPSOLSTAT, SCIP_RESULT, SCIP_STAGE, Heur

from ...errors import is_failure
from ...libscip import api, intent
from ...libscip.callbacks import DID_NOT_RUN, Answer, callback, stage_callback
from ...libscip.gate import TIMING_WITH_LP, Gate
from ...libscip.solving import has_met_its_aim, is_cut_short, was_cut_short
from ..plugin import Plugin
from ..stats import SearchStats
from .background import Background
from .budget import Budget
from .history import History
from .incumbents import NAME, Incumbents
from .schedule import Schedule


class SearchHeuristic(Plugin, Heur):
    """Runs `search` inside SCIP. `enable` includes it."""

    _PREFIX = f"heuristics/{NAME}"

    def __init__(self, history: History, *, backend: str, threads: int, strict: bool) -> None:
        self._configure(backend=backend, threads=threads, effort=100, strict=strict)
        self.history, self.budget, self._totals = history, Budget(), SearchStats()
        self._incumbents: Incumbents | None = None
        self._early_incumbents: Incumbents | None = None
        self._schedule: Schedule | None = None
        self._background: Background | None = None

    @property
    def stats(self) -> SearchStats:  # type: ignore[override]
        return replace(self._totals)

    def attach(self) -> None:
        super().attach()
        self._gate = Gate(self.model, NAME)

    @stage_callback
    def heurinit(self) -> None:
        self.error, self._is_new = None, True
        self._incumbents = self._early_incumbents or Incumbents(self.model, self.history)
        self._gate.close_until(0)

    @stage_callback
    def heurexitsol(self) -> None:
        if self._schedule:
            self._schedule.search = None
        if self._background:
            self._background.stop_watching()
        self._gate.close_until(0)

    @stage_callback
    def heurexit(self) -> None:
        self._switch_off()

    @callback
    def heurexec(self, heurtiming: int, nodeinfeasible: bool) -> Answer:
        model, incumbents, is_first = self.model, self._incumbents, self._is_new
        is_presolving = heurtiming == SCIP_HEURTIMING.BEFOREPRESOL
        if incumbents is None or not (schedule := self._schedule_if_on()):
            self._gate.close_until(0 if is_presolving else math.inf)
            return DID_NOT_RUN
        # Only `optimize` knows of a pause. Without it, a restart looks the same.
        is_resumed = not is_first if is_presolving else not api.has_presolved(model)
        incumbents.may_be_changed |= is_resumed and self._background is None
        found, has_lp = self._totals.solutions, bool(heurtiming & TIMING_WITH_LP)
        has_lp = has_lp and not nodeinfeasible and model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL
        with self._counted():
            if is_presolving:
                has_searched = is_first and schedule.before_presolving(self._background)
            else:
                has_searched = schedule.at_node(self._gate, heurtiming, has_lp, self._background)
        self._totals.calls += has_searched
        if is_presolving:
            self.after_presolving_round()  # none follows if the solve has stopped
        if self._totals.solutions > found:
            return {"result": SCIP_RESULT.FOUNDSOL}
        return {"result": SCIP_RESULT.DIDNOTFIND} if has_searched else DID_NOT_RUN

    @callback
    def after_presolving_round(self, event: object = None) -> None:
        """And at the end of presolving. If the solve stops here, SCIP makes no further call."""
        model, incumbents = self.model, self._incumbents
        if incumbents is None or model is None or sys.is_finalizing():  # it is being freed
            return
        if self._background:
            self._background.poll()
            if model.getStage() == SCIP_STAGE.PRESOLVING and self._background.hold_gap_result():
                self._hand_over()
        elif incumbents.pending and is_cut_short(model):
            self._hand_over()
        if incumbents.pending and model.getStatus() == "optimal":
            incumbents.pending, ours = None, set(self.history.of_search)
            self._totals.solutions += not ours.isdisjoint(self.history.improvements())

    def begin_solve(self, background: Background) -> None:
        """For `optimize`, which lends the background until `end_solve`."""
        self._background = background
        if self._incumbents:
            self._incumbents.may_be_changed = True
            self._gate.close_until(0)
        elif background.is_due_before_transforming:
            self._start_workers(background)

    @stage_callback
    def end_solve(self) -> None:
        background, incumbents = self._background, self._incumbents
        self._early_incumbents = None
        if background:
            background.stop()
        self._background = None
        if background and incumbents and was_cut_short(self.model):
            if not (background.has_interrupted and background.hold_gap_result()):
                background.hold_best()
            self._hand_over()
        elif has_met_its_aim(self.model):
            self._hand_over()

    def _start_workers(self, background: Background) -> None:
        self.error = None  # the last solve's would keep it switched off
        incumbents = Incumbents(self.model, self.history)
        try:
            if not self._is_turned_off() and (schedule := self._new_schedule(incumbents)):
                self._early_incumbents = incumbents
                schedule.before_transforming(background)
        except Exception as error:
            if not is_failure(error):  # a failure recurs in the solve, which reports it
                raise

    def _hand_over(self) -> None:
        if schedule := self._schedule_if_on():
            with self._counted():
                schedule.at_stop()

    def _schedule_if_on(self) -> Schedule | None:
        """If the user has turned it off in a pause, SCIP gets nothing of what is pending."""
        if self._is_new and self._incumbents:
            self._schedule, self._is_new = self._new_schedule(self._incumbents), False
        if (is_off := self._is_turned_off()) and self._incumbents:
            self._incumbents.discard()
        return None if is_off else self._schedule

    def _new_schedule(self, incumbents: Incumbents) -> Schedule | None:
        self._switch_on()
        model, budget = self.model, replace(self.budget, effort=int(self._options["effort"]))
        is_out = intent.needs_every_solution_from_scip(model) or not budget.effort
        if is_out or not self._is_on or intent.is_on_by_emphasis(model, self._PREFIX):
            return None
        return Schedule(model, incumbents, self._engine_options(), budget)

    def _is_turned_off(self) -> bool:
        model = self.model
        return model.getParam(f"{self._PREFIX}/freq") == -1 or intent.has_heuristics_off(model)

    def _stop_solve(self) -> None:
        super()._stop_solve()
        if self.model is not None and self.model.getStage() == SCIP_STAGE.PRESOLVING:
            self.after_presolving_round()

    def _switch_off(self) -> None:
        super()._switch_off()
        self._schedule = self._incumbents = None
        if self._background:
            self._background.stop()

    @contextmanager
    def _counted(self) -> Iterator[None]:
        found, began = self.model.getNBestSolsFound(), perf_counter()
        yield
        self._totals.solutions += self.model.getNBestSolsFound() - found
        self._totals.seconds += perf_counter() - began
