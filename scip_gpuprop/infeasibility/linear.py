"""The LP relaxation of a system, and the proof that it has no solution."""

from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Reals
from ..libscip import lp
from ..libscip.farkas import DualLp
from ..libscip.messages import prints_through_python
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
    margin = _SIDE_ERROR * sizes.sum()
    margin += system.origin.tolerance * np.abs(multipliers).max(initial=0)
    if not shortfall > margin:
        return None
    return Certificate(multipliers, np.where(is_noise, 0.0, sums), shortfall)


class Relaxation:
    """The linear rows without integrality, with a slack for each side, whose sum is minimised.

    A row holds while its slacks are fixed at 0. So each solve starts from the last basis, which
    SoPlex cannot do after a row has lost its sides. A row with two variables, of which models
    often have very many, enters the LP only once a point has broken it.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        self._is_usable = system.is_linear & ~system.has_empty_range
        self._elastic, self._owners = system.with_slacks(self._is_usable)
        self._is_free = np.ones(len(self._owners), np.bool_)
        self._loaded = np.empty(0, np.int32)
        self._lp: DualLp | None = None

    def decide(self, rows: Flags, limits: Limits) -> Certificate | Reals | None:
        """Return a proof that these rows are infeasible, or a point, or None without either."""
        try:
            solver, point = self._solve(rows, rows, limits)
            return self._certified(solver.farkas_ray(), rows) if point is None else point
        except lp.LpError:
            self._lp = None
            return None

    def least_violation(self, hard: Flags, limits: Limits) -> Certificate | None:
        """Return the proof whose shortfall is the least sum of the other rows' violations."""
        try:
            solver, point = self._solve(self._is_usable, hard, limits)
            has_duals = point is not None and len(self._loaded)
            return self._certified(solver.duals(), self._is_usable) if has_duals else None
        except (lp.LpError, LimitError):
            return None

    def _certified(self, found: Reals, rows: Flags) -> Certificate | None:
        multipliers = np.zeros(len(rows))
        multipliers[self._loaded] = found
        return certify(self._system, np.where(rows, multipliers, 0.0))

    def _solve(self, rows: Flags, hard: Flags, limits: Limits) -> tuple[DualLp, Reals | None]:
        """Return the solver, and its point unless the `hard` ones of the rows cannot hold."""
        system, count = self._system, len(self._system.columns)
        solver = self._lp = self._lp or self._without_rows()
        is_free = ~hard[self._owners]
        changed = indices_where(is_free != self._is_free)
        upper = np.where(is_free[changed], np.inf, 0.0)
        solver.set_bounds(changed + np.int32(count), np.zeros(len(changed)), upper)
        self._is_free, missing = is_free, rows & self._is_usable
        point, entering = system.rounded(np.zeros(count)), np.diff(system.matrix.indptr) > 2
        while True:
            missing[self._loaded] = False
            if len(self._loaded):
                if not _is_feasible(solver, limits):
                    return solver, None
                point = solver.solution()[:count]
            entering = missing & (entering | (system.violations(point) > 0))
            if not entering.any():
                return solver, point
            part = self._elastic.subset(entering, np.ones(solver.shape[1], np.bool_))
            solver.add_rows(part.matrix, (np.minimum(part.lhs, part.rhs), part.rhs))
            self._loaded = np.append(self._loaded, indices_where(entering))

    def _without_rows(self) -> DualLp:
        elastic = self._elastic
        if not (lp.is_available() and len(elastic.columns)):
            raise lp.LpError
        empty = elastic.subset(np.zeros_like(self._is_usable), np.ones_like(elastic.integer))
        box = elastic.lower, np.maximum(elastic.lower, elastic.upper)
        cost = (elastic.columns < 0).astype(np.float64)
        self._is_free[:], self._loaded = True, self._loaded[:0]
        releases_gil = not prints_through_python()
        return DualLp(empty.matrix, (empty.lhs, empty.rhs), box, cost, releases_gil)


def _is_feasible(solver: DualLp, limits: Limits) -> bool:
    for _ in range(2 + _ITERATIONS_PER_DIMENSION * sum(solver.shape) // _ITERATIONS_PER_CALL):
        end, _ = solver.solve(_ITERATIONS_PER_CALL, limits.seconds_left(), np.inf)
        if end in (lp.End.OPTIMAL, lp.End.CUT_OFF):
            return end is lp.End.OPTIMAL
    raise lp.LpError
