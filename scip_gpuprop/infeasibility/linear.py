"""The LP relaxation of a system, and the proof that it has no solution."""

from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Reals
from ..libscip import lp
from ..libscip.farkas import DualLp
from ..libscip.snapshot import indices_where
from .limits import LimitError, Limits
from .system import System

_NOISE = 1e-9  # a multiplier, or a sum of terms, that is this small beside the largest counts as 0
_SIDE_ERROR = 1e-8  # a point that meets each row so nearly is never refuted
_ITERATIONS_PER_CALL = 2000  # between which Ctrl-C is heeded
_ITERATIONS_PER_DIMENSION = 50  # beyond which the simplex method is taken to cycle


class Certificate(NamedTuple):
    """A sum of rows that no point within the bounds can meet."""

    multipliers: Reals
    """By row. A positive one is for the left side."""
    coefficients: Reals
    """Of the sum, by column. It needs the upper bound for a positive one, and else the lower."""
    shortfall: float


def certify(system: System, multipliers: Reals) -> Certificate | None:
    """Check a solver's multipliers on the rows as they are given."""
    sides = np.where(multipliers > 0, system.lhs, system.rhs)
    counts = np.abs(multipliers) > _NOISE * np.abs(multipliers).max(initial=0)
    counts &= system.is_linear & np.isfinite(sides)
    multipliers, sides = np.where(counts, multipliers, 0.0), np.where(counts, sides, 0.0)
    terms = multipliers[system.entry_rows] * system.matrix.data
    sums = system.column_sums(terms)
    is_noise = np.abs(sums) <= _NOISE * system.column_sums(np.abs(terms))
    ends = np.where(sums > 0, system.upper, system.lower)
    ends[is_noise & np.isinf(ends)] = 0
    shortfall = float((multipliers * sides).sum() - (sums * ends).sum())
    sizes = np.abs(multipliers) * np.maximum(1, np.abs(sides))
    margin = _SIDE_ERROR * sizes.sum() + system.origin.tolerance * sizes.max(initial=0)
    if not shortfall > margin:
        return None
    return Certificate(multipliers, np.where(is_noise, 0.0, sums), shortfall)


class Relaxation:
    """The linear rows without integrality, with a slack for each side, whose sum is minimised.

    A row holds while its slacks are fixed at 0. So each solve starts from the last basis, which
    SoPlex cannot do after a row has lost its sides.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        has_side = np.isfinite(system.lhs) | np.isfinite(system.rhs)
        self._rows = system.is_linear & has_side & (system.lhs <= system.rhs)
        part = system.subset(self._rows, np.ones(len(system.columns), np.bool_))
        self._elastic, owners = part.with_slacks(self._rows[self._rows])
        self._owners = indices_where(self._rows)[owners]
        self._is_free = np.ones(len(owners), np.bool_)
        self._lp: DualLp | None = None

    def decide(self, rows: Flags, limits: Limits) -> Certificate | Reals | None:
        """Return a proof that these rows are infeasible, or a point, or None without either."""
        try:
            solver, is_feasible = self._solve(rows, limits)
            if is_feasible:
                return solver.solution()[: len(self._system.columns)]
            return self._certified(solver.farkas_ray(), rows)
        except lp.LpError:
            self._lp = None
            return None

    def least_violation(self, hard: Flags, limits: Limits) -> Certificate | None:
        """Return the proof whose shortfall is the least sum of the other rows' violations."""
        try:
            solver, is_feasible = self._solve(hard, limits)
            return self._certified(solver.duals(), self._rows) if is_feasible else None
        except (lp.LpError, LimitError):
            return None

    def _certified(self, found: Reals, rows: Flags) -> Certificate | None:
        multipliers = np.zeros(len(rows))
        multipliers[self._rows] = found
        return certify(self._system, np.where(rows, multipliers, 0.0))

    def _solve(self, rows: Flags, limits: Limits) -> tuple[DualLp, bool]:
        """Return the solver, and whether these rows can hold."""
        elastic, first = self._elastic, len(self._system.columns)
        if not (lp.is_available() and len(elastic.rows)):
            raise lp.LpError
        if self._lp is None:
            box = elastic.lower, np.maximum(elastic.lower, elastic.upper)
            cost = (elastic.columns < 0).astype(np.float64)
            self._is_free[:] = True
            self._lp = DualLp(elastic.matrix, (elastic.lhs, elastic.rhs), box, cost, True)
        is_free = ~rows[self._owners]
        changed = indices_where(is_free != self._is_free)
        upper = np.where(is_free[changed], np.inf, 0.0)
        self._lp.set_bounds(changed + np.int32(first), np.zeros(len(changed)), upper)
        self._is_free = is_free
        for _ in range(2 + _ITERATIONS_PER_DIMENSION * sum(self._lp.shape) // _ITERATIONS_PER_CALL):
            end, _ = self._lp.solve(_ITERATIONS_PER_CALL, limits.seconds_left(), np.inf)
            if end in (lp.End.OPTIMAL, lp.End.CUT_OFF):
                return self._lp, end is lp.End.OPTIMAL
        raise lp.LpError
