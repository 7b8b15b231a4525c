"""A problem with its `Logic` as rows over further binaries, so that every method respects it.

The rows may rest on artificial bounds. So a solution of them solves the problem, but their
infeasibility proves nothing.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Reals
from .._csr import Csr
from ..backends.interface import Box
from ..problem import Problem, csr_of
from .big_m import BigM
from .logic import Logic
from .switches import Switches

_NEGLIGIBLE = 0.1  # of the tolerance: a condition that cannot fail by more always holds


class Reformulation:
    """The problem as it was given, whose logic is only checked. `Linearisation` changes it."""

    def __init__(self, problem: Problem, logic: Logic) -> None:
        self.given, self.logic, self.linear = problem, logic, problem

    def extended(self, point: Reals) -> Reals:
        """Return a point, which may be infeasible or have NaNs, in the columns of `linear`."""
        return point

    def restored(self, point: Reals) -> Reals:
        """Return a point of `linear` in the given columns."""
        return point


class _Entries(NamedTuple):
    rows: NDArray[Any]
    columns: NDArray[Any]
    values: NDArray[Any]


class Linearisation(Reformulation):
    """A condition becomes ``sign * x + width * (the sum of its switches) >= bound``.

    For a slack, that is taken as an equation and put into the slack's row.
    """

    def __init__(self, problem: Problem, logic: Logic, box: Box, tolerance: float) -> None:
        """The box is one that the rows imply."""
        super().__init__(problem, logic)
        self._big_m = big_m = BigM(problem, logic, box)
        least, most = big_m.ranges
        self._can_hold = logic.bounds <= most + tolerance
        is_open = logic.bounds > least + _NEGLIGIBLE * tolerance
        is_binary = problem.integer[logic.columns] & (least + 1 == most) & (most == logic.bounds)
        is_binary[big_m.slacks] = False
        self._switches = Switches(logic, is_open, is_binary, len(problem.lower))
        self._is_linked = np.zeros(logic.size, np.bool_)
        self._is_linked[self._switches.links[0]] = True
        self._is_replaced = self._is_linked[big_m.slacks]
        self._slacks = big_m.slacks[self._is_replaced]
        self.linear = self._rewritten()

    def extended(self, point: Reals) -> Reals:
        return np.append(point, self._switches.values_at(point))

    def restored(self, point: Reals) -> Reals:
        """Each slack gets the least that its row needs, and nothing if it is switched off."""
        given, logic, switches, slacks = self.given, self.logic, self._switches, self._slacks
        original, matrix = point[: len(given.lower)], csr_of(given)
        if slacks.size:
            states = switches.offsets + switches.scales * point[switches.columns]
            is_on = np.bincount(switches.links[0], states[switches.links[1]], logic.size) > 0.5
            needs = self._big_m.slack_shortfalls(matrix.data * original[matrix.indices])
            needs, columns = needs[self._is_replaced] * is_on[slacks], logic.columns[slacks]
            needs = np.where(given.integer[columns], np.ceil(needs.round(9)), needs)
            values = logic.signs[slacks] * (logic.bounds[slacks] - needs)
            original[columns] = values.clip(given.lower[columns], given.upper[columns]) + 0.0
        return original

    def _rewritten(self) -> Problem:
        given, logic, switches, big_m = self.given, self.logic, self._switches, self._big_m
        matrix, slacks = csr_of(given), self._slacks
        has_row = self._is_linked & ~switches.is_own
        has_row[slacks] = False
        conditions, groups = np.flatnonzero(has_row), np.flatnonzero(switches.needs_row)

        # Of a condition that cannot hold, only "the sum of its switches >= 1" is left.
        bounds = np.where(self._can_hold, logic.bounds, 1)[conditions]
        weights = np.where(self._can_hold, big_m.widths, 1) * has_row
        row_of = matrix.shape[0] + np.cumsum(has_row) - 1
        signs = (logic.signs * self._can_hold)[conditions]
        weights[slacks] = -big_m.slack_weights[self._is_replaced] * big_m.widths[slacks]
        row_of[slacks] = big_m.slack_rows[self._is_replaced]

        quotas = switches.quotas[groups]
        lhs = np.concatenate(
            [given.lhs, bounds, np.where(switches.is_filled[groups], quotas, -np.inf)]
        )
        rhs = np.concatenate([given.rhs, np.full(len(bounds), np.inf), quotas])
        row_of_group = matrix.shape[0] + len(bounds) + np.cumsum(switches.needs_row) - 1
        counted = np.flatnonzero(switches.needs_row[switches.groups])
        linked, linking = (each[weights[switches.links[0]] != 0] for each in switches.links)
        rows = np.append(row_of[linked], row_of_group[switches.groups[counted]])
        terms, factors = (
            np.append(linking, counted),
            np.append(weights[linked], np.ones(len(counted))),
        )
        constants = np.bincount(rows, factors * switches.offsets[terms], len(lhs))
        entries = [
            _Entries(big_m.row_of_entry, matrix.indices, matrix.data),
            _Entries(row_of[conditions], logic.columns[conditions], signs),
            _Entries(rows, switches.columns[terms], factors * switches.scales[terms]),
        ]

        zeros = np.zeros(switches.count)
        lower, upper = np.append(given.lower, zeros), np.append(given.upper, zeros + 1)
        fixed = logic.columns[slacks]
        lower[fixed] = upper[fixed] = logic.signs[slacks] * logic.bounds[slacks]
        return Problem(
            _as_csr(entries, (len(lhs), len(lower))),
            lhs - constants,
            rhs - constants,
            lower,
            upper,
            np.append(given.integer, zeros == 0),
            objective=np.append(given.objective, zeros),
            maximize=given.maximize,
        )


def _as_csr(parts: list[_Entries], shape: tuple[int, int]) -> Csr:
    """Repeated entries add up, and zeros are dropped."""
    rows, columns, values = (np.concatenate(each) for each in zip(*parts, strict=True))
    keys = rows.astype(np.int64) * shape[1] + columns
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sums = np.add.reduceat(values[order], firsts)
    kept = order[firsts[sums != 0]]
    starts = np.searchsorted(rows[kept], np.arange(shape[0] + 1)).astype(np.int32)
    return Csr(sums[sums != 0].clip(-1e19, 1e19), columns[kept].astype(np.int32), starts, shape)
