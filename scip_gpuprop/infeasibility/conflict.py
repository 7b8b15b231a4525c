"""A conflict, and the report on it."""

from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Flags, Reals
from .._text import counted, number, printable
from .limits import Limits
from .linear import Certificate, Relaxation
from .names import families
from .system import System
from .wording import bound_text, by_family, listing, row_text

_SECONDS_FOR_THE_SHORTFALL = 2.0
_MOST_ROWS, _MOST_BOUNDS, _WIDTH = 16, 6, 64  # a screenful


class Conflict:
    """Rows that cannot all hold. ``str()`` gives a summary, and a screenful of them.

    Attributes
    ----------
    rows
        Their names, in the model's order. None of them is hard, so it is empty if the hard rows or
        the bounds are infeasible by themselves.
    bounds
        The bounds that take part, as ``(lower, upper)`` by the variable's name. A side that plays
        no part is infinite.
    irreducible
        Whether leaving out any one row is known to give a feasible model, with its integers, its
        bounds and all hard rows.
    """

    def __init__(self, part: System, hard: Flags, is_minimal: bool) -> None:
        """If all rows of `part` are `hard`, then `is_minimal` is about those."""
        self._part, self._hard, self._is_minimal = part, hard, is_minimal
        self._listed = hard if hard.all() else ~hard
        self.rows = self._names(~hard)
        self.irreducible = is_minimal or not self.rows

    @cached_property
    def bounds(self) -> dict[str, tuple[float, float]]:
        (columns, lower, upper), names = self._bounds, self._part.names
        return {names[j]: (float(lower[j]), float(upper[j])) for j in columns}

    def __repr__(self) -> str:
        return f"<Conflict: {counted(len(self.rows), 'row')}{', irreducible' * self.irreducible}>"

    def __str__(self) -> str:
        part, rows = self._part, np.flatnonzero(self._listed).tolist()
        names, (columns, lower, upper) = self._names(self._listed), self._bounds
        lines = [self._summary()]
        if rows:
            verdict = "It is irreducible: no row can be left out."
            verdict = verdict if self._is_minimal else "It may not be irreducible."
            lines.append(f"The conflict has {counted(len(rows), 'row')}. {verdict}")
        lines += listing(
            names, lambda i: f"{names[i]}: {row_text(part, rows[i], _WIDTH)}", _MOST_ROWS, "row"
        )
        if given := self._names(~self._listed):
            lines.append(f"given the hard rows: {by_family(given)}")
        lines += ["with the bounds"] * bool(rows and columns)
        variables = part.names
        lines += listing(
            [variables[j] for j in columns],
            lambda i: bound_text(part, columns[i], lower[columns[i]], upper[columns[i]]),
            _MOST_BOUNDS,
            "variable",
        )
        return "\n".join(map(printable, lines))

    def _names(self, rows: Flags) -> list[str]:
        return [name for name, is_in in zip(self._part.row_names, rows, strict=True) if is_in]

    def _summary(self) -> str:
        if not self._listed.size:
            return "A variable has no value within its bounds."
        names = self._names(self._listed)
        text = by_family(names)
        if certificate := self._certificate:
            signs = np.sign(certificate.multipliers[self._listed])
            sides: tuple[list[str], list[str]] = [], []
            for family in families(names):  # equations pull both ways, and go with most of theirs
                sides[int(signs[family].sum() > 0)].extend(names[each] for each in family)
            if signs.all() and all(sides):
                text = " against ".join(map(by_family, sides))
            text += f", short by {number(float(f'{certificate.shortfall:.6g}'))}"
        else:
            text += " cannot hold" + " together" * (len(names) > 1)
        return f"{text}." if self.rows else f"The hard rows are infeasible by themselves: {text}."

    @cached_property
    def _certificate(self) -> Certificate | None:
        limits = Limits.of(_SECONDS_FOR_THE_SHORTFALL)
        return Relaxation(self._part).least_violation(~self._listed, limits)

    @cached_property
    def _bounds(self) -> tuple[list[int], Reals, Reals]:
        """Without a proof by the LP, those count that keep a row from being met."""
        part = self._part
        if not len(part.rows):
            given = part.origin.problem
            return [0], given.lower[part.columns], given.upper[part.columns]
        if certificate := self._certificate:
            needs_lower, needs_upper = certificate.coefficients < 0, certificate.coefficients > 0
            is_special = np.zeros_like(needs_lower)
        else:
            has_lhs, has_rhs = (np.isfinite(side)[part.entry_rows] for side in (part.lhs, part.rhs))
            is_positive = part.matrix.data > 0
            needs_both = part.columns_in(~part.has_sides) | (part.least > 0)
            needs_both[part.gates[part.gates >= 0]] = True
            needs_lower = needs_both | (
                part.column_sums(np.where(is_positive, has_rhs, has_lhs)) > 0
            )
            needs_upper = needs_both | (
                part.column_sums(np.where(is_positive, has_lhs, has_rhs)) > 0
            )
            is_special = part.integer | (part.least > 0)
        lower = np.where(needs_lower, part.lower, -np.inf)
        upper = np.where(needs_upper, part.upper, np.inf)
        columns = np.flatnonzero(is_special | np.isfinite(lower) | np.isfinite(upper))
        return columns.tolist(), lower, upper


def part_of(conflict: Conflict) -> System:
    """Return its rows, and the hard rows that they need to be infeasible."""
    return conflict._part  # noqa: SLF001


def report_on(conflict: Conflict) -> dict[str, Any]:
    """Return all of it, by the keys of the commands' JSON."""
    part, hard, (columns, lower, upper) = conflict._part, conflict._hard, conflict._bounds  # noqa: SLF001
    rows = [{"name": name, "text": row_text(part, i)} for i, name in enumerate(part.row_names)]
    names = part.names
    return {
        "summary": conflict._summary(),  # noqa: SLF001
        "irreducible": conflict.irreducible,
        "rows": [rows[i] for i in np.flatnonzero(~hard)],
        "hard": [rows[i] for i in np.flatnonzero(hard)],
        "bounds": [
            {"name": names[j], "text": bound_text(part, j, lower[j], upper[j])} for j in columns
        ],
    }
