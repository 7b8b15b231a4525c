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
    """Any subset of the linear rows, without integrality. Each solve starts from the last basis."""

    def __init__(self, system: System) -> None:
        self._system, self._loaded = system, system.is_linear
        self._lp: DualLp | None = None

    def solve(self, rows: Flags, limits: Limits) -> Certificate | Reals | None:
        """Return a proof or a point, or None if the solver gives neither."""
        system, rows = self._system, rows & self._system.is_linear
        if not (lp.is_available() and system.matrix.nnz):
            return None
        try:
            self._lp = self._lp or _load(system, np.zeros(len(system.columns)))
            if (changed := indices_where(rows != self._loaded)).size:
                lhs, rhs = _sides(system, rows)
                self._lp.set_sides(changed, lhs[changed], rhs[changed])
            self._loaded = rows
            if _is_feasible(self._lp, limits):
                return self._lp.solution()
            return certify(system, np.where(rows, self._lp.farkas_ray(), 0.0))
        except lp.LpError:
            self._lp, self._loaded = None, system.is_linear
            return None


def least_violation(system: System, soft: Flags, limits: Limits) -> Certificate | None:
    """Return the proof whose shortfall is the least sum of the soft rows' violations in the LP."""
    if not (lp.is_available() and system.matrix.nnz) or np.any(system.lhs > system.rhs):
        return None
    elastic, _ = system.with_slacks(soft & system.is_linear)
    try:
        solver = _load(elastic, (elastic.columns < 0).astype(np.float64))
        return certify(system, solver.duals()) if _is_feasible(solver, limits) else None
    except (lp.LpError, LimitError):
        return None


def _sides(system: System, rows: Flags) -> tuple[Reals, Reals]:
    return np.where(rows, system.lhs, -np.inf), np.where(rows, system.rhs, np.inf)


def _load(system: System, cost: Reals) -> DualLp:
    box = system.lower, np.maximum(system.lower, system.upper)
    return DualLp(system.matrix, _sides(system, system.is_linear), box, cost, releases_gil=True)


def _is_feasible(solver: DualLp, limits: Limits) -> bool:
    for _ in range(2 + _ITERATIONS_PER_DIMENSION * sum(solver.shape) // _ITERATIONS_PER_CALL):
        end, _ = solver.solve(_ITERATIONS_PER_CALL, limits.seconds_left(), np.inf)
        if end in (lp.End.OPTIMAL, lp.End.CUT_OFF):
            return end is lp.End.OPTIMAL
    raise lp.LpError
