"""What one method works with: the problem, the pool, random numbers, and its count of work."""

from collections.abc import Generator
from dataclasses import dataclass, field
from time import perf_counter
from typing import TypeVar

import numpy as np

from .._arrays import Indices, Reals
from ..bounds.choice import Placement
from ..bounds.pdhg import Pdhg
from ..bounds.view import Lp
from ..libscip.snapshot import indices_where
from ..options import Options
from .fixed_lp import FixedLpParameters, solve_fixed_lp
from .limits import Limits
from .pool import Pool, Solution
from .presolved import PresolvedProblem
from .subproblem import Subproblem

T = TypeVar("T")

Steps = Generator[None, None, T]
"""A job that yields wherever the scheduler may turn to another method."""

WORK_PER_CALL = 1000  # what a few lines of Python take

_LEAST_KERNEL_WORK = 100_000  # that a call is allowed, however small the matrix
_KERNEL_PASSES = 30  # over the matrix, for a call without a limit of its own


@dataclass
class Shared:
    """What is the same for all methods. Only the scheduler changes it."""

    presolved: PresolvedProblem
    releases_gil: bool
    pool: Pool = field(default_factory=Pool)
    placement: Placement = field(default_factory=lambda: Placement(Options("cpu", threads=1)))
    """Of the first-order method."""
    deadline: float = np.inf
    work: int = 0
    """Of all methods, up to their last turns."""
    last_work: float = np.inf
    """The work at which the present run ends."""
    improved_at: int = 0
    """The work at which the incumbent was found."""


class Context:
    """A unit of work is about one matrix entry visited."""

    def __init__(self, shared: Shared, random: np.random.Generator) -> None:
        self.shared, self.presolved, self.pool, self.random = (
            shared,
            shared.presolved,
            shared.pool,
            random,
        )
        self.found = Pool()
        """What the method has found in this turn. It only reads `pool`."""
        self.work = 0
        self.improvements = 0
        """How often it has offered a better solution."""
        self.announced_work = 0
        """Set before a ``yield``: the next step is about so long, and other threads plan for it."""

    @property
    def incumbent(self) -> Solution | None:
        return self.found.incumbent or self.pool.incumbent

    @property
    def cutoff(self) -> float:
        if self.incumbent is None:
            return np.inf
        bound = max(self.found.bound, self.pool.bound)
        return self.presolved.costs.cutoff_for(self.incumbent.value, bound)

    def offer(self, point: Reals, is_polished: bool = False) -> bool:
        """Keep a solution that is no worse than the incumbent. Return False if it is none."""
        presolved = self.presolved
        point = presolved.rounded(point)
        value = presolved.value_of(point)
        self.spend_on_arrays(len(point), 8)
        if self.incumbent and value > self.incumbent.value:
            self.found.others = [Solution(point, value, False)]
            return True
        solution = self._checked(point, is_polished or not presolved.continuous.size)
        if solution is None:
            return False
        if self._may_gain_from_tolerance(solution):
            solution = self._by_lp(solution) or solution
        if self.incumbent is None or solution.value <= self.incumbent.value:
            self.improvements += self.incumbent is None or solution.value < self.incumbent.value
            self.found.incumbent = solution
        return True

    def offer_from(self, subproblem: Subproblem, values: Reals | None = None) -> bool:
        """As `offer`, for an optimal point of a subproblem, which may have no columns."""
        return self.offer(
            subproblem.expanded(np.empty(0) if values is None else values), is_polished=True
        )

    def violated_rows(self, point: Reals) -> Indices:
        rows, (lhs, rhs) = self.presolved.root.rows, self.presolved.root.sides
        self.work += rows.nnz
        activities = np.add.reduceat(rows.data * point[rows.indices], rows.indptr[:-1])
        return indices_where(
            np.maximum(lhs - activities, activities - rhs) > self.presolved.tolerance
        )

    def pdhg_for(self, lp: Lp) -> Pdhg:
        placement = self.shared.placement
        return placement.pdhg_for(lp) if placement.gpu_pays(lp.size) else Pdhg(lp)

    def seed(self) -> int:
        return int(self.random.integers(2**63))

    def limits(self, passes: int = _KERNEL_PASSES) -> Limits:
        """Every kernel call needs a limit of work, since propagation may go on without end."""
        work = _LEAST_KERNEL_WORK + passes * self.presolved.size
        return work, min(self.shared.deadline - perf_counter(), 1e20), self.shared.releases_gil

    def spent(self, outcome: tuple[T, int]) -> T:
        """Count the work of a kernel call, and return its result."""
        self.work += outcome[1] + WORK_PER_CALL
        return outcome[0]

    def spend_on_arrays(self, length: int, passes: int) -> None:
        """Count the work of so many NumPy operations."""
        self.work += passes * (WORK_PER_CALL // 4 + length // 4)

    def by_key(self, key: Reals, columns: Indices | None = None) -> Indices:
        """Return the columns, by default the integer ones, by rising key."""
        columns = self.presolved.integers if columns is None else columns
        self.spend_on_arrays(len(columns), 40)
        return columns[np.argsort(key[columns], kind="stable")]

    def _checked(self, point: Reals, is_polished: bool) -> Solution | None:
        self.work += self.presolved.original_size
        violation = self.presolved.violation(point)
        if violation == np.inf:
            return None
        return Solution(point, self.presolved.value_of(point), is_polished, violation)

    def _may_gain_from_tolerance(self, solution: Solution) -> bool:
        """A method that chases the cutoff violates a row by 1e-7 to save 1e-7 of a costly column.

        The incumbent's violation is allowed, since its LP could not remove it.
        """
        harmless = self.presolved.costs.harmless_violation(solution.value)
        return solution.violation > max(harmless, self.incumbent.violation if self.incumbent else 0)

    def _by_lp(self, solution: Solution) -> Solution | None:
        """Return the solution with the same integer values that the simplex method gives."""
        presolved = self.presolved
        self.work += 10 * WORK_PER_CALL
        outcome = solve_fixed_lp(presolved, solution.point, self.limits(), FixedLpParameters())
        point = self.spent(outcome)
        return None if point is None else self._checked(presolved.rounded(point), is_polished=True)
