"""What a peer is given, and what it gives back."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arrays import Reals
from ..problem import Problem
from ..result import Status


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
    senses = np.repeat(list(kinds), [mask.sum() for mask in kinds.values()])
    sides = np.where(senses == "G", problem.lhs[rows], problem.rhs[rows]).clip(-1e20, 1e20)
    matrix = problem.matrix[rows].tocsc()
    start, row, value = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()

    with path.open("w", encoding="ascii") as out:
        out.write("NAME plain\nROWS\n N obj\n")
        out.writelines(f" {sense} r{i}\n" for i, sense in enumerate(senses))
        out.write("COLUMNS\n")
        for marker, mask in (("INTORG", problem.integer), ("INTEND", ~problem.integer)):
            out.write(f" marker 'MARKER' '{marker}'\n")
            for j in np.flatnonzero(mask).tolist():
                entries = range(start[j], start[j + 1])
                out.write(f" c{j} obj {cost}\n")
                out.writelines(f" c{j} r{row[k]} {value[k]!r}\n" for k in entries)
        out.write("RHS\n")
        out.writelines(f" rhs r{i} {side!r}\n" for i, side in enumerate(sides.tolist()))
        out.write("BOUNDS\n")
        for j, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
            out.write(f" MI b c{j}\n" if low == -np.inf else f" LO b c{j} {min(low, 1e20)!r}\n")
            out.write(f" PL b c{j}\n" if high == np.inf else f" UP b c{j} {max(high, -1e20)!r}\n")
        out.write("ENDATA\n")
