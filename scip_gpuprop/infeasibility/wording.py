"""Rows and bounds as a person reads them."""

from collections.abc import Callable, Sequence
from itertools import chain, zip_longest

import numpy as np

from .._text import counted, number
from .names import families, pattern_of
from .system import Kind, System

_MOST_FAMILIES = 4
_WORDS = {
    Kind.SOS1: "SOS1: at most one of {} is not 0",
    Kind.SOS2: "SOS2: at most two neighbours of {} are not 0",
}


def row_text(system: System, row: int, width: int | None = None) -> str:
    """Terms beyond the `width` are left out, up to the last."""
    origin, (columns, values) = system.origin, system.entries(row)
    if system.is_linear[row]:  # in the order of the columns, whichever way the model was read
        columns, values = np.sort(columns), values[np.argsort(columns)]
    names = [origin.problem.names[j] for j in system.columns[columns].tolist()]
    if system.is_opaque[row]:
        assert origin.constraints
        kind = origin.constraints.kinds[origin.positions[system.rows[row]][0]]
        return f"{kind} constraint on {', '.join(_shortened(names, '...', width))}"
    if not system.has_sides[row]:
        return _WORDS[Kind(system.kinds[row])].format(", ".join(_shortened(names, "...", width)))
    terms = [
        f"{'-' if a < 0 else '+'} {number(abs(a)) + ' ' if abs(a) != 1 else ''}{name}"
        for name, a in zip(names, values.tolist(), strict=True)
    ]
    activity = " ".join(_shortened(terms, "+ ...", width)).removeprefix("+ ") or "0"
    text = inequality(system.lhs[row], activity, system.rhs[row])
    if system.is_linear[row]:
        return text
    gate = origin.problem.names[system.columns[system.gates[row]]]
    return f"{gate} = {int(system.gate_values[row])} -> {text}"


def bound_text(system: System, column: int, lower: float, upper: float) -> str:
    name, least = system.origin.problem.names[system.columns[column]], system.least[column]
    text = inequality(max(lower, least) if least else lower, name, upper)
    if least and lower <= 0:
        text = f"{inequality(lower, name, 0)} or {text}"
    return text + ", integer" * bool(system.integer[column])


def inequality(low: float, middle: str, high: float) -> str:
    if low == high:
        return f"{middle} = {number(low)}"
    if high == np.inf:
        return middle if low == -np.inf else f"{middle} >= {number(low)}"
    if low == -np.inf:
        return f"{middle} <= {number(high)}"
    return f"{number(low)} <= {middle} <= {number(high)}"


def by_family(names: Sequence[str]) -> str:
    """As in "30 rows contract_*_w1, 7 rows cover_* and budget"."""
    groups = families(names)
    shown = groups if len(groups) <= _MOST_FAMILIES + 1 else groups[:_MOST_FAMILIES]
    parts = [
        f"{len(group):,} rows " * (len(group) > 1) + pattern_of([names[each] for each in group])
        for group in shown
    ]
    if rest := len(names) - sum(map(len, shown)):
        parts.append(f"{rest:,} other rows")
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def listing(names: Sequence[str], line: Callable[[int], str], most: int, unit: str) -> list[str]:
    """List at most so many, in their order. Each family gets its share of the lines."""
    turns = (each for each in chain(*zip_longest(*families(names))) if each is not None)
    shown = sorted(list(turns)[: most if len(names) <= most else most - 1])
    lines = [f"  {line(place)}" for place in shown]
    rest = len(names) - len(shown)
    return [*lines, f"  ... and {counted(rest, f'more {unit}')}"] if rest else lines


def _shortened(parts: list[str], gap: str, width: int | None) -> list[str]:
    ends = np.cumsum([len(part) + 1 for part in parts])
    if width is None or len(parts) <= 3 or ends[-1] <= width:
        return parts
    fitting = np.searchsorted(ends, width - len(gap) - len(parts[-1]) - 1)
    return [*parts[: max(1, int(fitting))], gap, parts[-1]]
