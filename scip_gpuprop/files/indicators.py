"""Where a file's indicators differ from SCIP's.

SCIP's readers cannot take reversed ones, or those on general variables. And SCIP gives each a slack
variable, of which the file's author knows nothing.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

from .._arrays import Flags, Reals
from ..libscip import originals
from ..problem import Problem
from .checks import FaultError

# A row and a column as SCIP read them; the column's value; whether that implies the row; whether
# the row implies it; the line.
Indicator = tuple[str, str, bool, bool, bool, int]
Terms = list[tuple[Any, float]]
Side = tuple[int, float]  # sign * activity <= bound


def add_indicators(model: Model, indicators: Sequence[Indicator], names: dict[str, str]) -> None:
    """Put each row under its indicator. `names` has the rows' own names, and gets the new ones."""
    if not indicators:
        return
    variables = {variable.name: variable for variable in model.getVars()}
    rows = {row.name: row for row in model.getConss(False) if row.isLinear()}
    for _, column, *_ in indicators:
        _make_binary(model, variables[column])
    for written, column, value, implies_row, follows_from_row, line in indicators:
        row, name = rows[written], names.get(written, written) or f"indicator_{line}"
        terms = list(zip(model.getConsVars(row) or [], model.getConsVals(row) or [], strict=True))
        both = (1, model.getRhs(row)), (-1, -model.getLhs(row))
        sides = [side for side in both if not model.isInfinity(side[1])]
        implied = [(value, side) for side in sides if implies_row]
        if follows_from_row:
            implied.append((not value, _negation(terms, sides, line)))
        activity = quicksum(factor * variable for variable, factor in terms)
        for number, (active, (sign, bound)) in enumerate(implied):
            if number == 0:
                model.chgLhs(row, -model.infinity())
                model.chgRhs(row, bound if sign > 0 else model.infinity())
                if sign < 0:
                    model.chgLhs(row, -bound)
                linear, own = written, name
            else:
                linear, own = f"gpuprop#{line}_{len(names)}", f"{name}_{number + 1}"
                model.addCons(sign * activity <= bound, name=linear)
            if linear != own:
                names[linear] = own
            originals.add_indicator(model, f"ind_{own}", column, active, linear)


def _make_binary(model: Model, variable: Any) -> None:
    if variable.vtype() != "BINARY":
        model.chgVarLb(variable, max(math.ceil(variable.getLbOriginal()), 0))
        model.chgVarUb(variable, min(math.floor(variable.getUbOriginal()), 1))
        model.chgVarType(variable, "B")


def _negation(terms: Terms, sides: list[Side], line: int) -> Side:
    """A strict inequality has an exact form only where the activity is an integer."""
    is_integral = all(
        factor == 0 or (factor.is_integer() and variable.vtype() != "CONTINUOUS")
        for variable, factor in terms
    )
    if len(sides) != 1 or not is_integral:
        raise FaultError(
            f"line {line}: an indicator that follows from its row needs one inequality with "
            "integer coefficients and variables; write each direction with '->'"
        )
    sign, bound = sides[0]
    return -sign, -(math.floor(bound) + 1)


def are_slacks(problem: Problem) -> Flags:
    return np.array([name.startswith("indslack_") for name in problem.names], np.bool_)


def with_slacks(problem: Problem, point: Reals) -> Reals:
    """Give each slack that is NaN the least value that its row allows, if the rest is known."""
    slacks = np.flatnonzero(np.isnan(point) & are_slacks(problem))
    if not slacks.size:
        return point
    filled = point.copy()
    filled[slacks] = 0
    entries = problem.matrix[:, slacks].tocoo()
    rows, activities = entries.row, np.asarray(problem.matrix @ filled)
    sides = np.where(entries.data < 0, problem.rhs[rows], problem.lhs[rows])
    needed = (sides - activities[rows]) / entries.data
    with np.errstate(invalid="ignore"):  # NaN is passed on
        np.maximum.at(filled, slacks[entries.col], needed)
    return filled
