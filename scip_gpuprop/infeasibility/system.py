"""A model's constraints as its author wrote them, and any subset of them."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._arrays import Flags, Indices, Reals
from .._csr import Csr
from ..libscip.constraints import Constraints
from ..libscip.snapshot import indices_where
from ..problem import Problem

_ROUND_OFF = 1e-12  # of an activity, relative to the size of its terms


class Kind(IntEnum):
    LINEAR = 0
    INDICATOR = 1
    SOS1 = 2
    SOS2 = 3
    OTHER = 4
    """Only SCIP can tell whether a point meets it."""


@dataclass(frozen=True)
class Origin:
    """What a system and its subsets share. It goes by their `rows` and `columns`."""

    problem: Problem
    """For the variables and the objective."""
    row_names: list[str]
    tolerance: float
    unseen: str = ""
    """In words, the constraints that the system lacks."""
    constraints: Constraints | None = None
    """Those of the model, unless they are all rows of `problem`. Then the rest is empty."""
    positions: tuple[tuple[int, ...], ...] = ()
    """Of the constraints that make up each row."""
    disjunctions: tuple[tuple[int, int], ...] = ()
    """The column of each semi-continuous variable, and the position of its constraint."""

    @property
    def is_whole(self) -> bool:
        """Whether the system has all that SCIP may use to call the model infeasible."""
        return not (self.unseen or "unchecked" in self.problem.skipped)


@dataclass(frozen=True)
class System:
    """Each constraint is a row. One that has no sides lists its variables, with the value 1."""

    origin: Origin
    rows: Indices
    kinds: NDArray[np.int8]
    matrix: Csr
    lhs: Reals
    rhs: Reals
    gates: Indices
    """The binary column of an indicator, and else -1."""
    gate_values: Flags
    columns: Indices
    """It is -1 for a column that the model lacks."""
    lower: Reals
    upper: Reals
    integer: Flags
    least: Reals
    """A semi-continuous variable is 0, or at least this. It is 0 for the others."""

    @cached_property
    def entry_rows(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(len(self.rows)), np.diff(self.matrix.indptr))

    @cached_property
    def is_linear(self) -> Flags:
        return np.equal(self.kinds, Kind.LINEAR.value)

    @cached_property
    def has_sides(self) -> Flags:
        return np.less_equal(self.kinds, Kind.INDICATOR.value)

    @cached_property
    def is_opaque(self) -> Flags:
        return np.equal(self.kinds, Kind.OTHER.value)

    @cached_property
    def has_empty_range(self) -> Flags:
        """For each row, whether no activity at all lies between its sides."""
        is_crossed = self.lhs > self.rhs + self.origin.tolerance
        return np.asarray(is_crossed | (self.lhs == np.inf) | (self.rhs == -np.inf))

    @cached_property
    def has_empty_domain(self) -> Flags:
        """For each column, whether it can take no value at all."""
        lower, upper, tolerance = self.lower, self.upper, self.origin.tolerance
        in_the_gap = (lower > tolerance) & (upper < self.least - tolerance)
        is_crossed = (lower > upper + tolerance) | (lower == np.inf) | (upper == -np.inf)
        return np.asarray(is_crossed | in_the_gap)

    @property
    def row_names(self) -> list[str]:
        return [self.origin.row_names[row] for row in self.rows.tolist()]

    @property
    def names(self) -> list[str]:
        names = self.origin.problem.names
        return [names[column] for column in self.columns.tolist()]

    def entries(self, row: int) -> tuple[Indices, Reals]:
        span = slice(*self.matrix.indptr[row : row + 2])
        return self.matrix.indices[span], self.matrix.data[span]

    def columns_in(self, rows: Flags) -> Flags:
        is_used = np.zeros(len(self.columns), np.bool_)
        is_used[self.matrix.indices[rows[self.entry_rows]]] = True
        is_used[self.gates[rows & (self.gates >= 0)]] = True
        return is_used

    def subset(self, rows: Flags, columns: Flags | None = None) -> "System":
        """By default it has the columns that these rows hold."""
        columns = self.columns_in(rows) if columns is None else columns
        matrix, is_kept = self.matrix, rows[self.entry_rows]
        renumbered = np.append(np.cumsum(columns) - 1, -1).astype(np.int32)
        starts = np.append(0, np.cumsum(np.diff(matrix.indptr)[rows])).astype(np.int32)
        shape = len(starts) - 1, int(columns.sum())
        by_row = "rows", "kinds", "lhs", "rhs", "gate_values"
        by_column = "columns", "lower", "upper", "integer", "least"
        return replace(
            self,
            matrix=Csr(matrix.data[is_kept], renumbered[matrix.indices[is_kept]], starts, shape),
            gates=renumbered[self.gates[rows]],
            **{name: getattr(self, name)[rows] for name in by_row},
            **{name: getattr(self, name)[columns] for name in by_column},
        )

    def with_slacks(self, rows: Flags) -> tuple["System", Indices]:
        """Give each side of these rows a new column that eases it. Also return their rows."""
        left, right = (indices_where(rows & np.isfinite(side)) for side in (self.lhs, self.rhs))
        owners, matrix = np.concatenate((left, right)), self.matrix
        count, first = len(owners), len(self.columns)
        entry_rows = np.concatenate((self.entry_rows, owners))
        order = np.argsort(entry_rows, kind="stable")
        values = np.concatenate((matrix.data, np.ones(len(left)), -np.ones(len(right))))
        indices = np.append(matrix.indices, np.arange(first, first + count, dtype=np.int32))
        starts = np.searchsorted(entry_rows[order], np.arange(len(self.rows) + 1)).astype(np.int32)
        return replace(
            self,
            matrix=Csr(values[order], indices[order], starts, (len(self.rows), first + count)),
            columns=np.append(self.columns, np.full(count, -1, np.int32)),
            lower=np.append(self.lower, np.zeros(count)),
            upper=np.append(self.upper, np.full(count, np.inf)),
            integer=np.append(self.integer, self.is_integral()[owners]),
            least=np.append(self.least, np.zeros(count)),
        ), owners

    def with_integers_at(self, point: Reals) -> "System":
        lower, upper = np.where(self.integer, self.rounded(point), (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper)

    def linear_problem(self) -> Problem:
        """Return the relaxation in which the rows that are not linear are free."""
        lhs = np.where(self.is_linear, self.lhs, -np.inf)
        rhs = np.where(self.is_linear, self.rhs, np.inf)
        return Problem(self.matrix, lhs, rhs, self.lower, self.upper, self.integer)

    def is_integral(self) -> Flags:
        """For each row, whether its variables, coefficients and sides are all integers."""
        values, indices = self.matrix.data, self.matrix.indices
        fractions = self.row_sums(~self.integer[indices] | (values != values.round()))
        has_whole_sides = (self.lhs == self.lhs.round()) & (self.rhs == self.rhs.round())
        return np.asarray((fractions == 0) & has_whole_sides)

    def row_sums(self, by_entry: Reals | Flags) -> Reals:
        return np.bincount(self.entry_rows, by_entry, len(self.rows)).astype(np.float64)

    def column_sums(self, by_entry: Reals | Flags) -> Reals:
        return np.bincount(self.matrix.indices, by_entry, len(self.columns)).astype(np.float64)

    def rounded(self, point: Reals) -> Reals:
        """Return the nearest point at which each variable has a value that it may take."""
        point = np.where(self.integer, point.round(), point).clip(self.lower, self.upper)
        least, tolerance = self.least, self.origin.tolerance
        rises = ((point > least / 2) | (self.lower > tolerance)) & (least <= self.upper + tolerance)
        return np.where((point > 0) & (point < least), least * rises, point)

    def violations(self, point: Reals) -> Reals:
        """Return by how much each row misses its sides, or 0 if that is within the tolerance."""
        terms = self.matrix.data * point[self.matrix.indices]
        activities = self.row_sums(terms)
        amounts = np.maximum(self.lhs - activities, activities - self.rhs)
        counts = amounts > self.origin.tolerance + _ROUND_OFF * self.row_sums(np.abs(terms))
        gated = indices_where(self.gates >= 0)
        counts[gated] &= (point[self.gates[gated]] > 0.5) == self.gate_values[gated]
        return np.where(counts, amounts, 0.0)

    def broken_rows(self, point: Reals) -> Flags:
        """Those that only SCIP can check count as broken."""
        is_broken = (self.violations(point) > 0) | self.is_opaque
        for row in indices_where(~self.has_sides & ~self.is_opaque).tolist():
            used = np.flatnonzero(np.abs(point[self.entries(row)[0]]) > self.origin.tolerance)
            is_broken[row] = used.size and np.ptp(used) > int(self.kinds[row] == Kind.SOS2.value)
        return is_broken
