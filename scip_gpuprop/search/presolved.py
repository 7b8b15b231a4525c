"""The presolved problem that all methods search, and the postsolve of its points."""

from functools import cached_property

import numpy as np

from .. import _core
from .._arrays import INFINITE, Reals
from ..problem import csr_of, objective_at
from .costs import Costs
from .reformulation import Reformulation
from .solution_check import SolutionCheck
from .subproblem import Parent, Subproblem


class PresolvedProblem:
    """The root's `Subproblem`, with scaled costs to minimise. The methods work on its columns."""

    def __init__(
        self, reformulation: Reformulation, root: Subproblem, tolerance: float, checks: bool
    ) -> None:
        """With `checks`, kernels compare their running sums with fresh ones after each step."""
        self._reformulation, problem = reformulation, reformulation.given
        self.root, self.tolerance, self.size = root, tolerance, root.size
        self._check = SolutionCheck(problem, reformulation.logic, tolerance)
        self.original_size = csr_of(problem).nnz + len(problem.lower) + reformulation.logic.size
        self.lower, self.upper = root.box
        self.integer, self.costs = root.integer, Costs(root.cost, root.integer)
        self.cost = self.costs.values
        self.everything = np.arange(len(self.cost), dtype=np.int32)
        self.integers, self.continuous = (
            self.everything[self.integer],
            self.everything[~self.integer],
        )

        rows, (lhs, rhs) = root.rows, root.sides
        self.as_parent = Parent(root.matrix, self.integer, self.cost, tolerance)
        priced = self.everything[self.cost != 0]
        with_objective = _core.Matrix(
            np.append(rows.indptr, np.int32(rows.nnz + len(priced))),
            np.append(rows.indices, priced),
            np.append(rows.data, self.cost[priced]),
            np.append(lhs, -np.inf),
            np.append(rhs, -INFINITE),  # any finite side, so that it is not dropped as redundant
            self.integer,
        )
        self.core = _core.PresolvedProblem(with_objective, *root.box, tolerance, checks)

    def value_of(self, point: Reals) -> float:
        return float((self.cost * point).sum())  # a BLAS product would depend on its threads

    def value_for(self, objective: float) -> float:
        """Return the value that a point with this objective value in the given problem has."""
        given = self._reformulation.given
        cost = (objective - given.offset) * (-1 if given.maximize else 1)
        return (cost - self.root.postsolve.offset) * self.costs.scale

    def objective_of(self, point: Reals) -> float:
        """In the problem as it was given."""
        return objective_at(self._reformulation.given, self.to_original(point))

    def to_original(self, point: Reals) -> Reals:
        """Return a point in the columns of the problem as it was given."""
        return self._reformulation.restored(self.root.expanded(point))

    def from_original(self, original: Reals) -> Reals:
        """Return a point of the problem as it was given, in the columns of the search."""
        return self._reformulation.extended(original)[self.root.columns]

    def violation(self, point: Reals) -> float:
        """On the problem as it was given. It is infinite for a point that is no solution."""
        return self._check.violation(self.to_original(point))

    def rounded(self, point: Reals) -> Reals:
        return np.where(self.integer, np.round(point), point).clip(self.lower, self.upper)

    @cached_property
    def cheap_end(self) -> Reals:
        """Each column's direction of lower cost, as plus or minus infinity, or NaN without one."""
        return np.select([self.cost < 0, self.cost > 0], [np.inf, -np.inf], np.nan)

    @cached_property
    def locks(self) -> tuple[Reals, Reals]:
        """The rows that a step down may violate, and those that a step up may."""
        rows, (lhs, rhs) = self.root.rows, self.root.sides
        lengths, is_positive = np.diff(rows.indptr), rows.data > 0
        has_lhs, has_rhs = np.repeat(lhs > -np.inf, lengths), np.repeat(rhs < np.inf, lengths)
        down, up = (
            np.bincount(rows.indices[np.where(is_positive, a, b)], minlength=len(self.cost)).astype(
                np.float64
            )
            for a, b in ((has_lhs, has_rhs), (has_rhs, has_lhs))
        )
        return down, up

    @cached_property
    def clique_of(self) -> Reals:
        """For each column, the first row that lets at most one of its binaries be 1, or infinity.

        Equations come before the other cliques.
        """
        rows, (lhs, rhs) = self.root.rows, self.root.sides
        clique = np.full(len(self.cost), np.inf)
        if rows.nnz:
            is_binary = self.integer & (self.lower == 0) & (self.upper == 1)
            starts, lengths = rows.indptr[:-1], np.diff(rows.indptr)
            side = np.where(rows.data[starts] > 0, rhs, lhs)
            fits = is_binary[rows.indices] & (rows.data == np.repeat(side, lengths))
            rank = np.arange(len(lhs)) + len(lhs) * (lhs != rhs)
            rank = np.where(np.logical_and.reduceat(fits, starts), rank, np.inf)
            np.minimum.at(clique, rows.indices, np.repeat(rank, lengths))
        return clique
