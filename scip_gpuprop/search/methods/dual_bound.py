"""Proves a dual bound on the problem as it was given, and fixes columns by its reduced costs."""

from dataclasses import dataclass

import numpy as np

from ...bounds.bounding import Bounding
from ..context import Context, Steps
from ..method import Method, Shares
from ..pool import Solution


@dataclass(frozen=True)
class DualBoundParameters:
    first_passes: int = 150
    """It has its full share for so many passes over the matrix, which is enough as a rule."""
    later_share: float = 0.04
    """Of all work."""
    fixing_share: float = 0.01
    """Of all work, for reduced-cost fixing."""


class DualBound(Method):
    name = "dual_bound"
    shares = Shares(without_solution=1.5, with_solution=3)
    gains_from_gpu = True
    parameters = DualBoundParameters()

    def __init__(self, context: Context, bounding: Bounding) -> None:
        super().__init__(context)
        self._bounding, self._fixing_work = bounding, 0
        self._fixed_for: tuple[float, float] | None = None

    def is_ready(self) -> bool:
        return self._may_fix() or self._may_iterate()

    def steps(self) -> Steps[None]:
        context, bounding = self.context, self._bounding
        while True:
            bounding.deadline, before = context.shared.deadline, bounding.work
            if context.incumbent and self._may_fix():
                self._fix(context.incumbent)
                self._fixing_work += bounding.work - before + context.presolved.original_size
            elif self._may_iterate():
                bounding.step()
            context.work += bounding.work - before + 1000
            if not bounding.is_infeasible:
                context.found.bound = context.presolved.value_for(bounding.value)
            yield

    def _may_iterate(self) -> bool:
        context, parameters = self.context, self.parameters
        first = parameters.first_passes * context.presolved.original_size
        allowed = first + parameters.later_share * context.shared.work
        return not self._bounding.is_finished and self._bounding.work - self._fixing_work < allowed

    def _may_fix(self) -> bool:
        context, bounding = self.context, self._bounding
        return (
            context.incumbent is not None
            and not self._may_iterate()
            and bounding.iterations > 0
            and self._fixed_for != (context.incumbent.value, bounding.value)
            and self._fixing_work < self.parameters.fixing_share * context.shared.work
        )

    def _fix(self, incumbent: Solution) -> None:
        presolved = self.context.presolved
        lower, upper = self._bounding.box_for(presolved.objective_of(incumbent.point))
        self._fixed_for = incumbent.value, self._bounding.value
        own = presolved.integers[presolved.root.columns[presolved.integers] < len(lower)]
        given = presolved.root.columns[own]
        bounds = np.stack([lower[given], -upper[given]], axis=1)
        is_tighter = bounds > np.stack([presolved.lower[own], -presolved.upper[own]], axis=1)
        if is_tighter.any():
            literals = np.stack([2 * own, 2 * own + 1], axis=1)
            self.context.found.cutoff_box = literals[is_tighter], bounds[is_tighter]
