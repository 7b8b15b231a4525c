"""Solution files, in SCIP's format."""

from pathlib import Path

import numpy as np

from .._arrays import Reals
from ..errors import ReadError
from ..problem import Problem
from .output import whole_file
from .text import read_text


def read_solution(path: Path, problem: Problem) -> Reals:
    """Read lines of a name and a value, as SCIP and MIPLIB write them. The rest are 0."""
    columns = {name: column for column, name in enumerate(problem.names)}
    values = np.zeros(len(problem.names))
    headers = ("#", "=obj=", "objective value:", "solution status:")
    for number, line in enumerate(read_text(path).split("\n"), 1):
        fields = line.split()
        if not fields or (fields[0] not in columns and line.lstrip().startswith(headers)):
            continue
        if fields[0] not in columns:
            raise ReadError(f"{path}: line {number}: the model has no variable {fields[0]!r}")
        try:
            values[columns[fields[0]]] = value = float(fields[1])
        except (IndexError, ValueError):
            value = np.nan
        if np.isnan(value):
            raise ReadError(f"{path}: line {number}: a number must follow {fields[0]!r}")
    return values


def write_solution(path: Path, problem: Problem, point: Reals) -> None:
    """Write every digit, since SCIP's 15 can make a solution infeasible."""
    objective = float((problem.objective * point).sum()) + problem.offset
    with whole_file(path) as draft, draft.open("w", encoding="utf-8") as stream:
        stream.write(f"objective value: {objective!r}\n")
        for j in np.flatnonzero(point).tolist():
            value = int(point[j]) if problem.integer[j] else float(point[j])
            stream.write(
                f"{problem.names[j]:32} {value!r:>20} \t(obj:{problem.objective[j]:.15g})\n"
            )
