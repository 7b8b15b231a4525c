"""Searches neighbourhoods by dives on propagation alone."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Indices, Reals
from ..completion import Completion
from ..context import Steps
from ..diver import DiveEnd
from ..lns import Lns, LnsParameters
from ..method import Shares


@dataclass(frozen=True)
class PropagationLnsParameters(LnsParameters):
    backtracks: int = 200
    """After which a dive gives up."""
    passes: int = 4
    """The work of a dive, in passes over the matrix."""


class PropagationLns(Lns):
    name = "propagation_lns"
    shares = Shares(without_solution=0, with_solution=1)
    parameters: PropagationLnsParameters = PropagationLnsParameters()

    def search(self) -> Steps[bool]:
        context, diver = self.context, self.diver
        backtracks, passes = self.parameters.backtracks, self.parameters.passes
        (order, guide), level = self._random_strategy(), diver.level
        while diver.cut_off(cutoff := context.cutoff):
            end = diver.dive(order, guide, backtracks=backtracks, repairs=False, passes=passes)
            if end is DiveEnd.FIXED:
                yield from Completion(diver).run()
            if context.cutoff >= cutoff:
                return end is not DiveEnd.GAVE_UP
            diver.backtrack(level)
            yield
        return True

    def _random_strategy(self) -> tuple[Indices, Reals]:
        """Return an order of the open columns, and a guide value for each column."""
        context, presolved = self.context, self.context.presolved
        lower, upper = self.diver.bounds(presolved.integers)
        noise, guide = context.random.random(len(presolved.cost)), presolved.cheap_end
        match context.random.integers(3):
            case 0:
                key = noise
            case 1:  # the largest costs first
                key = -np.abs(presolved.cost) * (1 + noise)
            case _:  # the cheapest of each clique
                key = presolved.cost * (1 + noise)
                guide = np.where(presolved.clique_of < np.inf, np.inf, guide)
        return context.by_key(key, presolved.integers[lower < upper]), guide
