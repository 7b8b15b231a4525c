"""Large neighbourhood search: fix most of the incumbent, and search the rest."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from .._arrays import Reals
from .context import Context, Steps
from .diver import Diver
from .method import Method
from .neighbourhoods import NEIGHBOURHOODS
from .neighbourhoods.neighbourhood import Neighbourhood
from .pool import Solution


@dataclass(frozen=True)
class LnsParameters:
    alternatives: float = 0.5
    """The columns at their lower bounds that stay free too, as a share of the size."""
    cheap_ratio: float = 3
    """A search is cheap if it takes less than this times the work of fixing the columns."""


class Lns(Method):
    """Draws a neighbourhood, fixes the other columns, and adapts its size. A subclass searches."""

    parameters = LnsParameters()
    neighbourhoods = NEIGHBOURHOODS

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.diver = Diver(context)

    def is_ready(self) -> bool:
        return self.context.incumbent is not None and self.context.presolved.integers.size > 0

    def steps(self) -> Steps[None]:
        context = self.context
        neighbourhoods = [kind(context) for kind in self.neighbourhoods]
        while True:
            neighbourhood = self.draw(neighbourhoods)
            if context.incumbent and not context.incumbent.is_polished:
                yield from self.polish(context.incumbent)
            if (centre := self.centre()) is not None:
                began, improvements = context.work, context.improvements
                self.diver.enter_cutoff_box()
                self._fix_outside(neighbourhood, centre)
                fixed = context.work
                was_solved = yield from self.search()
                neighbourhood.adapt(
                    was_solved, context.work - fixed < self.cheap_work(fixed - began)
                )
                neighbourhood.reward(context.improvements > improvements)
                self.diver.backtrack(0)
            yield

    def centre(self) -> Reals | None:
        """Return the point whose values the fixed columns get."""
        return self.context.incumbent.point if self.context.incumbent else None

    def polish(self, solution: Solution) -> Steps[None]:
        """Improve the continuous values of a solution, if this method has the means."""
        yield from ()

    def cheap_work(self, fixing_work: int) -> float:
        """Return the work below which a search is so cheap that the size should grow fast."""
        return self.parameters.cheap_ratio * fixing_work

    @abstractmethod
    def search(self) -> Steps[bool]:
        """Search within the diver's bounds. Return False for giving up."""

    def draw(self, neighbourhoods: list[Neighbourhood]) -> Neighbourhood:
        """A bandit, by Thompson sampling of each one's chance to improve the incumbent."""
        random, ready = self.context.random, [each for each in neighbourhoods if each.is_ready()]
        return max(
            ready, key=lambda each: random.beta(each.weight + each.successes, 2 + each.failures)
        )

    def _fix_outside(self, neighbourhood: Neighbourhood, centre: Reals) -> None:
        """Fixing the columns above their lower bounds first lets propagation fix most others."""
        presolved, diver, size = self.context.presolved, self.diver, neighbourhood.size
        is_free, keys = neighbourhood.select(centre)
        is_fixed, is_at_lower = presolved.integer & ~is_free, centre == presolved.lower
        diver.fix_where_possible(presolved.everything[is_fixed & ~is_at_lower], centre)
        rest = presolved.everything[is_fixed & is_at_lower]
        lower, upper = diver.bounds(rest)
        rest = rest[lower < upper]
        if len(rest) > size:
            last = int(size * self.parameters.alternatives)
            threshold = np.partition(keys[rest], last)[last]
            diver.fix_where_possible(rest[keys[rest] > threshold], centre)
        if neighbourhood.fixes_continuous:
            diver.fix_where_possible(presolved.continuous[~is_free[presolved.continuous]], centre)
