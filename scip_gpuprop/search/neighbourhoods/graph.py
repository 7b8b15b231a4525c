"""Frees columns that are near each other in the constraint graph."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Flags, Indices, Reals
from .neighbourhood import Neighbourhood, Selection


@dataclass(frozen=True)
class GraphParameters:
    costly_start_chance: float = 0.7
    """Of starting at a column by how much less it could cost, and not at any active one."""


class Graph(Neighbourhood):
    weight = 2
    parameters = GraphParameters()

    def select(self, centre: Reals) -> Selection:
        context, keys, is_active = self.context, self.random_keys(), self.active_at(centre)
        firsts, is_free = self.starts(centre, is_active), np.zeros(len(centre), np.bool_)
        core, seed = context.presolved.core, context.seed()
        context.work += core.mark_neighbours(firsts, self.size, is_active, seed, is_free)
        return Selection(is_free, keys)

    def starts(self, centre: Reals, is_active: Flags) -> Indices:
        """Return the columns from which the walk sets out."""
        random = self.context.random
        is_by_cost = random.random() < self.parameters.costly_start_chance
        sums = np.cumsum((self.excess_costs(centre) if is_by_cost else is_active) + 1e-9)
        return np.array([np.searchsorted(sums[:-1], sums[-1] * random.random())], np.int32)

    def active_at(self, centre: Reals) -> Flags:
        """Return the columns that the walk prefers."""
        is_active: Flags = centre != self.context.presolved.lower
        return is_active

    def excess_costs(self, centre: Reals) -> Reals:
        presolved = self.context.presolved
        cheapest = np.where(presolved.cost > 0, presolved.lower, presolved.upper).clip(
            centre - 1e9, centre + 1e9
        )
        excess: Reals = np.abs(presolved.cost * (centre - cheapest))
        return excess
