"""Model rotation: from a point that breaks just one row to points that break just another."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Flags, Reals
from .system import System

_Move = tuple[int, float, int]  # a column, its new value, and the row that it would break


class Rotation:
    """It moves one variable at a time, among those that are in linear rows alone."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._is_movable = ~system.columns_in(~system.is_linear) & (system.least == 0)
        order = np.argsort(system.matrix.indices, kind="stable")
        self._rows, self._values = system.entry_rows[order], system.matrix.data[order]
        self._starts = np.searchsorted(
            system.matrix.indices[order], np.arange(len(system.columns) + 1)
        )

    def needed_rows(self, point: Reals, first: int, rows: Flags, wanted: Flags) -> Iterator[int]:
        """Yield `wanted` rows that are the only one of `rows` to be broken at some point.

        `point` must break the row `first`, and no other of them.
        """
        system, wanted = self._system, wanted.copy()
        pending = [(point, move) for move in self._moves(point, first, rows, wanted)]
        while pending:
            point, (column, value, row) = pending.pop()
            if not wanted[row]:
                continue
            point = point.copy()
            point[column] = value
            if np.flatnonzero(rows & (system.violations(point) > 0)).tolist() == [row]:
                wanted[row] = False
                yield row
                pending += [(point, move) for move in self._moves(point, row, rows, wanted)]

    def _moves(self, point: Reals, row: int, rows: Flags, wanted: Flags) -> list[_Move]:
        """Return the moves that mend a row, and break exactly one other."""
        system, tolerance = self._system, self._system.origin.tolerance
        if not system.is_linear[row]:
            return []
        activities = system.row_sums(system.matrix.data * point[system.matrix.indices])
        lack = np.clip(activities[row], system.lhs[row], system.rhs[row]) - activities[row]
        columns, values = system.entries(row)
        steps = lack / values
        whole = np.sign(steps) * np.ceil(np.abs(steps) - tolerance)
        steps = np.where(system.integer[columns], whole, steps)
        ends = point[columns] + steps
        fits = (system.lower[columns] <= ends) & (ends <= system.upper[columns])
        fits &= self._is_movable[columns] & np.isfinite(ends)
        columns, steps, ends = columns[fits], steps[fits], ends[fits]

        lengths = self._starts[columns + 1] - self._starts[columns]
        moves = np.repeat(np.arange(len(columns)), lengths)
        entries = (
            np.arange(len(moves)) + (self._starts[columns] - lengths.cumsum() + lengths)[moves]
        )
        touched = self._rows[entries]
        after = activities[touched] + steps[moves] * self._values[entries]
        misses = np.maximum(system.lhs[touched] - after, after - system.rhs[touched])
        breaks = rows[touched] & (misses > tolerance)
        is_alone = np.bincount(moves[breaks], minlength=len(columns)) == 1
        found = breaks & is_alone[moves] & wanted[touched]
        moves = moves[found]
        return list(
            zip(columns[moves].tolist(), ends[moves].tolist(), touched[found].tolist(), strict=True)
        )
