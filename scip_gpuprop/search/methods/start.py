"""Makes a solution of the user's point, which may be partial or infeasible."""

import numpy as np

from ..._arrays import Reals
from ..context import Context, Steps
from ..diver import Diver
from ..method import Method, Shares
from ..rounding import round_by_dive


class Start(Method):
    name = "start"
    shares = Shares(without_solution=np.inf, with_solution=np.inf)

    def __init__(self, context: Context, point: Reals) -> None:
        super().__init__(context)
        self._point = point

    def steps(self) -> Steps[None]:
        context, is_given = self.context, ~np.isnan(self._point)
        if is_given.all() and context.offer(self._point):
            return
        guide = np.where(is_given, self._point, context.presolved.cheap_end)
        yield from round_by_dive(Diver(context), guide, context.by_key(~is_given * 1.0))
