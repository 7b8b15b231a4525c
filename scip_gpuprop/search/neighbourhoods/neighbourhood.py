"""What a neighbourhood must say, and the rule for its size."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..._arrays import Flags, Reals
from ..context import Context

_MEMORY = 0.9  # what is left of the past searches of a neighbourhood after each new one


@dataclass(frozen=True)
class SizeParameters:
    """A size is a number of free integer columns."""

    first: float = 10
    first_per_root: float = 2
    """Times the square root of the number of integer columns, it adds to the first size."""
    least: float = 4
    factor: float = 1.25
    """By which the size grows or shrinks."""
    fast_factor: float = 2
    """By which it grows after a search that was cheap."""


class Selection(NamedTuple):
    is_free: Flags
    keys: Reals
    """Where further columns may stay free, those with the lowest keys do."""


class Neighbourhood(ABC):
    """Says which integer columns are free. The others keep their values in the incumbent."""

    weight: ClassVar[int] = 1
    """The successes with which it is credited in advance."""
    fixes_continuous: ClassVar[bool] = False
    """Whether continuous columns too are free only if they are selected."""
    sizing = SizeParameters()

    def __init__(self, context: Context) -> None:
        self.context = context
        self.successes = self.failures = 0.0
        root = len(context.presolved.integers) ** 0.5
        self._size = self.sizing.first + root * self.sizing.first_per_root

    def reward(self, has_improved: bool) -> None:
        self.successes = _MEMORY * self.successes + has_improved
        self.failures = _MEMORY * self.failures + (not has_improved)

    def is_ready(self) -> bool:
        return True

    @abstractmethod
    def select(self, centre: Reals) -> Selection:
        """Free about `size` integer columns of this solution."""

    @property
    def size(self) -> int:
        return int(self._size)

    def adapt(self, was_solved: bool, was_cheap: bool) -> None:
        """Grow after a search that came to an end, and shrink after one that gave up."""
        sizing = self.sizing
        if not was_solved:
            factor = 1 / sizing.factor
        elif was_cheap:
            factor = sizing.fast_factor
        else:
            factor = sizing.factor
        self._size = min(
            max(self._size * factor, sizing.least), len(self.context.presolved.integers)
        )

    def random_keys(self) -> Reals:
        columns = len(self.context.presolved.cost)
        self.context.spend_on_arrays(columns, 20)
        return self.context.random.random(columns)

    def lowest(self, keys: Reals) -> Selection:
        """Free the integer columns with the lowest keys."""
        integers, is_free = self.context.presolved.integers, np.zeros(len(keys), np.bool_)
        count = min(self.size, len(integers))
        is_free[integers[np.argpartition(keys[integers], count - 1)[:count]]] = True
        return Selection(is_free, keys)
