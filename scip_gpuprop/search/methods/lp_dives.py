"""Solves the LP relaxation, and dives from there with one rule after another."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np

from ...libscip import lp
from ..context import Steps
from ..diver import Diver
from ..lp_diver import LpDiver, Rule
from ..lp_steps import set_up_lp, solve_lp
from ..method import Method, Shares
from ..rounding import round_by_dive, round_lp
from ..subproblem import RESTRICTING


@dataclass(frozen=True)
class LpDivesParameters:
    most_lines: int = 300_000
    """With more rows and columns, the simplex method is not worth its time and memory."""
    first_backtracks: int = 10
    """After which the first dive gives up."""
    further_backtracks: int = 5
    """What each dive is allowed more than the one before."""
    least_work: int = 30_000_000
    """What a dive may take, however easy the root LP was."""
    root_multiple: int = 10
    """What it may take besides, in times the work of the root LP."""


class LpDives(Method):
    name = "lp_dives"
    shares = Shares(without_solution=3, with_solution=1.2)
    parameters = LpDivesParameters()

    def is_ready(self) -> bool:
        return (
            lp.is_available()
            and sum(self.context.presolved.root.rows.shape) <= self.parameters.most_lines
        )

    def steps(self) -> Steps[None]:
        try:
            yield from self._dives()
        except lp.LpError:
            return

    def _dives(self) -> Steps[None]:
        context, presolved, parameters = self.context, self.context.presolved, self.parameters
        diver = Diver(context)
        if (subproblem := diver.subproblem(RESTRICTING)) is None:
            return
        self.is_warming_up = True
        program = set_up_lp(context, subproblem)
        yield
        end = yield from solve_lp(context, program, np.inf)
        if end is lp.End.UNBOUNDED:
            program.drop_objective()
            if (yield from solve_lp(context, program, np.inf)) is lp.End.OPTIMAL:
                context.found.lp_solution = point = program.point()
                yield from round_by_dive(diver, point, presolved.integers)
        if end is not lp.End.OPTIMAL:
            return
        point, basis, lp_diver = program.point(), program.basis(), LpDiver(diver, program)
        most_work = parameters.least_work + parameters.root_multiple * context.work
        context.found.lp_solution, context.found.bound = point, presolved.value_of(point)
        context.found.is_lp_exact = True
        yield from round_lp(diver, point, lp_diver.parameters.integrality)
        for number, rule in enumerate(cycle(Rule)):
            backtracks = parameters.first_backtracks + parameters.further_backtracks * number
            if (yield from lp_diver.dive(rule, backtracks, most_work)):
                if context.incumbent:
                    context.found.bound = context.incumbent.value
                return
            self.is_warming_up = False
            program.set_basis(basis)
