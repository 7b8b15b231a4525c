"""Coefficient tightening.

Over a box, ``a @ x <= side`` says ``sum of |a_j| * distance_j >= excess``. A distance is that of a
column from the bound that maximises its term, and the excess is the maximum activity less the side.
An integer's distance is 0 or at least 1, so its ``|a_j|`` can be cut down to any cap that is no
less than the excess. Within the box, the row keeps its integer points and gains no others.
"""

from decimal import ROUND_CEILING, Context, Decimal, localcontext
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import Flags, Reals
from .problem import Problem, csr_of

Positions = NDArray[np.intp]

_MARGIN = 1e-8  # of a side, as in the numerical contract
_TOLERANCE = 1e-6  # a solver's, which is relative to the side
_LEAST_CAP = 1e-3  # a smaller coefficient would drown in that tolerance
_LEAST_GAIN = 1e-6  # as a share of the coefficient
_BATCH = 2**18  # entries that are held as decimals at one time
_EXACT, _NEAREST, _UP = Context(60), Context(12), Context(12, ROUND_CEILING)


class Tightening(NamedTuple):
    problem: Problem
    """With the new coefficients and sides, which hold only together with the box."""
    rows: Positions
    columns: Positions
    old: Reals
    new: Reals
    """These four have an item for each coefficient that has changed."""


def tighten_coefficients(
    problem: Problem, lower: Reals, upper: Reals, kept: Flags | None = None
) -> Tightening:
    """Leave the rows of the mask `kept` as they are. The box must not be empty."""
    matrix = csr_of(problem)
    values, sides = matrix.data.copy(), {1: problem.rhs.copy(), -1: problem.lhs.copy()}
    halves = {sign: _HalfRows(problem, lower, upper, sign) for sign in sides}
    is_open = True if kept is None else ~kept
    for sign, half in halves.items():
        # A coefficient serves both sides of its row, so the other one must be redundant.
        rows = np.flatnonzero(half.may_gain() & halves[-sign].is_redundant() & is_open)
        batch_of = np.cumsum(np.diff(matrix.indptr)[rows]) // _BATCH
        for batch in np.split(rows, np.flatnonzero(np.diff(batch_of)) + 1) if rows.size else ():
            changed, new_sides, entries, weights = half.tightened(batch)
            values[entries] = sign * weights
            sides[sign][changed], sides[-sign][changed] = sign * new_sides + 0.0, -sign * np.inf
    entries = np.flatnonzero(values != matrix.data)
    tightened = Problem(
        matrix._replace(data=values),
        sides[-1],
        sides[1],
        problem.lower,
        problem.upper,
        problem.integer,
        problem.names,
        row_names=problem.row_names,
        objective=problem.objective,
        offset=problem.offset,
        maximize=problem.maximize,
    )
    tightened.skipped = problem.skipped
    return Tightening(
        tightened,
        np.searchsorted(matrix.indptr, entries, side="right") - 1,
        matrix.indices[entries].astype(np.intp),
        matrix.data[entries],
        values[entries],
    )


class _HalfRows:
    """One side of each row, as ``weights @ x <= side``."""

    def __init__(self, problem: Problem, lower: Reals, upper: Reals, sign: int) -> None:
        matrix = csr_of(problem)
        self._starts, self._lengths = matrix.indptr[:-1], np.diff(matrix.indptr)
        self._weights, self._sides = sign * matrix.data, problem.rhs if sign > 0 else -problem.lhs
        self._ends = np.where(self._weights > 0, upper[matrix.indices], lower[matrix.indices])
        self._is_integer = problem.integer[matrix.indices] & _is_whole(self._ends)
        self._is_free = (lower < upper)[matrix.indices]
        terms = self._weights * self._ends
        sizes = self._by_row(np.add, np.abs(terms))
        are_whole = self._by_row(np.minimum, _is_whole(self._weights) & _is_whole(self._ends))
        self._is_exact = are_whole & _is_whole(self._sides) & (sizes < 2.0**50)
        self._round_off = np.where(self._is_exact, 0, 2.0**-52 * (self._lengths + 2) * sizes)
        with np.errstate(invalid="ignore"):  # an infinite activity against an infinite side
            self._excess = self._by_row(np.add, terms) - self._sides

    def is_redundant(self) -> Flags:
        """Up to the margin, whatever the round-off of the activity."""
        is_redundant: Flags = (self._sides == np.inf) | (self._excess <= _MARGIN - self._round_off)
        return is_redundant

    def may_gain(self) -> Flags:
        """Round-off here can only miss a row, or have one looked at in vain."""
        sizes = np.abs(self._weights) * (self._is_integer & self._is_free)
        largest = self._by_row(np.maximum, sizes) * (1 - _LEAST_GAIN)
        is_gain: Flags = (self._excess > _TOLERANCE) & (largest > self._excess.clip(_LEAST_CAP))
        return is_gain

    def tightened(self, rows: Positions) -> tuple[Positions, Reals, Positions, Reals]:
        """Return the rows that change with their sides, and the entries with their weights.

        A big M cancels against its side, so this is done in the decimals that the user wrote.
        """
        lengths = self._lengths[rows]
        starts, row_of = np.cumsum(lengths) - lengths, np.repeat(np.arange(len(rows)), lengths)
        entries = (self._starts[rows] - starts)[row_of] + np.arange(len(row_of))
        weights, is_integer = self._weights[entries], self._is_integer[entries]
        exact = np.copy if self._is_exact[rows].all() else _decimals
        with localcontext(_EXACT):
            ends = exact(self._ends[entries])
            terms = exact(weights) * ends
            exact_excess = np.add.reduceat(terms, starts) - exact(self._sides[rows])
            excess = exact_excess.astype(float)
            caps = _caps(excess)
            is_cut = is_integer & (np.abs(weights) * (1 - _LEAST_GAIN) > caps[row_of])
            weights = np.where(is_cut, np.copysign(caps[row_of], weights), weights)
            terms[is_cut] = exact(weights[is_cut]) * ends[is_cut]
            sides = (np.add.reduceat(terms, starts) - exact_excess).astype(float)

        # A solver's tolerance goes by the side. One that grows could hide a whole step.
        old, new = np.abs(self._sides[rows]).clip(1), np.abs(sides).clip(1)
        is_safe = (new <= old) | (new * _LEAST_CAP <= caps)
        # One that shrinks loses its margin, on which integer points of rounded data may rest.
        are_whole = np.minimum.reduceat(_is_whole(self._weights[entries]), starts)
        is_rounded = ~(are_whole & _is_whole(self._sides[rows]))
        is_safe &= excess > np.maximum(_TOLERANCE, _MARGIN * old * is_rounded)
        are_integer = np.minimum.reduceat(is_integer, starts)
        is_safe &= ~(is_rounded & are_integer & (_MARGIN * old > _TOLERANCE * new))

        is_safe &= np.maximum.reduceat(is_cut, starts)
        is_cut &= is_safe[row_of]
        return rows[is_safe], sides[is_safe], entries[is_cut], weights[is_cut]

    def _by_row(self, operation: np.ufunc, values: NDArray[Any]) -> NDArray[Any]:
        """An empty row gets 0."""
        result, is_filled = np.zeros(len(self._starts), values.dtype), self._lengths > 0
        result[is_filled] = operation.reduceat(values, self._starts[is_filled])
        return result


def _caps(excesses: Reals) -> Reals:
    """Round up to 12 digits, but take a bound of 0.7000000000000001 for the 0.7 that it means."""

    def cap(excess: float) -> float:
        nearest = float(_NEAREST.create_decimal(excess))
        is_round_off = excess - nearest <= min(1e-14 * excess, _MARGIN / 100)
        return nearest if is_round_off else float(_UP.create_decimal(excess))

    distinct, places = np.unique(excesses.clip(_LEAST_CAP), return_inverse=True)
    return np.array([cap(excess) for excess in distinct.tolist()])[places]


def _decimals(values: Reals) -> NDArray[Any]:
    """The shortest ones that give these doubles."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([Decimal(repr(value)) for value in distinct.tolist()], object)[places]


def _is_whole(values: Reals) -> Flags:
    is_whole: Flags = values == np.floor(values)
    return is_whole
