"""Whether a solution lies far out on a ray along which the objective improves without end."""

import numpy as np

from .._arrays import Reals
from ..problem import Problem, csr_of

_FAR = 1e8
_FAR_BESIDE_OTHER_CONSTRAINTS = 1e15  # those that are not among the rows could end the ray
_NEGLIGIBLE = 1e-6  # of the largest value, or of the terms of a row


def is_on_a_ray(problem: Problem, point: Reals) -> bool:
    ray = np.where(np.isinf(np.where(point > 0, problem.upper, problem.lower)), point, 0)
    size = np.abs(ray).max(initial=0)
    if size < (_FAR_BESIDE_OTHER_CONSTRAINTS if problem.skipped else _FAR):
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
