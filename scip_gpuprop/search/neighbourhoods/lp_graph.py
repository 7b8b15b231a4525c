"""Walks the constraint graph from where the incumbent costs more than the LP solution."""

import numpy as np

from ..._arrays import Flags, Reals
from .graph import Graph

_SUPPORT = 1e-3  # above its lower bound, a column counts as used by the LP solution


class LpGraph(Graph):
    def is_ready(self) -> bool:
        return self.context.pool.lp_solution is not None

    def active_at(self, centre: Reals) -> Flags:
        is_active: Flags = (
            np.maximum(centre, self._lp_solution) > self.context.presolved.lower + _SUPPORT
        )
        return is_active

    def excess_costs(self, centre: Reals) -> Reals:
        return (self.context.presolved.cost * (centre - self._lp_solution)).clip(min=0)

    @property
    def _lp_solution(self) -> Reals:
        assert self.context.pool.lp_solution is not None
        return self.context.pool.lp_solution
