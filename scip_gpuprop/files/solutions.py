"""Solution files as points in the columns of a problem."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arrays import INFINITE, Reals
from .._text import counted, quoted
from ..errors import ReadError, ReadWarning
from ..problem import Problem, objective_at
from .indicators import are_slacks, with_slacks
from .output import whole_file
from .solution_text import parse_solution
from .value_lists import Entry

_MOST_WARNINGS = 5


class StartFile(NamedTuple):
    given: Reals
    """NaN where the file has no value."""
    with_zeros: Reals
    """The same, but 0 for the variables that it does not name."""
    omits_zeros: bool


def read_solution(path: Path, problem: Problem) -> Reals:
    """Read a whole solution. The variables that it does not name are 0."""
    columns = _columns_of(problem)
    values: dict[int, float] = {}
    for place, name, value, _ in parse_solution(path, columns).entries:
        if name not in columns:
            raise ReadError(f"{path}: {place}: the model has no variable {quoted(name)}")
        if np.isnan(value):
            raise ReadError(f"{path}: {place}: a number must follow {quoted(name)}")
        values[columns[name]] = value
    return _with_zeros(problem, values)


def read_start(path: Path, problem: Problem) -> StartFile | None:
    """Read a start, which may be partial. Return None if none of its names is the model's."""
    columns = _columns_of(problem)
    entries, omits_zeros = parse_solution(path, columns)
    if not (entries or omits_zeros):
        raise ReadError(f"{path}: holds no values")
    values: dict[int, float] = {}
    unknown, repeated = [], []
    for entry in entries:
        if entry.name not in columns:
            unknown.append(entry)
            continue
        if abs(entry.value) >= INFINITE:
            raise ReadError(f"{path}: {entry.place}: the value of {quoted(entry.name)} is infinite")
        if abs(values.get(columns[entry.name], entry.value) - entry.value) > 0:
            repeated.append(entry)
        values[columns[entry.name]] = entry.value
    _warn(path, unknown, "the model has no variable {}, so it is ignored")
    _warn(path, repeated, "a second value of {} replaces the first")
    _warn(path, [each for each in entries if each.has_more], "only one value of {} is read")
    if unknown and not values:
        return None
    given = np.full(len(problem.names), np.nan)
    given[list(values)] = list(values.values())
    return StartFile(with_slacks(problem, given), _with_zeros(problem, values), omits_zeros)


def _with_zeros(problem: Problem, values: dict[int, float]) -> Reals:
    point = np.where(are_slacks(problem), np.nan, 0.0)
    point[list(values)] = list(values.values())
    return with_slacks(problem, point)


def _columns_of(problem: Problem) -> dict[str, int]:
    return {name: column for column, name in enumerate(problem.names)}


def _warn(path: Path, entries: list[Entry], doubt: str) -> None:
    for entry in entries[:_MOST_WARNINGS]:
        text = f"{path}: {entry.place}: {doubt.format(quoted(entry.name))}"
        warnings.warn(text, ReadWarning, stacklevel=3)
    if rest := len(entries[_MOST_WARNINGS:]):
        text = f"{path}: the same holds for {counted(rest, 'more name')}"
        warnings.warn(text, ReadWarning, stacklevel=3)


def write_solution(path: Path, problem: Problem, point: Reals) -> None:
    """Write every digit, since SCIP's 15 can make a solution infeasible."""
    objective = objective_at(problem, point)
    with whole_file(path) as draft, draft.open("w", encoding="utf-8") as stream:
        stream.write(f"objective value: {objective!r}\n")
        for j in np.flatnonzero(point).tolist():
            value = int(point[j]) if problem.integer[j] else float(point[j])
            stream.write(
                f"{problem.names[j]:32} {value!r:>20} \t(obj:{problem.objective[j]:.15g})\n"
            )
