"""Searches neighbourhoods by LP dives."""

from dataclasses import dataclass

from ...libscip import lp
from ..completion import Completion
from ..context import Steps
from ..lns import Lns, LnsParameters
from ..lp_diver import LpDiver, Rule
from ..lp_steps import set_up_lp
from ..method import Shares
from ..pool import Solution


@dataclass(frozen=True)
class LpLnsParameters(LnsParameters):
    backtracks: int = 12
    """After which a dive gives up."""
    least_work: int = 10_000_000
    """What a dive may take at any size."""
    passes: int = 200
    """What it may take besides, in passes over the presolved problem's matrix."""
    polishing_share: float = 0.5
    """The most of the work that goes into polishing, as local search makes many small gains."""


class LpLns(Lns):
    name = "lp_lns"
    shares = Shares(without_solution=0, with_solution=3)
    parameters: LpLnsParameters = LpLnsParameters()

    _polished: Solution | None = None
    _polishing_work = 0

    def is_ready(self) -> bool:
        return super().is_ready() and lp.is_available()

    def polish(self, solution: Solution) -> Steps[None]:
        context, began = self.context, self.context.work
        allowed = self.parameters.polishing_share * began
        if solution is not self._polished and self._polishing_work <= allowed:
            self._polished = solution
            self.diver.fix_where_possible(context.presolved.integers, solution.point)
            yield from Completion(self.diver).run()
            self.diver.backtrack(0)
            self._polishing_work += context.work - began

    def search(self) -> Steps[bool]:
        context, parameters, subproblem = self.context, self.parameters, self.diver.subproblem()
        if subproblem is None:
            return True
        if not subproblem.columns.size:
            context.offer_from(subproblem)
            return True
        rule, cutoff = list(Rule)[context.random.integers(len(Rule))], context.cutoff
        most_work = parameters.least_work + parameters.passes * context.presolved.size
        try:
            lp_diver = LpDiver(self.diver, set_up_lp(context, subproblem))
            is_exhausted = yield from lp_diver.dive(rule, parameters.backtracks, most_work)
        except lp.LpError:
            return False
        return is_exhausted or context.cutoff < cutoff
