"""The constraints behind the rows of an original problem."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum
from pyscipopt.scip import ExprCons

from .._arrays import Flags, Reals
from .._csr import Csr
from .constraints import Constraints
from .snapshot import LINEAR_KINDS


def rows_of_indicators(model: Model) -> Flags:
    """Return for each row whether it is the linear part of an indicator constraint."""
    view = Constraints(model)
    parts = [view.indicator(i).linear for i, kind in enumerate(view.kinds) if kind == "indicator"]
    return np.isin(list(_constraints_of_rows(model)), parts)


def replace_rows(model: Model, rows: Iterable[int], matrix: Csr, lhs: Reals, rhs: Reals) -> None:
    """Each becomes a linear constraint of the same name, since other kinds cannot be changed."""
    variables, constraints = model.getVars(), list(_constraints_of_rows(model).values())
    for row in rows:
        old, span = constraints[row], slice(*matrix.indptr[row : row + 2])
        terms = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        sides = (float(side) if np.isfinite(side) else None for side in (lhs[row], rhs[row]))
        model.addCons(
            ExprCons(quicksum(value * variables[j] for j, value in terms), *sides),
            old.name,
            initial=old.isInitial(),
            separate=old.isSeparated(),
            enforce=old.isEnforced(),
            dynamic=old.isDynamic(),
            removable=old.isRemovable(),
        )
        model.delCons(old)


def _constraints_of_rows(model: Model) -> dict[int, Any]:
    """By their positions in the model. Keep in step with ``Extraction::reason_to_skip``."""
    return {
        position: cons
        for position, cons in enumerate(model.getConss(False))
        if cons.getConshdlrName() in LINEAR_KINDS and cons.isChecked() and cons.isPropagated()
        if not (cons.isModifiable() or cons.isLocal())
    }
