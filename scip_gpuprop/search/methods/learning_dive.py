"""A dive that learns from its conflicts, for problems whose solutions are hard to find at all."""

from dataclasses import dataclass

import numpy as np

from ... import _core
from ..context import Steps
from ..diver import DiveEnd, Diver
from ..method import Method, Shares
from ..rounding import round_by_dive


@dataclass(frozen=True)
class LearningDiveParameters:
    passes: int = 3
    """The work of a step, in passes over the matrix."""


class LearningDive(Method):
    name = "learning_dive"
    shares = Shares(without_solution=3, with_solution=1)
    parameters = LearningDiveParameters()

    def is_ready(self) -> bool:
        return self.context.presolved.integers.size > 0

    def steps(self) -> Steps[None]:
        context, presolved, diver = self.context, self.context.presolved, Diver(self.context)
        kernel = _core.LearningDive(presolved.core, presolved.integers)
        kernel.follow(
            np.nan_to_num(presolved.cheap_end, nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        )
        context.work += 2 * presolved.size
        value, cutoff, is_proof = np.inf, np.inf, not presolved.continuous.size
        while True:
            if context.incumbent and context.incumbent.value < value:
                # It asks for the least gain that there can be, since its end is taken as a proof.
                value = context.incumbent.value
                cutoff = presolved.costs.cutoff_for(value, value)
                kernel.follow(context.incumbent.point)
            end = context.spent(kernel.run(cutoff, context.limits(self.parameters.passes)))
            if end == DiveEnd.ABANDONED:
                return
            if end == DiveEnd.EXHAUSTED:
                if context.incumbent and is_proof:
                    context.found.bound = context.incumbent.value
                return
            if end == DiveEnd.FIXED:
                point = kernel.box()[::2].copy()
                if presolved.continuous.size:
                    yield from round_by_dive(diver, point, presolved.integers)
                else:
                    is_proof &= context.offer(point)
            yield
