"""The LP that is left when the integer columns are fixed at a solution's values."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from .._arrays import Reals
from ..libscip import lp
from .limits import Limits
from .presolved import PresolvedProblem
from .simplex import Simplex, set_up_work
from .subproblem import Presolving, Subproblem


@dataclass(frozen=True)
class FixedLpParameters:
    least_work: int = 10_000_000
    """What the simplex method may take at any size."""
    passes: int = 50
    """What it may take besides, in passes over the LP's matrix."""
    most_lines: int = 30_000
    """With more rows and columns, it is not tried."""

    def work_for(self, subproblem: Subproblem) -> int:
        return self.least_work + self.passes * subproblem.size

    def admits(self, subproblem: Subproblem) -> bool:
        return sum(subproblem.rows.shape) <= self.most_lines


def solve_fixed_lp(
    presolved: PresolvedProblem, point: Reals, limits: Limits, parameters: FixedLpParameters
) -> tuple[Reals | None, int]:
    """Return the LP's optimum, or None if none was found, and the work that it took."""
    deadline = perf_counter() + limits[1]
    box = (
        np.where(presolved.integer, point, presolved.lower),
        np.where(presolved.integer, point, presolved.upper),
    )
    subproblem, work = Subproblem.of(presolved.as_parent, box, Presolving(), limits)
    if subproblem is not None and not subproblem.columns.size:
        return subproblem.expanded(np.empty(0)), work
    if subproblem is None or not parameters.admits(subproblem) or not lp.is_available():
        return None, work
    work += set_up_work(subproblem)
    last_work, end = work + parameters.work_for(subproblem), lp.End.LIMIT
    try:
        program = Simplex(subproblem, limits)
        while end is lp.End.LIMIT and work < last_work and perf_counter() < deadline:
            end, spent = program.burst(np.inf, deadline - perf_counter())
            work += spent
        return program.point() if end is lp.End.OPTIMAL else None, work
    except lp.LpError:
        return None, work
