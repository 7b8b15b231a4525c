"""The propagator: local bounds at the nodes of the search tree."""

from time import perf_counter
from typing import Any

from pyscipopt import SCIP_RESULT, Prop

from .. import _core
from ..backends.choice import would_use_gpu
from ..libscip import api
from ..libscip.extraction import take_snapshot
from ..libscip.snapshot import Reductions
from .plugin import CUTOFF, DID_NOT_RUN, NOTHING, REDUCED, Answer, Plugin
from .presolver import propagate_globally
from .stats import Stats
from .sweeping import SweepingNodes

NAME = "gpuprop"

Nodes = _core.NodePropagator | SweepingNodes

_ANSWERS = [
    {"result": result}
    for result in (SCIP_RESULT.DIDNOTFIND, SCIP_RESULT.REDUCEDDOM, SCIP_RESULT.CUTOFF)
]

# A call stops after a few milliseconds, so that SCIP sees its time limit and Ctrl-C, and the next
# one goes on from there.
_WORK_PER_CALL = 2_000_000

# Backing off: a trial of so many calls must find something in so many, or a pause follows.
_TRIAL_CALLS = 100
_TRIAL_SUCCESSES = 10

# It also starts with a pause. A solve that ends within it has no time to gain, only a path to lose.
_FIRST_PAUSE = 2_000


class GpuPropagator(Plugin, Prop):
    """Propagates the linear constraints at nodes, and explains its deductions to SCIP.

    `enable` includes it. By hand, call `attach` after ``includeProp``: SCIP takes compiled
    callbacks only before the solve. Without them it sweeps all rows now and then, with no reasons.

    Parameters
    ----------
    backend, threads
        As for `Engine`. Only the root is ever large enough for a GPU, or for threads.
    objective
        Whether the cutoff bound is one more row, where SCIP allows that. Default True.
    backoff
        Whether to sit out the first calls, and pause while little is found. Default True. It never
        pauses while ``constraints/linear/propfreq`` is -1.
    strict
        Whether a failure aborts the solve, instead of switching the plugin off. Default False.

    Attributes
    ----------
    stats
        See `Stats`.
    error
        The exception that switched it off, or None.
    """

    _PREFIX = "propagating/gpuprop"
    _AUDIT = False  # keeps every explanation, for tests

    def __init__(
        self,
        *,
        backend: str = "auto",
        threads: int | None = None,
        objective: bool = True,
        backoff: bool = True,
        strict: bool = False,
    ) -> None:
        self._configure(
            backend=backend,
            threads=0 if threads is None else threads,
            objective=objective,
            backoff=backoff,
            strict=strict,
        )
        self._address = 0
        self._nodes: Nodes | None = None
        self._calls_to_skip = 0

    @property
    def stats(self) -> Stats:
        """What this plugin has done so far."""
        if self._nodes is None:
            return self._stats + Stats()
        calls, changes, fixings, cutoffs, seconds, extraction, handback = self._nodes.statistics()
        return self._stats + Stats(
            calls=calls,
            tightenings=changes - fixings,
            fixings=fixings,
            cutoffs=cutoffs,
            extraction_seconds=extraction,
            propagation_seconds=max(0.0, seconds - extraction - handback),
            handback_seconds=handback,
        )

    def attach(self) -> None:
        """After ``includeProp``, add the plugin's SCIP parameters and its compiled callbacks."""
        super().attach()
        if api.library() and not self._address:
            self._address = api.find_propagator(self.model, NAME, self)
            if not self._address:
                raise ValueError(f"the propagator must be included under the name {NAME!r}")
            _core.NodePropagator.install(api.address_of(self.model), self._address)

    def propinit(self) -> None:
        self.error = None

    def propinitsol(self) -> None:
        self._guarded(self._begin_run)

    def propexitsol(self, restart: bool) -> None:
        self._is_on = False
        self._guarded(self._end_run)

    def proppresol(self, *arguments: Any) -> None:
        arguments[-1]["result"] = SCIP_RESULT.DIDNOTRUN

    def propresprop(self, *arguments: Any) -> Answer:
        return _ANSWERS[NOTHING]  # with SCIP's C API, a compiled callback takes this one's place

    def propexec(self, proptiming: int) -> Answer:
        # This runs several times a node, with cold caches: every Python call in it shows.
        if self._calls_to_skip:
            self._calls_to_skip -= 1
            return DID_NOT_RUN
        if not self._is_on:
            return DID_NOT_RUN
        try:
            if self._nodes is None:
                return self._first_run()
            outcome = self._nodes.propagate()
            if self._backs_off:
                self._count_in_trial(self._nodes, outcome)
            return _ANSWERS[outcome]
        except (Exception, KeyboardInterrupt) as error:
            return self._failed(error)

    def _begin_run(self) -> None:
        self._switch_on()
        is_alone = self.model.getParam("constraints/linear/propfreq") == -1
        self._backs_off = bool(self._options["backoff"]) and not is_alone
        self._trial_calls = self._trial_successes = self._pause = 0
        self._uses_gpu = bool(self._address) and would_use_gpu(
            api.count_nonzeros(self.model), str(self._options["backend"])
        )
        self._calls_to_skip = _FIRST_PAUSE if self._backs_off and not self._uses_gpu else 0

    def _end_run(self) -> None:
        self._stats, nodes, self._nodes = self.stats, self._nodes, None
        if nodes is not None:
            nodes.detach()

    def _first_run(self) -> Answer:
        model, options = self.model, self._engine_options()
        with_objective = bool(self._options["objective"])
        # At the root everything has changed and nothing needs a reason: a job for the GPU.
        made = Reductions()
        if self._uses_gpu and model.getDepth() == 0 and not model.inProbing():
            made = propagate_globally(take_snapshot(model, True), options, True, self._stats)
        if made.infeasible:
            return _ANSWERS[CUTOFF]
        began = perf_counter()
        if self._address:
            self._nodes = _core.NodePropagator(
                api.address_of(model),
                self._address,
                options["feasibility_tolerance"],
                model.getParam("numerics/boundstreps"),
                _WORK_PER_CALL,
                with_objective,
                self._AUDIT,
            )
        else:
            self._nodes = SweepingNodes(model, options)
        self._stats.extraction_seconds += perf_counter() - began
        outcome = self._nodes.propagate()
        return _ANSWERS[max(outcome, REDUCED if any(made) else NOTHING)]

    def _count_in_trial(self, nodes: Nodes, outcome: int) -> None:
        self._trial_calls += 1
        self._trial_successes += outcome != NOTHING
        if self._trial_calls < _TRIAL_CALLS:
            return
        if self._trial_successes >= _TRIAL_SUCCESSES:
            self._pause //= 4
        else:
            # Waking up costs a pass over the variables, so a pause must be worth that.
            self._pause = max(4 * self._pause, 4 * _TRIAL_CALLS + self.model.getNVars())
            self._calls_to_skip = self._pause
            nodes.rest()
        self._trial_calls = self._trial_successes = 0
