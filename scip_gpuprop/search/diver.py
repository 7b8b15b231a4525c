"""Bounds on a trail with propagation, and dives that fix them."""

from enum import IntEnum
from functools import cached_property

import numpy as np

from .. import _core
from .._arrays import Indices, Reals
from ..backends.interface import Box
from .context import WORK_PER_CALL, Context
from .subproblem import Presolving, Subproblem

_FULLY = Presolving()


class DiveEnd(IntEnum):
    """``Dive::End`` of ``kernels/incremental/dive.h``."""

    FIXED = 0
    VIOLATED = 1
    GAVE_UP = 2
    EXHAUSTED = 3
    ABANDONED = 4
    """Of the learning dive alone."""


class Diver:
    """A literal is twice a column for its lower bound, and one more for minus its upper bound."""

    def __init__(self, context: Context) -> None:
        self.context = context

    @cached_property
    def _kernel(self) -> _core.Dive:
        self.context.work += self.context.presolved.size
        return _core.Dive(self.context.presolved.core)

    @property
    def level(self) -> int:
        return self._kernel.level

    def backtrack(self, level: int) -> None:
        self._kernel.backtrack(level)

    def conflicts(self) -> np.ndarray:
        """Return how often each column has led to a dead end."""
        return self._kernel.conflicts()

    def bounds(self, columns: Indices | None = None) -> Box:
        columns = self.context.presolved.everything if columns is None else columns
        lower, upper = np.empty((2, len(columns)))
        self._kernel.bounds(columns, lower, upper)
        self.context.spend_on_arrays(len(columns), 2)
        return lower, upper

    def subproblem(self, presolving: Presolving = _FULLY) -> Subproblem | None:
        """Return what the bounds leave open, or None if they violate a row."""
        context = self.context
        context.work += 10 * WORK_PER_CALL
        outcome = Subproblem.of(
            context.presolved.as_parent, self.bounds(), presolving, context.limits()
        )
        return context.spent(outcome)

    def require(self, literal: int, bound: float) -> bool:
        """Open a level with ``literal >= bound``. Return False if propagation then fails."""
        return self.context.spent(self._kernel.require(literal, bound, self.context.limits()))

    def enter_cutoff_box(self) -> None:
        """Open a level with the bounds of reduced-cost fixing, unless propagation then fails."""
        context, level, box = self.context, self.level, self.context.pool.cutoff_box
        if box and not context.spent(self._kernel.require_all(*box, context.limits())):
            self.backtrack(level)

    def cut_off(self, value: float) -> bool:
        """Open a level with an objective of at most `value`. Return as `require` does."""
        return self.context.spent(self._kernel.cut_off(value, self.context.limits()))

    def fix_where_possible(self, order: Indices, point: Reals) -> None:
        """Open a level, and fix each column to its value unless that leads to a conflict."""
        self.context.spent(self._kernel.fix_where_possible(order, point, self.context.limits()))

    def dive(
        self, order: Indices, guide: Reals, *, backtracks: int, repairs: bool, passes: int
    ) -> DiveEnd:
        """Fix each column near its guide value, or for NaN on the side that leaves more slack."""
        seed, limits = self.context.seed(), self.context.limits(passes)
        outcome = self._kernel.run(order, guide, backtracks, repairs, seed, limits)
        return DiveEnd(self.context.spent(outcome))
