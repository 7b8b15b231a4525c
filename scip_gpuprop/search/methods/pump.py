"""The feasibility pump: rounds an LP solution, and turns the LP's objective towards the result."""

from dataclasses import dataclass, replace
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ..._arrays import Indices, Reals
from ..completion import Completion
from ..context import Context, Steps
from ..diver import DiveEnd, Diver
from ..first_order import FirstOrderLp, WarmStart
from ..method import Method, Shares
from ..rounding import order_for
from ..subproblem import RESTRICTING, Subproblem


class Style(NamedTuple):
    """Of one run. Each number is for a round."""

    decay: float
    """Of the weight of the problem's own costs."""
    penalty: float
    """What the pull on a column gains if the LP has not followed it."""
    iterations: int


@dataclass(frozen=True)
class PumpParameters:
    styles: tuple[Style, ...] = (Style(0.9, 1, 100), Style(0.7, 3, 40), Style(0.97, 0.3, 100))
    rounds: int = 150
    """After which a run gives up."""
    root_iterations: int = 500
    accuracy: float = 1e-4
    integrality: float = 1e-3
    near: float = 0.01
    """The LP has followed a column to within this distance of its rounded value."""
    backtracks: int = 10
    passes: int = 10
    """Both are for the dive that rounds."""


class Pump(Method):
    """It uses the first-order method, which takes a new objective far faster than the simplex."""

    name = "pump"
    shares = Shares(without_solution=3, with_solution=1)
    parameters = PumpParameters()

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._diver = Diver(context)

    def is_ready(self) -> bool:
        return self.context.incumbent is None and self.context.presolved.integers.size > 0

    def steps(self) -> Steps[None]:
        parameters, subproblem = self.parameters, self._diver.subproblem(RESTRICTING)
        if subproblem is None or not subproblem.integer.any():
            return
        if square := (subproblem.cost**2).sum():  # the costs get the norm of the first pull
            scale = np.sqrt(subproblem.integer.sum() / square)
            subproblem = replace(subproblem, cost=scale * subproblem.cost)
        root = FirstOrderLp(self.context, subproblem)
        for style in cycle(parameters.styles):
            if not (yield from root.solve(parameters.accuracy, parameters.root_iterations)):
                return
            yield from self._run(subproblem, root.warm_start(), style)

    def _run(self, subproblem: Subproblem, start: WarmStart, style: Style) -> Steps[None]:
        context, parameters, is_integer = self.context, self.parameters, subproblem.integer
        columns = subproblem.columns[is_integer]
        lower, upper = (bounds[is_integer] for bounds in subproblem.box)
        pull, weight = np.ones(len(columns)), 1.0
        for _ in range(parameters.rounds):
            rounded = yield from self._round(start.primal, columns)
            away = start.primal[columns] - rounded
            pull += style.penalty * (np.abs(away) > parameters.near)
            slope = np.select([rounded <= lower, rounded >= upper], [1, -1], np.sign(away))
            weight *= style.decay
            cost = weight * subproblem.cost
            cost[is_integer] += (1 - weight) * pull * slope
            context.spend_on_arrays(len(start.primal), 60)
            program = FirstOrderLp(context, replace(subproblem, cost=cost), start)
            if not (yield from program.solve(parameters.accuracy, style.iterations)):
                return
            start = program.warm_start()

    def _round(self, point: Reals, columns: Indices) -> Steps[Reals]:
        """Offer a solution if there is one, and return the columns' values after propagation."""
        context, diver, parameters = self.context, self._diver, self.parameters
        guide, shifts = point.copy(), context.random.triangular(0, 0.5, 1, len(columns))
        guide[columns] = np.floor(point[columns] + shifts)
        order = order_for(context, point, parameters.integrality)
        end = diver.dive(
            order, guide, backtracks=parameters.backtracks, repairs=True, passes=parameters.passes
        )
        rounded: Reals = guide[columns].clip(*diver.bounds(columns))
        if end is DiveEnd.FIXED:
            yield from Completion(diver).run(point)
        diver.backtrack(0)
        yield
        return rounded
