"""A call of ``optimize()``, and what can be asked about its end."""

import os

from pyscipopt import Model

from . import api
from .intent import has_further_columns
from .messages import prints_through_python
from .settings import TemporaryValue, seconds_left, setting
from .snapshot import LINEAR_KINDS

_OUT_OF_RESOURCES = "timelimit", "memlimit", "userinterrupt"
_AIMS = "gaplimit", "sollimit", "bestsollimit", "primallimit", "duallimit"
_CATCHES_CTRL_C = "misc/catchctrlc"

_catcher: dict[int, object] = {}  # by process, since a forked child has none of its parent's solves


def optimize_beside_threads(model: Model) -> None:
    """Release the GIL, unless SCIP prints through Python or a subclass has its own method.

    Each solve that catches Ctrl-C restores the handler that it found, so two that overlap would
    leave SCIP's behind. Only the first one therefore catches it.
    """
    catching, token = TemporaryValue(_CATCHES_CTRL_C), object()
    try:
        catches = setting(model, _CATCHES_CTRL_C, False)
        if catches and _catcher.setdefault(os.getpid(), token) is not token:
            catching.set(model, False)
        if type(model).optimize is not Model.optimize or prints_through_python():
            model.optimize()
        else:
            model.optimizeNogil()
    finally:
        if _catcher.get(os.getpid()) is token:
            del _catcher[os.getpid()]
        catching.put_back(model)


def was_cut_short(model: Model) -> bool:
    """Whether the solve has stopped for lack of time or memory, or on request."""
    return model.getStatus() in _OUT_OF_RESOURCES


def has_met_its_aim(model: Model) -> bool:
    """A limit on nodes is not one of these: it is a way to pause, and then to add rows."""
    return model.getStatus() in _AIMS


def is_cut_short(model: Model) -> bool:
    """As `was_cut_short`, during the solve."""
    if api.is_solved(model):
        return False
    return (api.is_stopped(model) and was_cut_short(model)) or seconds_left(model) == 0


def doubt_about(model: Model) -> str | None:
    """Say why the result of a solve should not be trusted."""
    best = model.getBestSol() if model.getNSols() else None
    if best is None or model.getStatus() == "unbounded" or has_further_columns(model):
        return None
    if not model.checkSol(best, printreason=False, original=True):
        return (
            "SCIP's best solution violates the original model by more than numerics/feastol; "
            "model.checkSol(model.getBestSol(), original=True) prints where"
        )
    if model.getStatus() == "optimal" and _has_unbounded_root(model):
        return "SCIP reports an optimum, but its root had no dual bound: the model may be unbounded"
    return None


def _has_unbounded_root(model: Model) -> bool:
    """Of a model with linear constraints alone."""
    sign = -1 if model.getObjectiveSense() == "maximize" else 1
    is_open = model.getNNodes() > 1 and model.isInfinity(-sign * model.getDualboundRoot())
    has_lp = is_open and model.getNLPs() > 0 and setting(model, "lp/solvefreq", 1) >= 0
    return bool(has_lp) and all(c.getConshdlrName() in LINEAR_KINDS for c in model.getConss(False))
