"""Extraction and hand-back through PySCIPOpt's public methods, in place of the C API."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyscipopt import Heur, Model

from .. import _core
from .._arrays import INFINITE, Indices, Reals
from .api import weakly
from .snapshot import LINEAR_KINDS, Objective, Reductions, Rows, Snapshot

# The value that active variables get while a representation is sought. A power of two scales
# exactly, and a large one keeps a constant from swallowing a coefficient.
_PROBE_VALUE = 2.0**30

Affine = tuple[dict[int, float], float]
"""Coefficients by column, and a constant."""


class PublicSnapshot:
    def __init__(self, model: Model, transformed: bool, keeps_margins: bool = False) -> None:
        self._keeps_margins = keeps_margins and transformed
        self._model, self.is_transformed = weakly(model), transformed
        self.variables = [
            var for var in model.getVars(transformed) if not (transformed and var.isDeletable())
        ]
        # A solve passes its reductions on to the global bounds of the original variables.
        lower = [v.getLbGlobal() if transformed else v.getLbOriginal() for v in self.variables]
        upper = [v.getUbGlobal() if transformed else v.getUbOriginal() for v in self.variables]
        self.lower, self.upper = self.lower_from_scip(lower), self.upper_from_scip(upper)
        self.integer = np.array([_is_integral(var) for var in self.variables], dtype=np.bool_)
        self._skipped: Counter[str] = Counter()
        self._constraints: list[Any] = []

    def lower_from_scip(self, values: Any) -> Reals:
        """Keep in step with ``Extraction::lower_from_scip``."""
        array, infinite = np.array(values, dtype=np.float64), self._model.infinity()
        cases = array >= infinite, array <= -min(infinite, INFINITE), array >= INFINITE
        return np.select(cases, (np.inf, -np.inf, INFINITE / 10), array)

    def upper_from_scip(self, values: Any) -> Reals:
        return -self.lower_from_scip(np.negative(values, dtype=np.float64))

    def rows(self) -> Rows:
        model = self._model
        usable = [cons for cons in model.getConss(self.is_transformed) if self._is_usable(cons)]
        terms = [
            list(zip(model.getConsVars(cons) or (), model.getConsVals(cons) or (), strict=True))
            for cons in usable
        ]
        known: dict[int, Affine | None] = {
            var.ptr(): ({j: 1.0}, 0.0) for j, var in enumerate(self.variables)
        }
        others = {var.ptr(): var for row in terms for var, _ in row if var.ptr() not in known}
        known |= self._represent(others)

        start, constants = [0], []
        columns: list[int] = []
        values: list[float] = []
        for cons, row in zip(usable, terms, strict=True):
            total = self._sum([(known[var.ptr()], value) for var, value in row])
            if total is None:
                self._skipped["unresolved"] += 1
                continue
            self._constraints.append(cons)
            columns += total[0].keys()
            values += total[0].values()
            start.append(len(columns))
            constants.append(total[1])
        sides = np.array([self._sides(cons) for cons in self._constraints]).reshape(-1, 2)
        margins = self._lost_margins(constants) if self._keeps_margins else 0
        lhs = self.lower_from_scip(sides[:, 0] - constants - margins)
        rhs = self.upper_from_scip(sides[:, 1] - constants + margins)
        indices = np.array(start, np.int32), np.array(columns, np.int32)
        return Rows(*indices, np.array(values, np.float64), lhs, rhs)

    def objective(self) -> Objective:
        values = np.array([var.getObj() for var in self.variables], np.float64)
        return Objective.of(self._model, self.is_transformed, values)

    def logic(self) -> bytes:
        """PySCIPOpt does not show these constraints."""
        return b""

    def logic_groups(self) -> bytes:
        return b""

    def skipped(self) -> dict[str, int]:
        return dict(sorted(self._skipped.items()))

    def column_names(self) -> list[str]:
        return [_name_of(var) for var in self.variables]

    def row_names(self) -> list[str]:
        return [_name_of(cons) for cons in self._constraints]

    def solution_values(self, of_lp: bool) -> Reals:
        solution = None if of_lp else best_solution(self._model)
        return np.array(
            [self._model.getSolVal(solution, var) for var in self.variables], np.float64
        )

    def values_in(self, other: Snapshot, values: Reals) -> Reals:
        assert isinstance(other, PublicSnapshot)
        with self._solution(values, None) as solution:
            return np.array([solution[var] for var in other.variables], np.float64)

    def is_solution(self, values: Reals) -> bool:
        with self._solution(values, None) as solution:
            return all(
                self._model.checkSol(solution, printreason=False, original=original)
                for original in (False, True)
            )

    def try_solution(self, values: Reals, finder: str | None) -> bool:
        with self._solution(values, finder) as solution:
            is_feasible = bool(self._model.checkSol(solution, printreason=False, original=True))
            if is_feasible and finder:
                self._model.trySol(solution, printreason=False, free=False)
        return is_feasible

    def hand_back_bounds(self, columns: Indices, lower: Reals, upper: Reals) -> Reductions:
        model, tightenings, fixings = self._model, 0, 0
        for j in columns.tolist():
            var, infeasible = self.variables[j], False
            if lower[j] == upper[j] and var.isActive() and abs(lower[j]) < model.infinity():
                infeasible, done = model.fixVar(var, lower[j])
                fixings += done
            else:
                infeasible, taken = self.tighten(j, lower[j], upper[j])
                tightenings += taken
            if infeasible:
                return Reductions(True, tightenings, fixings)
        return Reductions(False, tightenings, fixings)

    def tighten(self, column: int, lower: float, upper: float) -> tuple[bool, int]:
        """Tighten local bounds. Return whether that is infeasible, and how many SCIP took."""
        var, taken = self.variables[column], 0
        for is_tighter, tighten, bound in (
            (lower > var.getLbLocal(), self._model.tightenVarLb, lower),
            (upper < var.getUbLocal(), self._model.tightenVarUb, upper),
        ):
            infeasible, done = (
                tighten(var, bound)
                if is_tighter and abs(bound) < self._model.infinity()
                else (False, False)
            )
            taken += done
            if infeasible:
                return True, taken
        return False, taken

    @contextmanager
    def _solution(self, values: Reals, finder: str | None) -> Iterator[Any]:
        model, credited = self._model, None
        if finder:
            credited = Heur()
            credited.name = finder  # by which PySCIPOpt looks it up
        solution = (model.createSol if self.is_transformed else model.createOrigSol)(credited)
        try:
            for j in np.flatnonzero(values).tolist():
                model.setSolVal(solution, self.variables[j], values[j])
            yield solution
        finally:
            model.freeSol(solution)

    def _is_usable(self, cons: Any) -> bool:
        """Keep in step with ``Extraction::reason_to_skip``."""
        kind = cons.getConshdlrName()
        for applies, reason in (
            (kind not in LINEAR_KINDS, kind),
            (cons.isModifiable(), "modifiable"),
            (cons.isLocal(), "local"),
            (not cons.isChecked(), "unchecked"),
            (not cons.isPropagated(), "not propagated"),
        ):
            if applies:
                self._skipped[reason] += 1
                return False
        return True

    def _sides(self, cons: Any) -> list[float]:
        sides = self._model.getLhs(cons), self._model.getRhs(cons)
        return [side * np.inf if self._model.isInfinity(abs(side)) else side for side in sides]

    def _lost_margins(self, constants: list[float]) -> Reals:
        """Keep in step with ``Extraction::lost_margin``."""

        def size_of(cons: Any) -> float:
            return max(abs(side) if abs(side) < np.inf else 0 for side in self._sides(cons))

        originals = {
            _name_of(cons): cons for cons in self._model.getConss(False) if cons.isLinear()
        }
        lost = np.zeros(len(constants))
        for row, cons in enumerate(self._constraints):
            if cons.getConshdlrName() in ("linear", "varbound"):
                original = originals.get(_name_of(cons), cons)
                lost[row] = abs(constants[row]) + max(0, size_of(original) - size_of(cons))
        return np.where(lost > 1, _core.SIDE_ERROR * lost, 0)

    def _sum(self, terms: list[tuple[Affine | None, float]]) -> Affine | None:
        row: dict[int, float] = {}
        constant, entries = 0.0, 0
        for affine, scale in terms:
            if affine is None:
                return None
            constant += scale * affine[1]
            entries += len(affine[0])
            for column, value in affine[0].items():
                row[column] = row.get(column, 0.0) + scale * value
        row = {j: value for j, value in row.items() if value}
        if entries > len(row):  # what is left of terms that cancel is round-off
            row = {j: value for j, value in row.items() if abs(value) > self._model.epsilon()}
        infinite = self._model.infinity()
        is_too_large = any(INFINITE <= abs(value) < infinite for value in row.values())
        return None if is_too_large or not abs(constant) < infinite else (row, constant)

    def _represent(self, others: dict[int, Any]) -> dict[int, Affine | None]:
        """Write negated, fixed and aggregated variables in terms of the columns.

        PySCIPOpt does not tell what they stand for, but it evaluates them in a solution. So set a
        range of columns, see which of them move, and halve the range for those.
        """
        if not others:
            return {}
        keys = list(others)
        constants = dict(zip(keys, self._evaluate(list(others.values()), {}), strict=True))
        found: dict[int, dict[int, float]] = {key: {} for key in keys}
        # Unequal values, so that the terms of one variable do not cancel over a range.
        spread = 1 + np.random.default_rng(0).random(len(self.variables))
        ranges = [(0, len(self.variables), keys)] if self.variables else []
        while ranges:
            first, end, keys = ranges.pop()
            point = {
                j: _PROBE_VALUE * (spread[j] if end > first + 1 else 1) for j in range(first, end)
            }
            values = self._evaluate([others[key] for key in keys], point)
            moved = {
                k: v - constants[k] for k, v in zip(keys, values, strict=True) if v != constants[k]
            }
            if end == first + 1:
                for key, change in moved.items():
                    found[key][first] = change / _PROBE_VALUE
            elif moved:
                middle = (first + end) // 2
                ranges += [(first, middle, list(moved)), (middle, end, list(moved))]

        # A variable may also rest on one that is no column. Then this point shows a difference.
        everything = self._model.getVars(self.is_transformed)
        outside = {var.ptr() for var in everything} - {var.ptr() for var in self.variables}
        spare = [var for var in everything if var.ptr() in outside]
        check = self._evaluate(list(others.values()), {}, spare)
        return {
            key: (found[key], constants[key]) if value == constants[key] else None
            for key, value in zip(others, check, strict=True)
        }

    def _evaluate(
        self, variables: list[Any], point: dict[int, float], raised: list[Any] | None = None
    ) -> list[float]:
        model = self._model
        solution = model.createSol() if self.is_transformed else model.createOrigSol()
        for column, value in point.items():
            model.setSolVal(solution, self.variables[column], value)
        for place, var in enumerate(raised or ()):
            model.setSolVal(solution, var, _PROBE_VALUE + place)
        values = [float(solution[var]) for var in variables]
        model.freeSol(solution)
        return values


def best_solution(model: Model) -> Any:
    """Before PySCIPOpt 6.2, ``getBestSol`` changes what ``getVal`` reads in a callback."""
    return model.getSols()[0]


def _is_integral(var: Any) -> bool:
    return bool(var.isIntegral() if hasattr(var, "isIntegral") else var.vtype() != "CONTINUOUS")


def _name_of(item: Any) -> str:
    try:
        return str(item.name)
    except UnicodeDecodeError as error:
        return error.object.decode("latin-1")
