"""A `System` as a SCIP model of its own."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscipopt import Expr, ExprCons, Model, quicksum

from .._arrays import INFINITE, Reals
from ..errors import is_failure
from ..libscip import api
from ..libscip.settings import set_known
from ..libscip.solving import optimize_beside_threads
from .system import System

Optimizer = Callable[[Model], object]


class Submodel:
    """It has no objective. `named` gives it the user's names."""

    def __init__(self, system: System, named: bool = False) -> None:
        self.model = model = Model()
        model.hideOutput()
        set_known(model, {"numerics/feastol": system.origin.tolerance})
        is_binary = system.integer & (system.lower >= 0) & (system.upper <= 1)
        columns = zip(
            system.names if named else [""] * len(system.columns),
            np.select((is_binary, system.integer), ("B", "I"), "C").tolist(),
            system.lower.clip(-INFINITE, INFINITE).tolist(),
            system.upper.clip(-INFINITE, INFINITE).tolist(),
            strict=True,
        )
        self.variables: list[Any] = [model.addVar(*column) for column in columns]
        names = system.row_names if named else [""] * len(system.rows)
        for row in np.flatnonzero(system.has_sides).tolist():
            (self._add_linear if system.is_linear[row] else self._add_indicator)(
                system, row, names[row]
            )
        self._copy_the_rest(system)

    def solve(self, seconds: float, solve: Optimizer = optimize_beside_threads) -> str:
        """Return SCIP's status. It is "userinterrupt" after Ctrl-C, or "error" if SCIP gave up."""
        model = self.model
        model.setParam("limits/time", seconds)
        try:
            solve(model)
        except KeyboardInterrupt:  # it came while SCIP was not catching it
            return "userinterrupt"
        except Exception as error:
            if type(error) is not Exception or not is_failure(error):
                raise
            return "error"
        # A solve that ends before SCIP next looks at the signal has another status.
        scip = api.address_of(model)
        is_pressed = api.any_version() and api.call_any("SCIPpressedCtrlC", ctypes.c_uint, scip)
        status = "userinterrupt" if is_pressed else str(model.getStatus())
        is_doubtful = status == "optimal" and not self._passes(model.getSols()[0])
        return "unknown" if is_doubtful else status

    def point(self) -> Reals | None:
        """Return the best solution that passes a check on the constraints as they were given."""
        if (best := next(filter(self._passes, self.model.getSols()), None)) is None:
            return None
        return np.array([self.model.getSolVal(best, each) for each in self.variables], np.float64)

    def sum_of(self, columns: NDArray[np.integer[Any]], values: Reals) -> Any:
        terms = zip(columns.tolist(), values.tolist(), strict=True)
        return quicksum(value * self.variables[j] for j, value in terms)

    def _passes(self, solution: Any) -> bool:
        return bool(self.model.checkSol(solution, printreason=False, original=True))

    def _add_linear(self, system: System, row: int, name: str) -> None:
        lhs, rhs = float(system.lhs[row]), float(system.rhs[row])
        cons = self.model.addCons(ExprCons(Expr(), max(lhs, -INFINITE), min(rhs, INFINITE)), name)
        columns, values = system.entries(row)
        for j, value in zip(columns.tolist(), values.tolist(), strict=True):
            self.model.addCoefLinear(cons, self.variables[j], value)

    def _add_indicator(self, system: System, row: int, name: str) -> None:
        gate, value = self.variables[system.gates[row]], bool(system.gate_values[row])
        columns, values = system.entries(row)
        for sign, side in (1, system.rhs[row]), (-1, system.lhs[row]):
            if np.isfinite(side):
                inequality = self.sum_of(columns, sign * values) <= float(sign * side)
                self.model.addConsIndicator(inequality, gate, value, name=name)
                name = name and f"{name}_eqneg"  # as SCIP's reader calls the second side

    def _copy_the_rest(self, system: System) -> None:
        origin = system.origin
        if origin.constraints is None:
            return
        variables = dict(zip(system.columns.tolist(), self.variables, strict=True))
        variables.pop(-1, None)
        positions = [origin.positions[row][0] for row in system.rows[~system.has_sides].tolist()]
        positions += [position for column, position in origin.disjunctions if column in variables]
        origin.constraints.copy(positions, self.model, variables)
        self.model.setObjective(0.0)  # a variable that SCIP has added brings its cost along
