"""A linear model as LP or MPS text, with every digit. Its names must suit the format."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _core
from .._arrays import Reals
from ..problem import Problem

_TERMS_PER_LINE = 6


class LinearModel(NamedTuple):
    problem: Problem
    """For its matrix, sides, integers and objective."""
    title: str
    names: list[str]
    row_names: list[str]
    lower: Reals
    upper: Reals
    semicontinuous: frozenset[int]
    """The columns that may also be 0."""


def _number(value: float) -> str:
    return (
        repr(value + 0.0).removesuffix(".0")
        if abs(value) < np.inf
        else f"{np.sign(value) * 1e30:+.0e}"
    )


def _unused_name(wanted: str, taken: set[str]) -> str:
    while wanted in taken:
        wanted += "_"
    return wanted


def lp_lines(model: LinearModel) -> Iterator[str]:
    problem, names, taken = model.problem, model.names, set(model.row_names)

    def expression(columns: list[int], values: list[float]) -> str:
        terms = [
            f"{'-' if a < 0 else '+'} {_number(abs(a))} {names[j]}"
            + ("" if place % _TERMS_PER_LINE else "\n  ")
            for place, (j, a) in enumerate(zip(columns or [0], values or [0.0], strict=True), 1)
        ]
        return " ".join(terms).rstrip()

    # The objective also declares the columns that no row has.
    matrix = problem.matrix
    priced = np.flatnonzero(
        (problem.objective != 0) | (np.bincount(matrix.indices, minlength=len(names)) == 0)
    )
    constant = f" {'-' if problem.offset < 0 else '+'} {_number(abs(problem.offset))}" * (
        problem.offset != 0
    )
    yield "Maximize" if problem.maximize else "Minimize"
    costs = expression(priced.tolist(), problem.objective[priced].tolist())
    yield f" {_unused_name('obj', taken)}: {costs}{constant}"
    yield "Subject To"
    for row, (name, lhs, rhs) in enumerate(
        zip(model.row_names, problem.lhs.tolist(), problem.rhs.tolist(), strict=True)
    ):
        span = slice(*matrix.indptr[row : row + 2])
        body = expression(matrix.indices[span].tolist(), matrix.data[span].tolist())
        if lhs == rhs or rhs == np.inf:
            yield f" {name}: {body} {'=' if lhs == rhs else '>='} {_number(lhs)}"
            continue
        yield f" {name}: {body} <= {_number(rhs)}"
        if lhs > -np.inf:  # the format has no ranges that all readers know
            yield _core.RANGE_COMMENT
            yield f" {_unused_name(f'{name}_lhs', taken)}: {body} >= {_number(lhs)}"
    yield "Bounds"
    for name, lower, upper in zip(names, model.lower.tolist(), model.upper.tolist(), strict=True):
        if lower != 0 or upper != np.inf:
            low, high = (_number(x) if abs(x) < np.inf else f"{x:+}" for x in (lower, upper))
            yield f" {low} <= {name} <= {high}"
    is_binary = problem.integer & (model.lower >= 0) & (model.upper <= 1)
    for heading, columns in (
        ("Binaries", np.flatnonzero(is_binary).tolist()),
        ("Generals", np.flatnonzero(problem.integer & ~is_binary).tolist()),
        ("Semi-Continuous", sorted(model.semicontinuous)),
    ):
        yield from [heading, *(f" {names[j]}" for j in columns)] if columns else []
    yield "End"


def mps_lines(model: LinearModel) -> Iterator[str]:
    problem, objective = model.problem, _unused_name("obj", set(model.row_names))
    rows = [
        _mps_row(*sides) for sides in zip(problem.lhs.tolist(), problem.rhs.tolist(), strict=True)
    ]
    yield f"NAME          {model.title}"
    yield from ("OBJSENSE", "    MAX") if problem.maximize else ()
    yield from ("ROWS", f" N  {objective}")
    yield from (
        f" {kind}  {name}" for name, (kind, _, _) in zip(model.row_names, rows, strict=True)
    )
    yield "COLUMNS"
    matrix, is_marked = problem.matrix.tocsc(), False
    for j, (name, cost) in enumerate(zip(model.names, problem.objective.tolist(), strict=True)):
        if is_marked != problem.integer[j]:
            is_marked = not is_marked
            yield _marker(is_marked)
        span = slice(*matrix.indptr[j : j + 2])
        if cost or span.start == span.stop:
            yield _entry("", name, objective, cost)
        for row, value in zip(
            matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True
        ):
            yield _entry("", name, model.row_names[row], value)
    yield from [_marker(False)] if is_marked else []
    yield "RHS"
    yield from [_entry("", "RHS", objective, -problem.offset)] if problem.offset else []
    named = list(zip(model.row_names, rows, strict=True))
    yield from (_entry("", "RHS", name, side) for name, (_, side, _) in named if side)
    ranges = [_entry("", "RANGE", name, width) for name, (_, _, width) in named if width]
    yield from ["RANGES", *ranges] if ranges else []
    yield "BOUNDS"
    for j, (name, lower, upper) in enumerate(
        zip(model.names, model.lower.tolist(), model.upper.tolist(), strict=True)
    ):
        for kind, value in _mps_bounds(lower, upper, problem.integer[j], j in model.semicontinuous):
            yield _entry(kind, "BOUND", name, value)
    yield "ENDATA"


def _mps_row(lhs: float, rhs: float) -> tuple[str, float, float]:
    """Return a row's type, side and range. A reader gets the other side by adding, which rounds."""
    if lhs == rhs:
        return "E", rhs, 0
    if lhs == -np.inf or rhs == np.inf:
        return ("L", rhs, 0) if lhs == -np.inf else ("G", lhs, 0)
    if lhs > rhs:
        raise ValueError("a row whose sides cross")
    wider = float(np.nextafter(rhs - lhs, np.inf))
    for width in (rhs - lhs, wider, float(np.nextafter(rhs - lhs, 0))):
        if rhs - width == lhs or lhs + width == rhs:
            return ("L", rhs, width) if rhs - width == lhs else ("G", lhs, width)
    return "L", rhs, wider


def _mps_bounds(
    lower: float, upper: float, is_integer: bool, is_semicontinuous: bool
) -> list[tuple[str, float | None]]:
    """An integer states its upper bound, since readers differ on the default."""
    if is_semicontinuous:
        return [("LO", lower), ("SC", upper)]
    if lower == upper:
        return [("FX", lower)]
    if (lower, upper) == (-np.inf, np.inf):
        return [("FR", None)]
    low = [("MI", None)] if lower == -np.inf else [("LO", lower)] * (lower != 0 or upper < 0)
    return [*low, *([("UP", upper)] if upper < np.inf else [("PL", None)] * bool(is_integer))]


def _marker(begins: bool) -> str:
    return (
        f"    MARKER                 'MARKER'                 '{'INTORG' if begins else 'INTEND'}'"
    )


def _entry(kind: str, first: str, second: str, value: float | None) -> str:
    return (
        f" {kind:2} {first:8}  {second:8}  {'' if value is None else _number(value):>12}".rstrip()
    )
