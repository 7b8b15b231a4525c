"""How long a run may go on."""

import math
from dataclasses import dataclass
from time import perf_counter

from ..options import Options


class LimitError(Exception):
    """The time or the nodes are used up."""


@dataclass
class Limits:
    deadline: float = math.inf
    """By `perf_counter`."""
    nodes: float = math.inf
    """What is left for all of SCIP's solves."""

    @classmethod
    def of(cls, time_limit: float | None) -> "Limits":
        Options(time_limit=time_limit)
        return cls() if time_limit is None else cls(perf_counter() + time_limit)

    @property
    def is_reached(self) -> bool:
        return perf_counter() >= self.deadline or self.nodes < 0

    def seconds_left(self) -> float:
        """Raise `LimitError` if there are none."""
        if self.is_reached:
            raise LimitError
        return min(max(self.deadline - perf_counter(), 0.0), 1e20)
