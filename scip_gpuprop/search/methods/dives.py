"""Dives on propagation alone, in many orders and with many rules for the values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._arrays import Indices, Reals
from ..context import Context, Steps
from ..diver import Diver
from ..method import Method, Shares
from ..rounding import round_by_dive

Strategy = tuple[Indices, Reals]
"""An order, and a guide value for each column. NaN asks for the side that leaves more slack."""


@dataclass(frozen=True)
class DivesParameters:
    """For the random dives, which follow a fixed series."""

    lp_guide_chance: float = 0.3
    """Of following the LP solution, rounded at random, if there is one."""
    local_minimum_chance: float = 0.15
    """Of following local search's point, while there is no solution."""
    cost_noise: float = 0.25
    """The share by which costs are raised at most, in an order by cost."""


class Dives(Method):
    name = "dives"
    shares = Shares(without_solution=3, with_solution=0.4)
    parameters = DivesParameters()

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._diver = Diver(context)

    def steps(self) -> Steps[None]:
        for order, guide in self._strategies():
            yield from round_by_dive(self._diver, guide, order)

    def _strategies(self) -> Iterator[Strategy]:
        presolved, by_key = self.context.presolved, self.context.by_key
        most_slack, up, down = (np.full(len(presolved.cost), x) for x in (np.nan, np.inf, -np.inf))
        written, cheap = presolved.integers, presolved.cheap_end
        yield written, cheap
        yield written, most_slack
        yield written, -cheap

        self.context.work += 3 * presolved.size
        down_locks, up_locks = presolved.locks
        fewest_locks = np.select([up_locks < down_locks, up_locks > down_locks], [up, down], cheap)
        clique_up = np.where(presolved.clique_of < np.inf, up, most_slack)
        cost_per_lock = presolved.cost / (1 + np.where(presolved.cost > 0, down_locks, up_locks))
        yield by_key(presolved.clique_of, by_key(presolved.cost)), clique_up
        yield by_key(-np.abs(cost_per_lock)), cheap
        yield by_key(-np.maximum(down_locks, up_locks)), fewest_locks
        yield by_key(cost_per_lock), up
        yield written, up
        yield written, down
        yield by_key(-(down_locks + up_locks)), most_slack

        guides = [cheap, -cheap, most_slack, fewest_locks, clique_up, clique_up, up, down]
        while True:
            noise = self.context.random.random(len(presolved.cost))
            self.context.spend_on_arrays(len(noise), 20)
            guide = self._random_guide(noise, guides)
            yield self._random_order(noise, cost_per_lock), guide

    def _random_guide(self, noise: Reals, guides: list[Reals]) -> Reals:
        context, pool, parameters = self.context, self.context.pool, self.parameters
        guide, draw = guides[context.random.integers(len(guides))], context.random.random()
        if pool.lp_solution is not None and draw < parameters.lp_guide_chance:
            return pool.lp_solution + np.where(context.presolved.integer, noise - 0.5, 0)
        follows_local_search = draw > 1 - parameters.local_minimum_chance
        if follows_local_search and pool.local_minimum is not None and context.incumbent is None:
            return pool.local_minimum
        return guide

    def _random_order(self, noise: Reals, cost_per_lock: Reals) -> Indices:
        presolved, random, by_key = self.context.presolved, self.context.random, self.context.by_key
        match random.integers(8):
            case 0:
                return by_key(noise)
            case 1:
                return by_key(presolved.clique_of, by_key(noise))
            case 2:
                return by_key(cost_per_lock * (1 + noise * self.parameters.cost_noise))
            case 3:
                return by_key(-np.abs(cost_per_lock) * (1 + noise * self.parameters.cost_noise))
            case 4:
                return presolved.integers[:: random.choice([-1, 1])].copy()
            case 5:  # what has failed most often comes first
                return by_key(-self._diver.conflicts() * (1 + noise))
            case 6:  # a few continuous columns may decide all the rest
                return by_key(-sum(presolved.locks) * (1 + noise), presolved.everything)
            case _:
                return by_key(-self._diver.conflicts() * (1 + noise), by_key(presolved.clique_of))
