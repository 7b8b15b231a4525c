"""A problem within tighter bounds, presolved, and the postsolve of its points."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from .. import _core
from .._arrays import Flags, Indices, Reals
from .._csr import Csr
from ..backends.interface import Box
from .limits import Limits


class Presolving(NamedTuple):
    rounds: int = 20
    """At most. With none, only fixed columns and redundant rows go, and coefficients shrink."""
    uses_duality: bool = True
    """Whether solutions may be lost as long as one that is as good stays."""


RESTRICTING = Presolving(rounds=0)


class Parent(NamedTuple):
    """What a `Subproblem` is taken from. The costs are minimised."""

    matrix: _core.Matrix
    integer: Flags
    cost: Reals
    tolerance: float


@dataclass
class Subproblem:
    """What presolving leaves of its parent within a box. The columns keep their meaning."""

    columns: Indices
    parent_rows: Indices
    """Both are numbered as in the parent."""
    rows: Csr
    sides: tuple[Reals, Reals]
    box: Box
    integer: Flags
    cost: Reals
    postsolve: _core.Postsolve

    @classmethod
    def of(
        cls, parent: Parent, box: Box, presolving: Presolving, limits: Limits
    ) -> tuple[Self | None, int]:
        """Return the subproblem, or None if the box violates a row, and the work that it took."""
        rest, work = _core.presolve(
            parent.matrix, *box, parent.cost, *presolving, parent.tolerance, limits
        )
        if rest is None:
            return None, work
        columns, parent_rows, data, indices, indptr, lhs, rhs, lower, upper, cost, postsolve = rest
        rows, integer = (
            Csr(data, indices, indptr, (len(lhs), len(columns))),
            parent.integer[columns],
        )
        sides, box = (lhs, rhs), (lower, upper)
        return cls(columns, parent_rows, rows, sides, box, integer, cost, postsolve), work

    @property
    def size(self) -> int:
        return self.rows.nnz + sum(self.rows.shape)

    @cached_property
    def matrix(self) -> _core.Matrix:
        rows = self.rows
        return _core.Matrix(rows.indptr, rows.indices, rows.data, *self.sides, self.integer)

    def expanded(self, values: Reals) -> Reals:
        """Return a point in the columns of the parent."""
        return self.postsolve.expanded(self.columns, values.clip(*self.box))
