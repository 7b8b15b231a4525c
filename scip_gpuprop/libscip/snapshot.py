"""A SCIP model's linear part at one moment, and the way back for reductions."""

from typing import NamedTuple, Protocol

import numpy as np
from pyscipopt import Model

from .._arrays import INFINITE, Flags, Indices, Reals
from . import api

LINEAR_KINDS = ("linear", "setppc", "logicor", "knapsack", "varbound")
LOGIC_KINDS = ("indicator", "SOS1", "and", "or", "bounddisjunction")

_LARGEST = float(np.nextafter(INFINITE, 0))  # a raised numerics/infinity lets larger costs pass


class Rows(NamedTuple):
    start: Indices
    column: Indices
    value: Reals
    lhs: Reals
    rhs: Reals


class Objective(NamedTuple):
    """SCIP's own, for a transformed problem: scaled, to be minimised, and without an offset."""

    values: Reals
    offset: float
    maximize: bool

    @classmethod
    def of(cls, model: Model, transformed: bool, values: Reals) -> "Objective":
        values = values.clip(-_LARGEST, _LARGEST)
        if transformed:
            return cls(values, 0.0, False)
        return cls(values, model.getObjoffset(), model.getObjectiveSense() == "maximize")

    def retransformed(self, model: Model) -> "Objective":
        """Return a transformed problem's objective in the user's terms."""
        factor, offset = api.objective_terms(model)
        values = (self.values * factor + 0.0).clip(-_LARGEST, _LARGEST)
        return Objective(values, min(max(offset, -_LARGEST), _LARGEST), factor < 0)


class Reductions(NamedTuple):
    infeasible: bool = False
    tightenings: int = 0
    fixings: int = 0
    aggregations: int = 0
    implications: int = 0


class Snapshot(Protocol):
    """Making one reads the active variables and their global bounds; the rows cost extra."""

    is_transformed: bool
    lower: Reals
    upper: Reals
    integer: Flags

    def rows(self) -> Rows:
        """Read the constraints. Call it once, before `skipped` and `row_names`."""

    def objective(self) -> Objective: ...

    def logic(self) -> bytes:
        """After `rows`, return ``Condition`` records (``kernels/incremental/disjunctions.h``).

        They are for probing, and may be weaker than the constraints.
        """

    def logic_groups(self) -> bytes:
        """After `rows`, return the records of ``extract_groups`` (``kernels/scip/logic.h``)."""

    def skipped(self) -> dict[str, int]: ...

    def column_names(self) -> list[str]: ...

    def row_names(self) -> list[str]: ...

    def solution_values(self, of_lp: bool) -> Reals:
        """Return the columns' values in the current LP solution, or else in the best solution."""

    def values_in(self, other: "Snapshot", values: Reals) -> Reals:
        """Return a point in the columns of the same model's other problem."""

    def is_solution(self, values: Reals) -> bool:
        """Whether a point is feasible in this transformed problem, and in the original too."""

    def try_solution(self, values: Reals, finder: str | None) -> bool:
        """Return whether a point is feasible in the original model. With a `finder`, SCIP gets it.

        That is the name of the heuristic to credit.
        """

    def hand_back_bounds(self, columns: Indices, lower: Reals, upper: Reals) -> Reductions:
        """During presolving, give `columns` these bounds, and fix those whose bounds meet."""


def indices_where(mask: Flags) -> Indices:
    return np.flatnonzero(mask).astype(np.int32)
