"""What the methods share: solutions, the dual bound, and points to start from."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._arrays import Indices, Reals

_MOST_OTHERS = 6


class Solution(NamedTuple):
    point: Reals
    value: float
    is_polished: bool
    """Whether its continuous values are the best for its integer ones."""
    violation: float = 0.0
    """The largest of a constraint or bound, where the search has checked it."""


@dataclass
class Pool:
    """All methods read one pool, which changes only between turns, so that threads repeat.

    During its turn a method writes to a pool of its own, which is then merged into that one.
    """

    incumbent: Solution | None = None
    others: list[Solution] = field(default_factory=list)
    """A few solutions that methods found afresh, and that are not the incumbent, the best first."""
    bound: float = -np.inf
    """The dual bound: no solution costs less."""
    cutoff_box: tuple[Indices, Reals] | None = None
    """Literals and their bounds, which hold in each solution that is as good as the incumbent."""
    lp_solution: Reals | None = None
    """Of the relaxation."""
    is_lp_exact: bool = False
    """Whether that comes from the simplex method."""
    failed_dive: Reals | None = None
    """The infeasible point at which a dive ended."""
    local_minimum: Reals | None = None
    """The infeasible point at which local search stalls."""

    def merge(self, other: "Pool") -> bool:
        """Return whether the incumbent has improved."""
        self.bound = max(self.bound, other.bound)
        if other.others:
            distinct = {each.value: each for each in (*self.others, *other.others)}
            self.others = [distinct[value] for value in sorted(distinct)[:_MOST_OTHERS]]
        self.is_lp_exact |= other.is_lp_exact
        for name in ("cutoff_box", "lp_solution", "failed_dive", "local_minimum"):
            if getattr(other, name) is not None:
                setattr(self, name, getattr(other, name))
        ours, theirs = self.incumbent, other.incumbent
        if theirs is None or (ours is not None and theirs.value > ours.value):
            return False
        self.incumbent = theirs
        return ours is None or theirs.value < ours.value
