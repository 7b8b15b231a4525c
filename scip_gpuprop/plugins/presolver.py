"""The presolver: all rows to their limit point, between SCIP's own rounds."""

from dataclasses import replace

import numpy as np
from pyscipopt import Presol

from .._arrays import Reals
from ..engine import Prepared
from ..libscip import api
from ..libscip.callbacks import DID_NOT_RUN, Answer, callback, stage_callback
from ..libscip.extraction import take_snapshot
from ..libscip.intent import is_on_by_emphasis
from ..libscip.snapshot import Reductions, Snapshot
from ..options import Options
from ..problem import size_of, to_problem
from ..result import Status
from .handback import Handback, presolve_answer
from .plugin import Plugin
from .stats import Stats, count, timed


class GpuPresolver(Plugin, Presol):
    """Propagates the linear constraints during presolving. `enable` includes it.

    Parameters
    ----------
    backend, threads
        As for `Engine`.
    continuous
        Whether to hand back bounds of continuous variables that do not fix them. Default False,
        because such bounds can hinder SCIP's dual reductions.
    backoff
        Whether to skip more and more rounds, most of all after finding nothing. Default True.
    strict
        Whether a failure is raised from the solve, or only switches the plugin off. Default False.

    Attributes
    ----------
    stats
        See `Stats`.
    error
        The exception that switched it off, or None.
    """

    _PREFIX = "presolving/gpuprop"

    def __init__(
        self,
        *,
        backend: str = "auto",
        threads: int | None = None,
        continuous: bool = False,
        backoff: bool = True,
        strict: bool = False,
    ) -> None:
        self._configure(
            backend=backend,
            threads=0 if threads is None else threads,
            continuous=continuous,
            backoff=backoff,
            strict=strict,
        )

    @stage_callback
    def presolinit(self) -> None:
        self.error = None

    @stage_callback
    def presolinitpre(self) -> None:
        self._last_state: tuple[int, Reals, Reals] | None = None
        self._pause = self._rounds_to_skip = 0
        self._switch_on()
        self._is_on &= not is_on_by_emphasis(self.model, self._PREFIX)

    @callback
    def presolexec(self, nrounds: int, presoltiming: int) -> Answer:
        self._rounds_to_skip -= 1
        is_due = self._is_on and self._rounds_to_skip < 0
        return self._run() if is_due and not api.is_stopped(self.model) else DID_NOT_RUN

    def _run(self) -> Answer:
        with timed(self._stats, "extraction_seconds"):
            snapshot = take_snapshot(self.model, transformed=True, keeps_margins=True)
        if self._is_unchanged(snapshot):
            return DID_NOT_RUN
        continuous = bool(self._options["continuous"])
        made = propagate_globally(snapshot, self._engine_options(), continuous, self._stats)
        with timed(self._stats, "extraction_seconds"):
            after = take_snapshot(self.model, True) if any(made) else snapshot
        self._last_state = self.model.getNConss(), after.lower, after.upper
        if self._options["backoff"]:
            self._pause = self._rounds_to_skip = (2 if any(made) else 8) * (self._pause + 4)
        return presolve_answer(made)

    def _is_unchanged(self, snapshot: Snapshot) -> bool:
        if self._last_state is None:
            return False
        constraints, *bounds = self._last_state
        same_bounds = np.array_equal(bounds, [snapshot.lower, snapshot.upper])
        return same_bounds and bool(constraints == self.model.getNConss())


def propagate_globally(
    snapshot: Snapshot, options: Options, continuous: bool, stats: Stats
) -> Reductions:
    with timed(stats, "extraction_seconds"):
        problem = to_problem(snapshot)
    handback = Handback(snapshot, problem, options.feasibility_tolerance)
    with timed(stats, "propagation_seconds"):
        # A quarter of the default work, because SCIP cannot see Ctrl-C meanwhile.
        engine = Prepared(problem, replace(options, max_work=10**6 + 50 * size_of(problem)))
        result = engine.propagate()
        status, given = result.status, (result.lower, result.upper)
        widened = given
        if (
            status is not Status.INFEASIBLE
            and (handback.wanted(given, continuous) & ~problem.integer).any()
        ):
            status, widened = engine.propagate_widened(problem.lower, problem.upper)
    stats.calls += 1
    made = Reductions(infeasible=True)
    if status is not Status.INFEASIBLE:
        with timed(stats, "handback_seconds"):
            made = handback.bounds(given, widened, continuous)
    count(stats, made)
    return made
