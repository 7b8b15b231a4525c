"""Whether a solution lies far out on a ray along which the objective improves without end."""

import numpy as np

from .._arrays import Reals
from ..problem import Problem, csr_of
from .logic import Logic

_FAR = 1e8
_FAR_BESIDE_LOGIC = 1e15  # which the point meets, but which could end the ray further out
_NEGLIGIBLE = 1e-6  # of the largest value, or of the terms of a row


def is_on_a_ray(problem: Problem, point: Reals) -> bool:
    ray = np.where(np.isinf(np.where(point > 0, problem.upper, problem.lower)), point, 0)
    size = np.abs(ray).max(initial=0)
    if size < (_FAR_BESIDE_LOGIC if problem.skipped else _FAR):
        return False
    if not Logic.of(problem).completes(problem):  # the point may be no solution at all
        return False
    ray[np.abs(ray) < _NEGLIGIBLE * size] = 0
    costs = problem.objective * ray * (-1 if problem.maximize else 1)
    rows = csr_of(problem)
    terms, row_of = (
        rows.data * ray[rows.indices],
        np.arange(rows.shape[0]).repeat(np.diff(rows.indptr)),
    )
    slopes, sizes = (np.bincount(row_of, each, rows.shape[0]) for each in (terms, np.abs(terms)))
    meets_a_side = np.isfinite(np.where(slopes > 0, problem.rhs, problem.lhs))
    is_blocked = meets_a_side & (np.abs(slopes) > _NEGLIGIBLE * sizes)
    return bool(costs.sum() < -_NEGLIGIBLE * np.abs(costs).sum() and not is_blocked.any())
