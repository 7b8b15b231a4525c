"""What came out of a propagation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import overload

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Reals, on_host
from .problem import Problem, core_matrix, csr_of


class Status(StrEnum):
    """How a propagation ended."""

    CONVERGED = "converged"
    """The bounds are the limit point."""
    INFEASIBLE = "infeasible"
    """No point satisfies the rows and bounds. The returned bounds then mean nothing."""
    LIMIT = "limit"
    """A limit on work, rounds or time was reached. The bounds are valid, and may tighten more."""


STATUS_BY_CODE = tuple(Status)  # in the order of Status in kernels/rules.h


@dataclass(slots=True, eq=False)
class Result:
    """The outcome for one box.

    Attributes
    ----------
    status
        How it ended.
    lower, upper
        The new bounds, in arrays of their own: CuPy arrays if the GPU was given CuPy arrays.
    rounds
        The rounds that it took. Back ends differ in what one round does.
    seconds
        The wall-clock time of the call, without the engine's set-up.
    backend
        The back end that ran: "cpu", "cuda" or "sequential".
    """

    status: Status
    lower: Reals
    upper: Reals
    rounds: int
    seconds: float
    backend: str
    _problem: Problem = field(repr=False)

    def redundant_rows(self) -> NDArray[np.intp]:
        """Return the indices of the rows that every point within the new bounds satisfies."""
        if self.status is Status.INFEASIBLE:
            raise ValueError("an infeasible result has no bounds to judge rows by")
        return redundant_rows(self._problem, on_host(self.lower), on_host(self.upper))


def redundant_rows(problem: Problem, lower: Reals, upper: Reals) -> NDArray[np.intp]:
    redundant = np.empty(csr_of(problem).shape[0], dtype=np.bool_)
    _core.find_redundant_rows(core_matrix(problem), lower, upper, redundant)
    return np.flatnonzero(redundant)


@dataclass(slots=True, eq=False)
class Results(Sequence[Result]):
    """The outcomes for many boxes: a sequence of `Result`, and the same data as arrays.

    `status` and `rounds` have an entry for each box, and `lower` and `upper` a row. `seconds` is
    the time of the whole call, here and in each `Result`.
    """

    status: list[Status]
    lower: Reals
    upper: Reals
    rounds: list[int]
    seconds: float
    backend: str
    _problem: Problem = field(repr=False)

    def __len__(self) -> int:
        return len(self.status)

    @overload
    def __getitem__(self, box: int) -> Result: ...
    @overload
    def __getitem__(self, box: slice) -> list[Result]: ...
    def __getitem__(self, box: int | slice) -> Result | list[Result]:
        if isinstance(box, slice):
            return [self[index] for index in range(len(self))[box]]
        own = self.status[box], self.lower[box], self.upper[box], self.rounds[box]
        return Result(*own, self.seconds, self.backend, self._problem)
