"""What a peer is given, and what it gives back."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np
from numpy.typing import NDArray

from .._arrays import INFINITE, Reals
from ..problem import Problem
from ..result import Status

Texts = NDArray[np.object_]

_LINES_AT_ONCE = 2**16


class PeerResult(NamedTuple):
    """A bound that the peer does not reveal is NaN."""

    status: Status
    lower: Reals
    upper: Reals
    seconds: float


class PeerError(Exception):
    """The peer gave no answer. `outcome` is "crashed" or "timed out"."""

    def __init__(self, outcome: str, cause: str) -> None:
        super().__init__(cause)
        self.outcome = outcome


def column_of(name: str) -> int:
    """Return the column of a name in `write_plain_mps`'s file, with or without SCIP's prefix."""
    return int(name.rpartition("c")[2])


def write_plain_mps(
    path: Path, problem: Problem, lower: Reals, upper: Reals, cost: int = 0
) -> None:
    """Write the rows with every digit, one `cost` for all columns, and names that any reader keeps.

    A range becomes two rows, since MPS stores it as a difference, which rounds.
    """
    equal = problem.lhs == problem.rhs
    kinds = {
        "E": equal,
        "L": ~equal & (problem.rhs < np.inf),
        "G": ~equal & (problem.lhs > -np.inf),
    }
    rows = np.concatenate([np.flatnonzero(mask) for mask in kinds.values()])
    senses = np.repeat(range(len(kinds)), [mask.sum() for mask in kinds.values()])
    sides = np.where(senses == list(kinds).index("G"), problem.lhs[rows], problem.rhs[rows])
    matrix = problem.matrix[rows].tocsc()
    columns = _texts(f" c{j}" for j in range(len(lower)))
    row_names = _texts([*(f" r{i}" for i in range(len(rows))), " obj"])

    with path.open("w", encoding="ascii") as out:
        out.write("NAME plain\nROWS\n N obj\n")
        _write_lines(out, _texts(f" {sense}" for sense in kinds)[senses], row_names[:-1])
        out.write("COLUMNS\n")
        for marker, mask in (("INTORG", problem.integer), ("INTEND", ~problem.integer)):
            out.write(f" marker 'MARKER' '{marker}'\n")
            part = matrix[:, np.flatnonzero(mask)]
            starts = part.indptr[:-1]
            _write_lines(
                out,
                columns[mask].repeat(np.diff(part.indptr) + 1),
                row_names[np.insert(part.indices, starts, -1)],
                _numbers(np.insert(part.data, starts, cost)),
            )
        out.write("RHS\n")
        _write_lines(out, " rhs", row_names[:-1], _numbers(sides))
        out.write("BOUNDS\n")
        for bounds, infinite, kinds_of_bound in (
            (lower, lower == -np.inf, (" LO b", " MI b")),
            (upper, upper == np.inf, (" UP b", " PL b")),
        ):
            values = np.where(infinite, "", _numbers(bounds))
            _write_lines(out, _texts(kinds_of_bound)[infinite.astype(int)], columns, values)
        out.write("ENDATA\n")


def _texts(strings: Iterable[str]) -> Texts:
    return np.fromiter(strings, np.object_)


def _numbers(values: Reals) -> Texts:
    """Models have few distinct numbers, so each is spelled once."""
    distinct, which = np.unique(values.clip(-INFINITE, INFINITE), return_inverse=True)
    return _texts(f" {value!r}" for value in distinct.tolist())[which]


def _write_lines(out: TextIO, *fields: Texts | str) -> None:
    table = np.broadcast_arrays(*(np.asarray(field, np.object_) for field in (*fields, "\n")))
    for first in range(0, len(table[0]), _LINES_AT_ONCE):
        lines = np.column_stack([field[first : first + _LINES_AT_ONCE] for field in table])
        out.write("".join(lines.ravel().tolist()))
