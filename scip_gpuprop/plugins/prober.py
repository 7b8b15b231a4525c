"""The probing presolver, which stands in for SCIP's own probing where that pays."""

import math
from functools import partial

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, Presol

from ..engine import Prepared
from ..libscip import api
from ..libscip.callbacks import DID_NOT_RUN, Answer, callback, stage_callback
from ..libscip.extraction import CompiledSnapshot
from ..libscip.intent import is_on_by_emphasis
from ..libscip.listener import Listener
from ..libscip.settings import TemporaryValue, are_default, seconds_left, setting
from ..libscip.snapshot import LINEAR_KINDS, LOGIC_KINDS, Reductions
from ..probing import SMALL_SIZE, ProbingRun, effort_in_presolving, free_binaries
from ..problem import Problem, csr_of, size_of, to_problem
from ..result import Status
from .handback import Handback, presolve_answer
from .plugin import Plugin
from .stats import count, timed

# Below this, SCIP's own probing takes less time than our set-up.
_MIN_NONZEROS = 2_000
_MIN_BINARIES = 1

# If a whole pass over a small model takes less, SCIP's takes tenths of a second at most. It also
# sees the constraints of symmetry handling, and leaving it alone keeps SCIP on its own path.
_CHEAP_WORK = 500_000

_MOST_PASSES = 16
_SHARE_LEFT_TO_PROBE_AGAIN = 0.8  # of the variables, after other reductions or a restart

NAME = "gpuprobing"

_SCIPS_SWITCH = "propagating/probing/maxprerounds"
_UNREAD = {"modifiable", "local", "unresolved"}
_SEEN_KINDS = *LINEAR_KINDS, *LOGIC_KINDS
_SCIP_PARAMETERS = [
    f"propagating/probing/{name}"
    for name in (
        *("priority", "freq", "delay", "timingmask", "presolpriority", "maxprerounds"),
        *("presoltiming", "maxruns", "proprounds", "maxfixings", "maxuseless", "maxtotaluseless"),
        *("maxsumuseless", "maxdepth"),
    )
]


class ProbingPresolver(Plugin, Presol):
    _PREFIX = f"presolving/{NAME}"

    def __init__(
        self, *, backend: str, threads: int, probing: bool | None, continuous: bool, strict: bool
    ) -> None:
        self._configure(
            backend=backend,
            threads=threads,
            minnonzeros=0 if probing else _MIN_NONZEROS,
            minbinaries=0 if probing else _MIN_BINARIES,
            effort=100,
            continuous=continuous,
            strict=strict,
        )
        self._replaces_scips, self._pause = False, TemporaryValue(_SCIPS_SWITCH)

    def attach(self) -> None:
        super().attach()
        Listener(NAME, SCIP_EVENTTYPE.PRESOLVEROUND, self._end_round).include(self.model, NAME)

    @stage_callback
    def presolinit(self) -> None:
        self.error = None
        self._passes = 0
        self._most_variables = math.inf  # for the next pass to be worth its cost

    @stage_callback
    def presolinitpre(self) -> None:
        model = self.model
        self._switch_on()
        self._is_on = (
            self._is_on
            and api.library() is not None
            and not is_on_by_emphasis(model, self._PREFIX)
            and are_default(model, _SCIP_PARAMETERS)
        )
        if self._is_on and not self._passes:
            self._sees_all = api.count_constraints(model, _SEEN_KINDS) == model.getNConss()

    @stage_callback
    def presolexitpre(self) -> None:
        if self.model is not None and self._passes:
            self._most_variables = _SHARE_LEFT_TO_PROBE_AGAIN * self.model.getNVars()

    @stage_callback
    def presolexit(self) -> None:
        self._switch_off()

    @callback
    def presolexec(self, nrounds: int, presoltiming: int) -> Answer:
        is_due = self._passes < _MOST_PASSES and self.model.getNVars() <= self._most_variables
        runs = self._is_on and is_due and not api.is_stopped(self.model)
        answer = self._run() if runs else DID_NOT_RUN
        if self._replaces_scips and setting(self.model, _SCIPS_SWITCH, 0) == -1:
            self._pause.set(self.model, 0)
        return answer

    def _end_round(self, event: object) -> None:
        """SCIP's probing comes right after ours, so the pause need not outlast a round."""
        self._pause.put_back(self.model)

    def _switch_off(self) -> None:
        super()._switch_off()
        self._replaces_scips = False
        self._pause.put_back(self.model)

    def _run(self) -> Answer:
        stats, is_first = self._stats, not self._passes
        with timed(stats, "extraction_seconds"):
            snapshot = CompiledSnapshot(self.model, transformed=True, keeps_margins=True)
            binaries = int(free_binaries(snapshot.integer, snapshot.lower, snapshot.upper).sum())
            enough = not is_first or binaries >= int(self._options["minbinaries"])
            problem = to_problem(snapshot, with_logic=True) if enough else None
        if problem is None or (
            is_first and csr_of(problem).nnz < int(self._options["minnonzeros"])
        ):
            self._is_on = False
            return DID_NOT_RUN

        with timed(stats, "propagation_seconds"):
            engine = Prepared(problem, self._engine_options())
            run = ProbingRun(
                engine, effort_in_presolving(problem, int(self._options["effort"]) / 100)
            )
            run.probe_all(partial(self._must_stop, engine))
        if is_first and self._options["minnonzeros"] and _is_cheap(problem, run):
            self._is_on = False
            return DID_NOT_RUN
        self._replaces_scips |= self._sees_all and not problem.skipped.keys() & _UNREAD
        stats.calls += 1
        self._passes += 1
        handback = Handback(snapshot, problem, engine.options.feasibility_tolerance)
        bounds = Reductions(infeasible=True)
        if run.status is not Status.INFEASIBLE:
            with timed(stats, "handback_seconds"):
                bounds = handback.bounds(
                    (run.lower, run.upper), run.widened, bool(self._options["continuous"])
                )
        count(stats, bounds)
        if bounds.infeasible:
            return presolve_answer(bounds)
        with timed(stats, "handback_seconds"):
            deductions = np.concatenate([run.aggregations(), run.implications()])
            relations = snapshot.hand_back_deductions(handback.safe_deductions(deductions))
        count(stats, relations)
        removed = (bounds.fixings + relations.aggregations) / max(len(problem.lower), 1)
        pays = removed * effort_in_presolving(problem, 1).earned_work > run.work
        self._most_variables = math.inf if pays else _SHARE_LEFT_TO_PROBE_AGAIN * len(problem.lower)
        return presolve_answer(bounds, relations)

    def _must_stop(self, engine: Prepared) -> bool:
        engine.limit_time(seconds_left(self.model))
        return api.is_stopped(self.model)


def _is_cheap(problem: Problem, run: ProbingRun) -> bool:
    is_small = size_of(problem) < SMALL_SIZE
    return is_small and run.status is Status.CONVERGED and run.work < _CHEAP_WORK
