"""What the three plugins share: options, statistics, and safety from their own failures."""

import logging
from collections.abc import Callable
from typing import Any, ClassVar

from pyscipopt import SCIP_RESULT, SCIP_STAGE

from ..libscip.snapshot import Reductions
from ..options import EngineKeywords
from . import parameters
from .parameters import Value
from .stats import Stats

Answer = dict[str, int]

DID_NOT_RUN: Answer = {"result": SCIP_RESULT.DIDNOTRUN}

NOTHING, REDUCED, CUTOFF = range(3)
"""What came of a call at a node: ``NodePropagator::Outcome``."""

_logger = logging.getLogger("scip_gpuprop")


class Plugin:
    model: Any
    _PREFIX: ClassVar[str]

    def _configure(self, **options: Value) -> None:
        parameters.validate(options)
        self._options = options
        self._has_parameters = False
        self._is_on = False
        self._stats = Stats()
        self.error: Exception | None = None

    @property
    def stats(self) -> Stats:
        """What this plugin has done so far."""
        return self._stats + Stats()

    def attach(self) -> None:
        """After including the plugin by hand, add its SCIP parameters."""
        if self.model is None or self.model.getStage() != SCIP_STAGE.PROBLEM:
            raise ValueError("call attach after including the plugin, and before the solve")
        if not self._has_parameters:
            self._has_parameters = parameters.add(self.model, self._PREFIX, self._options)

    def _switch_on(self) -> None:
        """Begin a solve, or a stage of one, with the options as they now stand."""
        if self._has_parameters:
            self._options = {n: self.model.getParam(f"{self._PREFIX}/{n}") for n in self._options}
        parameters.validate(self._options)
        if hasattr(self.model, "isExact") and self.model.isExact():
            _logger.warning("%s stays out: SCIP is in exact solving mode", self._PREFIX)
        else:
            self._is_on = self.error is None

    def _guarded(self, action: Callable[[], Answer | None]) -> Answer:
        """Run a callback's body. PySCIPOpt would swallow an exception and abort the solve."""
        try:
            return action() or DID_NOT_RUN
        except (Exception, KeyboardInterrupt) as error:
            return self._failed(error)

    def _failed(self, error: Exception | KeyboardInterrupt) -> Answer:
        if isinstance(error, KeyboardInterrupt):
            self.model.interruptSolve()
            return DID_NOT_RUN
        self.error, self._is_on = error, False
        cause = f"{type(error).__name__}: {error}"
        if self._options["strict"]:
            _logger.error("%s failed: %s", self._PREFIX, cause)
            raise error
        _logger.error("%s failed and is switched off: %s", self._PREFIX, cause)
        _logger.debug("where it failed", exc_info=error)
        return DID_NOT_RUN

    def _engine_options(self) -> EngineKeywords:
        model = self.model
        return {
            "backend": str(self._options["backend"]),
            "threads": int(self._options["threads"]) or None,
            "feasibility_tolerance": min(model.feastol(), 0.1),
            "time_limit": max(0.0, model.getParam("limits/time") - model.getSolvingTime()),
        }


def presolve_answer(*parts: Reductions) -> Answer:
    answer = {
        "nnewchgbds": sum(part.tightenings for part in parts),
        "nnewfixedvars": sum(part.fixings for part in parts),
        "nnewaggrvars": sum(part.aggregations for part in parts),
    }
    found = SCIP_RESULT.SUCCESS if any(answer.values()) else SCIP_RESULT.DIDNOTFIND
    infeasible = any(part.infeasible for part in parts)
    return answer | {"result": SCIP_RESULT.CUTOFF if infeasible else found}
