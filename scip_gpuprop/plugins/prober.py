"""The probing presolver, which stands in for SCIP's own probing where that pays."""

import numpy as np
from pyscipopt import Presol

from ..engine import Prepared
from ..libscip import api
from ..libscip.extraction import CompiledSnapshot
from ..libscip.snapshot import LINEAR_KINDS
from ..options import Options
from ..probing import Effort, ProbingRun, free_binaries
from ..problem import Problem, size_of, to_problem
from . import parameters
from .plugin import DID_NOT_RUN, Answer, Plugin, presolve_answer
from .presolver import hand_back
from .stats import count, timed

# Below these, SCIP's own probing is cheap, and it also draws on cliques and other propagators.
_MIN_NONZEROS = 20_000
_MIN_BINARIES = 256

_MOST_PASSES = 8

_SCIP_SWITCH = "propagating/probing/maxprerounds"
_SCIP_PARAMETERS = [
    f"propagating/probing/{name}"
    for name in (
        *("priority", "freq", "delay", "timingmask", "presolpriority", "maxprerounds"),
        *("presoltiming", "maxruns", "proprounds", "maxfixings", "maxuseless", "maxtotaluseless"),
        *("maxsumuseless", "maxdepth"),
    )
]


class ProbingPresolver(Plugin, Presol):
    _PREFIX = "presolving/gpuprobing"

    def __init__(self, *, backend: str, threads: int, forced: bool, strict: bool) -> None:
        self._configure(
            backend=backend,
            threads=threads,
            minnonzeros=0 if forced else _MIN_NONZEROS,
            minbinaries=0 if forced else _MIN_BINARIES,
            effort=100,
            strict=strict,
        )
        self._has_taken_over = False

    def presolinit(self) -> None:
        self.error = None
        self._passes_left = _MOST_PASSES

    def presolinitpre(self) -> None:
        self._guarded(self._begin)

    def presolexitpre(self) -> None:
        self._passes_left = 0  # SCIP does not probe again after a restart either
        self._is_on = False

    def presolexit(self) -> None:
        self._hand_over()

    def presolexec(self, nrounds: int, presoltiming: int) -> Answer:
        if not (self._is_on and self._passes_left):
            return DID_NOT_RUN
        try:
            return self._guarded(self._run)
        finally:
            if self.error is not None:
                self._hand_over()

    def _begin(self) -> None:
        self._switch_on()
        self._is_on = (
            self._is_on
            and api.library() is not None
            and parameters.are_default(self.model, _SCIP_PARAMETERS)
            and api.count_constraints(self.model, LINEAR_KINDS) == self.model.getNConss()
        )

    def _hand_over(self) -> None:
        if self._has_taken_over:
            self._has_taken_over = False
            self.model.setParam(_SCIP_SWITCH, -1)

    def _run(self) -> Answer:
        stats = self._stats
        with timed(stats, "extraction_seconds"):
            snapshot = CompiledSnapshot(self.model, transformed=True)
            binaries = int(free_binaries(snapshot.integer, snapshot.lower, snapshot.upper).sum())
            enough = self._has_taken_over or binaries >= int(self._options["minbinaries"])
            problem = to_problem(snapshot) if enough else None
        if problem is None or not (self._has_taken_over or self._take_over(problem)):
            self._is_on = False
            return DID_NOT_RUN

        with timed(stats, "propagation_seconds"):
            engine = Prepared(problem, Options(**self._engine_options()))
            run = ProbingRun(engine, self._effort(problem))
            run.probe_all(lambda: api.is_stopped(self.model))
        stats.calls += 1
        bounds = hand_back(snapshot, run.status, run.lower, run.upper, False, stats)
        if bounds.infeasible:
            return presolve_answer(bounds)
        with timed(stats, "handback_seconds"):
            deductions = np.concatenate([run.aggregations(), run.implications()])
            links = snapshot.hand_back_deductions(deductions)
        count(stats, links)
        self._passes_left = self._passes_left - 1 if bounds.fixings + links.aggregations else 0
        return presolve_answer(bounds, links)

    def _take_over(self, problem: Problem) -> bool:
        unseen = problem.skipped.keys() & {"modifiable", "local", "not propagated", "unresolved"}
        if not unseen and problem.matrix.nnz >= int(self._options["minnonzeros"]):
            self.model.setParam(_SCIP_SWITCH, 0)
            self._has_taken_over = True
        return self._has_taken_over

    def _effort(self, problem: Problem) -> Effort:
        """The rest of SCIP's presolving takes about as long as 500 passes over the matrix."""
        share = int(self._options["effort"]) / 100
        size = max(size_of(problem), 10_000) * share
        return Effort(
            work=int(1500 * size),
            implications=int(size / 10),
            implications_per_probe=100,  # more come from a clique, which SCIP has already
            useless_work=int(8 * size),
            useless_probes=int(256 * share),
        )
