"""What the pattern of a system shows, without a solve."""

import numpy as np

from .._arrays import Flags, Indices
from .system import System

_MOST_ROUNDS = 20  # each is a pass over the matrix, and a chain loses only its ends in one


def without_idle_rows(system: System, rows: Flags) -> Flags:
    """Drop the rows that hold once each variable without locks goes to its bound.

    What is left of an infeasible set is infeasible.
    """
    if np.any(rows & system.is_opaque):  # it may hold variables that it does not list
        return rows
    values, indices, entry_rows = system.matrix.data, system.matrix.indices, system.entry_rows
    has_lhs, has_rhs = (system.lhs > -np.inf)[entry_rows], (system.rhs < np.inf)[entry_rows]
    locks_up = np.where(values > 0, has_rhs, has_lhs)
    locks_down = np.where(values > 0, has_lhs, has_rhs)
    for _ in range(_MOST_ROUNDS):
        is_tied, counts = system.columns_in(rows & ~system.is_linear), rows[entry_rows]
        is_tied |= system.least > 0
        rises = ~is_tied & (system.column_sums(counts & locks_up) == 0)
        falls = ~is_tied & ~rises & (system.column_sums(counts & locks_down) == 0)
        lower = np.where(rises, system.upper, system.lower)[indices]
        upper = np.where(falls, system.lower, system.upper)[indices]
        is_idle = rows & system.has_sides & (system.lhs <= system.rhs)
        for sign, side in (1, system.rhs), (-1, -system.lhs):
            worst = sign * values * np.where(sign * values > 0, upper, lower)
            most = system.row_sums(np.where(worst == -np.inf, 0, worst))
            is_free = system.row_sums(worst == -np.inf) > 0
            is_idle &= (most <= side) | (is_free & (side > -np.inf))
        if not is_idle.any():
            break
        rows = rows & ~is_idle
    return rows


def components(system: System) -> Indices:
    """Label the rows, so that two which share a variable have the same label."""
    gated = np.flatnonzero(system.gates >= 0)  # SciPy's graphs take longer to import than this runs
    rows = np.append(system.entry_rows, gated)
    columns = np.append(system.matrix.indices, system.gates[gated])
    labels = np.arange(len(system.rows), dtype=np.int32)
    while True:
        least = np.full(len(system.columns), len(labels), np.int32)
        np.minimum.at(least, columns, labels[rows])
        if np.array_equal(least[columns], labels[rows]):
            return labels
        np.minimum.at(labels, labels[rows], least[columns])
        while not np.array_equal(labels, labels[labels]):
            labels = labels[labels]
