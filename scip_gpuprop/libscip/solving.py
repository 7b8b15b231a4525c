"""A call of ``optimize()``, and what can be asked about its end."""

from pyscipopt import Model

from . import api
from .intent import has_further_columns
from .messages import prints_through_python
from .settings import seconds_left

_OUT_OF_RESOURCES = "timelimit", "memlimit", "userinterrupt"
_AIMS = "gaplimit", "sollimit", "bestsollimit", "primallimit", "duallimit"
_SOLVED = "optimal", "infeasible", "unbounded", "inforunbd"


def optimize_beside_threads(model: Model) -> None:
    """Release the GIL, unless SCIP prints through Python or a subclass has its own method."""
    if type(model).optimize is not Model.optimize or prints_through_python():
        model.optimize()
    else:
        model.optimizeNogil()


def was_cut_short(model: Model) -> bool:
    """Whether the solve has stopped for lack of time or memory, or on request."""
    return model.getStatus() in _OUT_OF_RESOURCES


def has_met_its_aim(model: Model) -> bool:
    """A limit on nodes is not one of these: it is a way to pause, and then to add rows."""
    return model.getStatus() in _AIMS


def is_cut_short(model: Model) -> bool:
    """As `was_cut_short`, during the solve."""
    if model.getStatus() in _SOLVED:  # which SCIPisStopped would overwrite
        return False
    return (api.is_stopped(model) and was_cut_short(model)) or seconds_left(model) == 0


def best_breaks_original(model: Model) -> bool:
    best = model.getBestSol() if model.getNSols() else None
    if best is None or model.getStatus() == "unbounded" or has_further_columns(model):
        return False
    return not model.checkSol(best, printreason=False, original=True)
