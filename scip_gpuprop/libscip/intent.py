"""What a model's settings say about its user's aims."""

from pyscipopt import SCIP_STAGE, Model

from . import api, inventory
from .extraction import take_snapshot
from .settings import setting

_OUR_PLUGINS = {
    *("gpugate", "gpuhistory", "gpuprobing", "gpuprogress", "gpuprop", "gpusearch", "gpusetup")
}


def wants_duals(model: Model) -> bool:
    """Whether presolving or propagation is off in an LP, or under a pricer.

    That is how SCIP is told to keep the duals, which a tightened bound would take from its row.
    """
    presolves = setting(model, "presolving/maxrounds", -1) != 0
    propagates = (
        setting(model, "constraints/linear/propfreq", 1) != -1
        and setting(model, "propagating/maxroundsroot", -1) != 0
    )
    if presolves and propagates:
        return False
    columns = take_snapshot(model, transformed=model.getStage() != SCIP_STAGE.PROBLEM)
    return not (columns.integer & (columns.lower < columns.upper)).any() or api.has_pricer(model)


def counts_solutions(model: Model) -> bool:
    return setting(model, "constraints/countsols/active", False)


def has_further_columns(model: Model) -> bool:
    """Whether the model is only the master problem, of a pricer or of Benders decomposition."""
    return setting(model, "constraints/benders/active", False) or api.has_pricer(model)


def needs_every_solution_from_scip(model: Model) -> bool:
    return setting(model, "reoptimization/enable", False) or has_further_columns(model)


def may_pause(model: Model) -> bool:
    """Whether a solution in presolving would stop the solve, or it stops before the root."""
    counts = (setting(model, f"limits/{name}", -1) for name in ("solutions", "bestsol"))
    nodes = (setting(model, f"limits/{name}", -1) for name in ("nodes", "totalnodes"))
    has_target = abs(setting(model, "limits/primal", 1e99)) < model.infinity()
    return max(counts) >= 0 or not all(nodes) or has_target


def allows_dual_reductions(model: Model) -> bool:
    """Whether presolving may cut off solutions. A user who adds rows later must not let it."""
    switches = "misc/allowstrongdualreds", "misc/allowweakdualreds"
    presolves = setting(model, "presolving/maxrounds", -1) != 0
    return presolves and any(setting(model, name, True) for name in switches)


def users_plugins(model: Model) -> dict[str, list[str]] | None:
    """Return their names by `inventory.KINDS`, or None if SCIP cannot be asked."""
    if (added := inventory.added_plugins(model)) is None:
        return None
    found: dict[str, list[str]] = {}
    for kind, name in added:
        if name not in _OUR_PLUGINS:
            found.setdefault(kind, []).append(name)
    return found


def has_heuristics_off(model: Model) -> bool:
    usual = "trivial", "rounding", "shifting", "feaspump"
    return all(setting(model, f"heuristics/{name}/freq", -1) == -1 for name in usual)


# For each kind of plugin: the parameter that turns one off, its value then, and some of SCIP's
# own that are off by default.
_SWITCHES = {
    "presolving": ("maxrounds", 0, ("boundshift", "dualagg", "redvub", "stuffing")),
    "heuristics": ("freq", -1, ("dins", "localbranching", "mutation", "octane")),
}


def is_on_by_emphasis(model: Model, prefix: str) -> bool:
    """Whether a plugin that was included as off runs only because of an aggressive setting.

    ``setPresolve`` and ``setHeuristics`` then turn on every plugin, SCIP's own idle ones with ours.
    """
    kind = prefix.split("/")[0]
    switch, off, idle = _SWITCHES[kind]
    if any(setting(model, f"{kind}/{name}/{switch}", off) == off for name in idle):
        return False
    name = f"{prefix}/{switch}"
    if (value := setting(model, name, None)) is None:  # it was included under another name
        return False
    model.resetParam(name)
    default = model.getParam(name)
    model.setParam(name, value)
    return bool(default == off)
