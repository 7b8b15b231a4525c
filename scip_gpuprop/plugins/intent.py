"""What a model's settings say about its user's aims."""

from pyscipopt import Model

from ..libscip import api
from ..libscip.extraction import take_snapshot


def wants_duals(model: Model) -> bool:
    """Whether presolving or propagation is off in an LP, or under a pricer.

    That is how SCIP is told to keep the duals, which a tightened bound would take from its row.
    """
    presolves = model.getParam("presolving/maxrounds") != 0
    propagates = (
        model.getParam("constraints/linear/propfreq") != -1
        and model.getParam("propagating/maxroundsroot") != 0
    )
    if presolves and propagates:
        return False
    columns = take_snapshot(model, transformed=True)
    return not (columns.integer & (columns.lower < columns.upper)).any() or api.has_pricer(model)


def is_on_by_emphasis(model: Model, prefix: str) -> bool:
    """Whether a presolver that was included as off runs only because of ``setPresolve``.

    Its aggressive setting turns on every presolver, SCIP's own idle ones with ours.
    """
    idle = "boundshift", "dualagg", "redvub", "stuffing"
    if not all(model.getParam(f"presolving/{name}/maxrounds") for name in idle):
        return False
    name = f"{prefix}/maxrounds"
    if (rounds := model.getParams().get(name)) is None:  # it was included under another name
        return False
    model.resetParam(name)
    default = model.getParam(name)
    model.setParam(name, rounds)
    return bool(default == 0)
