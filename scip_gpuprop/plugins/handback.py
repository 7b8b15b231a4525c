"""Which of our results SCIP gets.

SCIP takes what it is given as exact. A continuous bound from the sides as given may be off by the
data's own error, so SCIP gets it only where it is a plain decimal and that error cannot matter.
Otherwise it gets the bound from the widened sides, and a variable stays unfixed.
"""

from functools import cached_property

import numpy as np
from pyscipopt import SCIP_RESULT

from .._arrays import Flags, Reals
from ..backends.interface import Box, Deductions, Kind
from ..libscip.snapshot import Reductions, Snapshot, indices_where
from ..probing import less_gap
from ..problem import Problem, csr_of

_PLAIN_DIGITS = 6


class Handback:
    def __init__(self, snapshot: Snapshot, problem: Problem, tolerance: float) -> None:
        self._snapshot, self._problem, self._tolerance = snapshot, problem, tolerance

    def wanted(self, box: Box, continuous: bool) -> Flags:
        """Return the columns whose new bounds SCIP should see."""
        problem, (lower, upper) = self._problem, box
        moved = (lower > problem.lower) | (upper < problem.upper)
        wanted: Flags = moved & (problem.integer | (lower == upper) | continuous)
        return wanted

    def bounds(self, given: Box, widened: Box, continuous: bool) -> Reductions:
        problem, (lower, upper) = self._problem, (given[0].copy(), given[1].copy())
        columns = np.flatnonzero(self.wanted(given, continuous) & ~problem.integer)
        for safe, wide in zip((lower, upper), widened, strict=True) if columns.size else ():
            moved = columns[safe[columns] != wide[columns]]
            values = safe[moved]
            is_own = (values == problem.lower[moved]) | (values == problem.upper[moved])
            is_safe = (is_own | _is_plain(values)) & self._is_harmless(
                np.abs(values - wide[moved]), moved
            )
            safe[moved] = np.where(is_safe, values, wide[moved])
        wanted = indices_where(self.wanted((lower, upper), continuous))
        return self._snapshot.hand_back_bounds(wanted, lower, upper)

    def safe_deductions(self, found: Deductions) -> Deductions:
        if not found["gap"].any():
            return found
        is_plain = _is_plain(found["value"]) & _is_plain(found["other"])
        is_safe = (found["gap"] == 0) | (
            is_plain & self._is_harmless(found["gap"], found["literal"] // 2)
        )
        found = found.copy()
        found["value"] = less_gap(found["value"], found["gap"] * ~is_safe)
        kept: Deductions = found[is_safe | (found["kind"] != Kind.AGGREGATION)]
        return kept

    def _is_harmless(self, gap: Reals, columns: np.ndarray) -> Flags:
        is_harmless: Flags = gap * self._largest_coefficients[columns] <= self._tolerance
        return is_harmless

    @cached_property
    def _largest_coefficients(self) -> Reals:
        matrix, largest = csr_of(self._problem), np.ones(len(self._problem.lower))
        np.maximum.at(largest, matrix.indices, np.abs(matrix.data))
        return largest


def presolve_answer(*parts: Reductions) -> dict[str, int]:
    answer = {
        "nnewchgbds": sum(part.tightenings for part in parts),
        "nnewfixedvars": sum(part.fixings for part in parts),
        "nnewaggrvars": sum(part.aggregations for part in parts),
    }
    found = SCIP_RESULT.SUCCESS if any(answer.values()) else SCIP_RESULT.DIDNOTFIND
    infeasible = any(part.infeasible for part in parts)
    return answer | {"result": SCIP_RESULT.CUTOFF if infeasible else found}


def _is_plain(values: Reals) -> Flags:
    """Whether numbers have few digits, but for round-off. Rounded data hardly ever gives those."""
    size = np.maximum(np.abs(values), 1e-3)
    digits = values * 10.0 ** (_PLAIN_DIGITS - 1 - np.floor(np.log10(size)))
    is_plain: Flags = np.abs(digits - np.round(digits)) < 1e-7
    return is_plain
