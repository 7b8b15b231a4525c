"""A dual bound of ours into SCIP, and a root LP that another thread ends."""

import ctypes
from collections.abc import Callable
from threading import Event, Thread

from pyscipopt import SCIP_STAGE, Model

from . import api
from .settings import setting

_MARGIN = 1e-6  # of a limit on the gap, which SCIP tests on its own sums
_EPSILON = 2e-9  # by which SCIP wants a gap to be below its limit
_ROUND_OFF = 1e-13  # of a change of scale
_SECONDS_BETWEEN_POLLS = 0.02


def gap_limits(model: Model) -> tuple[float, float] | None:
    """Return a relative and an absolute gap, either of which surely ends the solve."""
    limits = [setting(model, f"limits/{name}", 0.0) for name in ("gap", "absgap")]
    relative, absolute = (limit * (1 - _MARGIN) - _EPSILON for limit in limits)
    return (relative, absolute) if max(relative, absolute) > 0 and api.any_version() else None


def in_users_terms(model: Model, bound: float) -> float:
    """For a bound on the costs of the transformed problem."""
    factor, offset = api.objective_terms(model)
    return factor * (bound - _ROUND_OFF * abs(bound) * (abs(factor) != 1)) + offset


def give_dual_bound(model: Model, bound: float) -> None:
    """In the user's terms. SCIP can take none once its tree has leaves."""
    if api.any_version() is None or api.is_solved(model):
        return
    scip, stage, real = api.address_of(model), model.getStage(), ctypes.c_double
    if stage not in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.PRESOLVED, SCIP_STAGE.SOLVING):
        return
    factor, offset = api.objective_terms(model)
    values = bound, model.getPrimalbound(), model.getDualbound()
    ours, primal, scips = ((value - offset) / factor for value in values)
    if (ours := min(ours, primal)) <= scips or model.isInfinity(abs(ours)):
        return
    if stage != SCIP_STAGE.SOLVING:  # where SCIP 9 and 10 take the transformed scale
        api.call_any("SCIPupdateLocalDualbound", ctypes.c_int, scip, real(ours))
    elif not model.getNLeaves():
        _, children, siblings = model.getOpenNodes()
        for node in filter(None, (*children, *siblings, model.getCurrentNode())):
            model.updateNodeLowerbound(node, ours)


class Interrupter:
    """A thread that ends the solve, inside an LP too. Use it only while the stage is SOLVING."""

    def __init__(self, model: Model, is_due: Callable[[], object]) -> None:
        self._scip, self._is_due, self._has_ended = api.address_of(model), is_due, Event()
        self._has_interrupted = False
        self._thread = Thread(target=self._watch, name="gpugap", daemon=True)
        self._thread.start()

    def end(self) -> bool:
        """Return whether it has interrupted the solve."""
        self._has_ended.set()
        self._thread.join()
        if self._has_interrupted:
            api.call_any("SCIPinterruptLP", ctypes.c_int, self._scip, ctypes.c_uint(0))
        return self._has_interrupted

    def _watch(self) -> None:
        while not (self._has_interrupted or self._has_ended.wait(_SECONDS_BETWEEN_POLLS)):
            if self._is_due():
                self._has_interrupted = True
                api.call_any("SCIPinterruptSolve", ctypes.c_int, self._scip)
                api.call_any("SCIPinterruptLP", ctypes.c_int, self._scip, ctypes.c_uint(1))
