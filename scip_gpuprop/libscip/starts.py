"""Points of the original problem that a user gives SCIP before the solve."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyscipopt import Model

from .._arrays import Reals
from .settings import INT_MAX, TemporaryValue, setting

_STORE_SIZE = "limits/maxorigsol"
_MOST_PARTIAL_SOLUTIONS = 100_000  # SCIP allocates a pointer for each place
_UNKNOWN_RATE, _SCIPS_UNKNOWN_RATE = "heuristics/completesol/maxunknownrate", 0.85


def as_scip_solution(model: Model, point: Reals, is_partial: bool) -> Any:
    """The caller adds or frees it."""
    solution = model.createPartialSol() if is_partial else model.createSol()
    for variable, value in zip(model.getVars(), point.tolist(), strict=True):
        if not np.isnan(value):
            model.setSolVal(solution, variable, value)
    return solution


@contextmanager
def room_for(model: Model, count: int) -> Iterator[None]:
    """SCIP's store may be full of an earlier solve's solutions, better but no longer feasible.

    Partial solutions have the same limit. SCIP never drops one, and one too many is an error.
    """
    room, size = TemporaryValue(_STORE_SIZE), setting(model, _STORE_SIZE, 0)
    try:
        room.set(model, min(size + count + _MOST_PARTIAL_SOLUTIONS, INT_MAX))
        yield
    finally:
        room.put_back(model)


@contextmanager
def completing_partial_solutions(model: Model) -> Iterator[None]:
    """By default SCIP ignores one that lacks most values, even if it has every integer.

    The search cannot take them over, since SCIP does not export ``SCIPgetNPartialSols``.
    """
    rate = TemporaryValue(_UNKNOWN_RATE)
    try:
        if setting(model, _UNKNOWN_RATE, 1.0) == _SCIPS_UNKNOWN_RATE:
            rate.set(model, 1)
        yield
    finally:
        rate.put_back(model)
