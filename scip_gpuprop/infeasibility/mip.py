"""The solves that are left to SCIP.

A row that holds much of the model, such as a budget, becomes their objective. That guides SCIP's
branching and heuristics, and lets it fix variables by their reduced costs.
"""

from typing import NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from .._arrays import Reals
from ..libscip.settings import set_known
from .limits import Limits
from .submodel import Submodel
from .system import System

_LEAST_SHARE = 0.25  # of the columns, in a row that becomes the objective
_MARGIN = 100  # tolerances between that row's side and the objective limit
_QUICK = {"separating/maxroundsroot": 5, "separating/maxrounds": 0, "presolving/maxrestarts": 0}


class Solved(NamedTuple):
    status: str
    point: Reals | None


def solve(system: System, limits: Limits, nodes: int, is_quick: bool) -> Solved:
    """Stop at the first solution. Unless SCIP has given up, the status tells why there is none."""
    limits.seconds_left()
    submodel = Submodel(system)
    model = submodel.model
    if (row := _budget_row(system)) is not None:
        side = _aim_at(submodel, system, row)
        model.setObjlimit(side + _MARGIN * system.origin.tolerance * max(1, abs(side)))
    if is_quick:
        model.setSeparating(SCIP_PARAMSETTING.FAST)
        model.setHeuristics(SCIP_PARAMSETTING.FAST)
        set_known(model, _QUICK)
    model.setParam("limits/solutions", 1)
    return _run(submodel, limits, nodes)


def nearest_point(system: System, limits: Limits, nodes: int) -> Reals | None:
    """Return a point that comes near to meeting the budget row, and meets all the others."""
    if (row := _budget_row(system)) is None:
        return None
    others = np.arange(len(system.rows)) != row
    submodel = Submodel(system.subset(others, np.ones(len(system.columns), np.bool_)))
    _aim_at(submodel, system, row)
    return _run(submodel, limits, nodes).point


def _budget_row(system: System) -> int | None:
    """Return the longest inequality, if it is long and its activity cannot fall without end."""
    signs = np.where(np.isinf(system.lhs), 1, -1)[system.entry_rows] * system.matrix.data
    indices = system.matrix.indices
    ends = np.where(signs > 0, system.lower[indices], system.upper[indices])
    fits = system.is_linear & (np.isinf(system.lhs) != np.isinf(system.rhs))
    lengths = np.diff(system.matrix.indptr) * (fits & (system.row_sums(np.isinf(ends)) == 0))
    is_long = lengths.max(initial=0) > _LEAST_SHARE * len(system.columns)
    return int(lengths.argmax()) if is_long else None


def _aim_at(submodel: Submodel, system: System, row: int) -> float:
    """Return the objective's value at the row's side."""
    sign, side = (1, system.rhs[row]) if np.isinf(system.lhs[row]) else (-1, system.lhs[row])
    columns, values = system.entries(row)
    submodel.model.setObjective(submodel.sum_of(columns, sign * values))
    return float(sign * side)


def _run(submodel: Submodel, limits: Limits, nodes: int) -> Solved:
    submodel.model.setParam("limits/totalnodes", int(min(nodes, limits.nodes + 1)))
    status = submodel.solve(limits.seconds_left())
    if status == "userinterrupt":
        raise KeyboardInterrupt
    if status == "error":
        return Solved(status, None)
    limits.nodes -= submodel.model.getNTotalNodes()
    return Solved("infeasible" if status == "inforunbd" else status, submodel.point())
