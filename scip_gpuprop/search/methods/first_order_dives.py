"""Dives on rough LP solutions, for problems on which the simplex method takes too long."""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from ..._arrays import Indices, Reals
from .. import sub_mip
from ..context import Context, Steps
from ..diver import Diver
from ..first_order import FirstOrderLp, WarmStart
from ..method import Method, Shares
from ..rounding import round_lp
from ..subproblem import RESTRICTING


@dataclass(frozen=True)
class FirstOrderDivesParameters:
    """Iterations, stages and work are those of the first dive, and grow with the effort."""

    growth: float = 2
    """Each dive has this multiple of the effort of the one before."""
    most_effort: float = 16
    root_iterations: int = 500
    root_accuracy: float = 1e-5
    stage_iterations: int = 120
    stage_accuracy: float = 1e-4
    open_share: float = 0.7
    """A stage keeps the LP of the one before while more than this share of its columns is open."""
    divisor: float = 6
    """A stage rounds up by the sum of all fractions, divided by this."""
    stages_per_column: int = 10
    """After each so many stages, a stage rounds at least one more column."""
    integrality: float = 1e-3
    """A value further than this from an integer is fractional."""
    noise: float = 0.2
    """The share by which a column's distance from its rounded value is raised at most."""
    jump: float = 10
    """A stage is taken for infeasible if its bound passes the value before by this multiple."""
    fixed_shares: tuple[float, ...] = (0.9, 0.6, 0.0)
    """Of the integer columns that an LP holds at their bounds, for branch and cut."""
    sub_mip_work: int = 30_000_000


class _Stage(NamedTuple):
    level: int
    point: Reals
    held: Indices
    """The integer columns at their bounds, the firmest first."""
    fractional: int


class FirstOrderDives(Method):
    """After a dive, branch and cut searches around ever earlier stages, until one is too hard."""

    name = "first_order_dives"
    shares = Shares(without_solution=4, with_solution=2)
    gains_from_gpu = True
    parameters = FirstOrderDivesParameters()

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._diver, self._sub_mip = Diver(context), sub_mip.SubMip(context)

    def steps(self) -> Steps[None]:
        context, parameters, diver = self.context, self.parameters, self._diver
        if (subproblem := diver.subproblem(RESTRICTING)) is None:
            return
        program = FirstOrderLp(context, subproblem)
        for number in count():
            self.is_warming_up = number < 2
            effort = min(parameters.growth ** min(number, 64), parameters.most_effort)
            iterations = int(parameters.root_iterations * effort)
            if not (yield from program.solve(parameters.root_accuracy, iterations)):
                return
            point = program.point()
            if not context.pool.is_lp_exact:
                context.found.lp_solution = point
            yield from round_lp(diver, point, parameters.integrality)
            diver.enter_cutoff_box()
            stages = yield from self._dive(program, effort**0.5)
            yield from self._branch_and_cut(stages, int(parameters.sub_mip_work * effort**0.5))
            diver.backtrack(0)

    def _dive(self, program: FirstOrderLp, effort: float) -> Steps[list[_Stage]]:
        """Return some stages, each with at most half the fractional columns of the one before."""
        context, diver, parameters = self.context, self._diver, self.parameters
        start, stages = program.warm_start(), list[_Stage]()
        noise = 1 + parameters.noise * context.random.random(len(start.primal))
        iterations = int(parameters.stage_iterations * effort)
        for number in count():
            values = start.primal[context.presolved.integers]
            fractional = np.count_nonzero(np.abs(values - values.round()) > parameters.integrality)
            if not fractional:
                break
            if not stages or 2 * fractional <= stages[-1].fractional:
                held = program.columns_at_bounds()
                held = held[context.presolved.integer[held]]
                stages.append(_Stage(diver.level, start.primal, held, int(fractional)))
            level, least = diver.level, 1 + number // parameters.stages_per_column
            chosen = self._choose(start.primal, noise, parameters.divisor * effort, least)
            further = yield from self._stage(program if number else None, start, chosen, iterations)
            if further is None:
                diver.backtrack(level)
                break
            program, start = further, further.warm_start()
        if number:
            yield from round_lp(diver, start.primal, parameters.integrality)
        return stages

    def _choose(self, point: Reals, noise: Reals, divisor: float, least: int) -> Indices:
        """Of the columns above their lower bounds, return those nearest to their ceilings."""
        integrality, integers = self.parameters.integrality, self.context.presolved.integers
        lower, upper = self._diver.bounds(integers)
        columns = integers[(lower < upper) & (point[integers] > lower + integrality)]
        is_binary = (
            self.context.presolved.upper[columns] - self.context.presolved.lower[columns] == 1
        )
        if np.any(
            is_binary & (point[columns] < np.ceil(point[columns] - integrality) - integrality)
        ):
            columns = columns[is_binary]
        distances = (np.ceil(point[columns] - integrality) - point[columns]).clip(min=0)
        self.context.spend_on_arrays(len(integers), 20)
        order = np.argsort(distances * noise[columns], kind="stable")
        allowed = np.minimum(distances, 1 - distances).sum() / divisor
        integral = np.count_nonzero(distances <= integrality)
        last = max(np.searchsorted(distances[order].cumsum(), allowed) + 1, integral + least)
        chosen: Indices = columns[order[:last]]
        return chosen

    def _stage(
        self, program: FirstOrderLp | None, start: WarmStart, columns: Indices, iterations: int
    ) -> Steps[FirstOrderLp | None]:
        """Round the columns up, or else down, and solve the LP. Return None at a dead end."""
        diver, parameters = self._diver, self.parameters
        diver.fix_where_possible(columns, np.ceil(start.primal - parameters.integrality))
        diver.fix_where_possible(columns, np.floor(start.primal + parameters.integrality))
        lower, upper = diver.bounds(columns)
        if np.all(lower < upper) or (program := self._within_bounds(program, start)) is None:
            return None
        if not (yield from program.solve(parameters.stage_accuracy, iterations)):
            return None
        presolved = self.context.presolved
        scale = 1 + float(np.abs(presolved.cost * start.primal).sum())
        is_feasible = program.bound() < presolved.value_of(start.primal) + parameters.jump * scale
        return program if is_feasible else None

    def _within_bounds(self, program: FirstOrderLp | None, start: WarmStart) -> FirstOrderLp | None:
        """Return the last stage's LP with the diver's bounds, or else a new and smaller one."""
        if program:
            lower, upper = self._diver.bounds(program.subproblem.columns)
            if np.count_nonzero(lower < upper) > self.parameters.open_share * len(lower):
                program.go_on_within((lower, upper))
                return program
        subproblem = self._diver.subproblem(RESTRICTING)
        return None if subproblem is None else FirstOrderLp(self.context, subproblem, start)

    def _branch_and_cut(self, stages: list[_Stage], work: int) -> Steps[None]:
        diver, (first, *others) = self._diver, self.parameters.fixed_shares
        trials = [(stage, first) for stage in reversed(stages)]
        trials += [(stage, share) for stage in stages[:1] for share in others]
        for stage, share in trials if sub_mip.is_ready(self.context) else ():
            diver.backtrack(stage.level)
            diver.fix_where_possible(stage.held[: int(share * len(stage.held))], stage.point)
            subproblem = diver.subproblem()
            yield
            if subproblem is not None and not (yield from self._sub_mip.solve(subproblem, work)):
                return
