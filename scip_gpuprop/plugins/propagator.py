"""The propagator: local bounds at the nodes of the search tree."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pyscipopt import SCIP_PROPTIMING, SCIP_RESULT, SCIP_STAGE, Model, Prop

from .. import _core
from ..libscip import api
from ..libscip.callbacks import DID_NOT_RUN, Answer, callback, stage_callback
from ..libscip.extraction import take_snapshot
from ..libscip.settings import setting
from ..sweeping import SweepingNodes
from .plugin import Plugin
from .presolver import propagate_globally
from .stats import Stats

NAME = "gpuprop"
_SETUP_NAME = "gpusetup"
_DESCRIPTION = "incremental propagation of linear constraints"
_AFTER_THE_CONSTRAINT_HANDLERS, _LAST = -1, -500_000_000


@dataclass(frozen=True)
class NodeParameters:
    work_per_call: int = 2_000_000  # a few milliseconds, so that SCIP sees its limits
    first_pause: int = 2_000  # a solve that ends within so many calls has no time to gain
    share: float = 0.05  # of SCIP's work, of which the next two are low estimates
    work_per_iteration: int = 2_000
    work_per_node: int = 20_000
    keeps_explanations: bool = False  # for tests


class GpuPropagator(Plugin, Prop):
    """Propagates the linear constraints at nodes, and explains its deductions to SCIP.

    `enable` includes it. By hand, call `attach` after ``includeProp``: SCIP takes compiled
    callbacks only before the solve. Without them it sweeps all rows now and then, with no reasons.
    Included by hand, it takes the GIL at each call.

    Parameters
    ----------
    backend, threads
        As for `Engine`. Only the root is ever large enough for a GPU, or for threads.
    objective
        Whether the cutoff bound is one more row, where SCIP allows that. Default True.
    backoff
        Whether to skip the first 2,000 calls, and pause while little is found. Default True.
        It never pauses while ``constraints/linear/propfreq`` is -1.
    strict
        Whether a failure is raised from the solve, or only switches the plugin off. Default False.

    Attributes
    ----------
    stats
        See `Stats`.
    error
        The exception that switched it off, or None.
    """

    _PREFIX = "propagating/gpuprop"

    def __init__(
        self,
        *,
        backend: str = "auto",
        threads: int | None = None,
        objective: bool = True,
        backoff: bool = True,
        strict: bool = False,
        _parameters: NodeParameters | None = None,
    ) -> None:
        self._parameters = _parameters or NodeParameters()
        self._configure(
            backend=backend,
            threads=0 if threads is None else threads,
            objective=objective,
            backoff=backoff,
            strict=strict,
        )
        self._nodes: _core.NodeCallbacks | SweepingNodes = SweepingNodes()
        self._has_gpu_job = self._owes_interrupt = False

    @property
    def stats(self) -> Stats:
        """What this plugin has done so far."""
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
        if api.library() and isinstance(self._nodes, SweepingNodes):
            address = api.find_propagator(self.model, NAME, self)
            if not address:
                raise ValueError(f"the propagator must be included under the name {NAME!r}")
            self._nodes = _core.NodeCallbacks(api.address_of(self.model), address)

    @stage_callback
    def propinit(self) -> None:
        self.error = None

    @stage_callback
    def propinitsol(self) -> None:
        self._switch_on()
        if not self._is_on:
            return
        model, options, tuning = self.model, self._engine_options(), self._parameters
        is_compiled = isinstance(self._nodes, _core.NodeCallbacks)
        self._has_gpu_job = is_compiled and options.backend == "cuda"
        backoff, pace = _core.Backoff(), None
        if self._options["backoff"] and setting(model, "constraints/linear/propfreq", 1) != -1:
            backoff = _core.Backoff(
                0 if self._has_gpu_job else tuning.first_pause, model.getNVars()
            )
            per_iteration = tuning.work_per_iteration + (model.getNVars() + model.getNConss()) / 4
            pace = _core.Progress(tuning.share * per_iteration, tuning.share * tuning.work_per_node)
        if isinstance(self._nodes, SweepingNodes):
            self._nodes.begin(model, options, backoff)
            return
        self._nodes.begin(
            options.feasibility_tolerance,
            setting(model, "numerics/boundstreps", 0.05),
            tuning.work_per_call,
            bool(self._options["objective"]),
            tuning.keeps_explanations,
            backoff,
            pace,
        )
        if self._has_gpu_job:
            self._nodes.send_next_call_to_python()

    @stage_callback
    def propexitsol(self, restart: bool) -> None:
        self._switch_off()

    @callback
    def proppresol(self, *arguments: Any) -> None:
        arguments[-1]["result"] = SCIP_RESULT.DIDNOTRUN

    @callback
    def propresprop(self, *arguments: Any) -> Answer:
        return {"result": SCIP_RESULT.DIDNOTFIND}

    @callback
    def propexec(self, proptiming: int) -> Answer:
        """A compiled propagator comes here only for the GPU's job or after a failure."""
        if self._owes_interrupt:
            self._stop_solve()
        if not self._is_on:
            return DID_NOT_RUN
        has_reduced = False
        if self._has_gpu_job:
            self._has_gpu_job, model = False, self.model
            # At the root everything has changed and nothing needs a reason.
            if model.getDepth() == 0 and not model.inProbing():
                snapshot = take_snapshot(model, transformed=True, keeps_margins=True)
                made = propagate_globally(snapshot, self._engine_options(), True, self._stats)
                if made.infeasible:
                    return {"result": SCIP_RESULT.CUTOFF}
                has_reduced = any(made)
        result = self._nodes.call()
        is_hidden = has_reduced and result != SCIP_RESULT.CUTOFF
        return {"result": SCIP_RESULT.REDUCEDDOM if is_hidden else result}

    def _stop_solve(self) -> None:
        """SCIP refuses an interrupt while it sets up the tree, so the next call makes up for it."""
        super()._stop_solve()
        stage = SCIP_STAGE.SOLVED if self.model is None else self.model.getStage()
        self._owes_interrupt = stage == SCIP_STAGE.INITSOLVE
        if self._owes_interrupt and isinstance(self._nodes, _core.NodeCallbacks):
            self._nodes.send_next_call_to_python()

    def _switch_off(self) -> None:
        super()._switch_off()
        self._owes_interrupt = False
        self._nodes.end()


def include(
    model: Model, propagator: GpuPropagator, freq: int, after_presolving: Callable[[], None]
) -> None:
    """Include a compiled propagator where that can be done, and else the Python one itself.

    Of all plugins, only a propagator is called after SCIP's long search for symmetry.
    """
    name, description, priority = NAME, _DESCRIPTION, _AFTER_THE_CONSTRAINT_HANDLERS
    vars(propagator)["propexitpre"] = after_presolving
    if api.library():
        propagator._nodes = _core.NodeCallbacks(  # noqa: SLF001
            api.address_of(model), name, description, priority, freq, propagator
        )
        name, description, priority, freq = _SETUP_NAME, f"sets up {NAME} for each run", _LAST, -1
    timing = SCIP_PROPTIMING.BEFORELP
    model.includeProp(
        propagator, name, description, _LAST, 0, timing, priority=priority, freq=freq, delay=True
    )
