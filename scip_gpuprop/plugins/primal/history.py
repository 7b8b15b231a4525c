"""The record of a solve's best solutions."""

import math

from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Model

from ...libscip import api
from ...libscip.clock import SolveClock
from ...libscip.listener import Listener
from ...libscip.public_methods import best_solution
from ...search.running import Improvement

_NAME = "gpuhistory"
_ROUND_OFF = 1e-11  # between our sum of an objective and SCIP's


class History:
    """Notes SCIP's best solutions as they come, and is told of those that SCIP has not got."""

    def __init__(self, model: Model) -> None:
        self._model, self._sign, self.clock = api.weakly(model), 1, SolveClock()
        self.of_scip: list[Improvement] = []
        self.of_search: list[Improvement] = []
        """Those that were pending, or a worker's, at the times when they were found."""
        self.dual_bounds: list[tuple[float, float]] = []
        """The seconds and the value of each bound of ours that SCIP may be given, the best last."""

    def include(self, model: Model, strict: bool = False) -> None:
        event = SCIP_EVENTTYPE.BESTSOLFOUND
        Listener(_NAME, event, self._note_event, self._begin, strict=strict).include(model, _NAME)

    def improvements(self) -> list[Improvement]:
        """A solution of the search counts once SCIP has one that is as good."""
        if not self.of_scip:
            return []
        best, merged = self.of_scip[-1].objective, list[Improvement]()
        ours = [each for each in self.of_search if not self.is_better(each.objective, best)]
        for each in sorted(ours + self.of_scip, key=lambda each: each.seconds):
            if not merged or self.is_better(each.objective, merged[-1].objective):
                merged.append(each)
        return [*merged[:-1], improvement(merged[-1].seconds, best, merged[-1].method)]

    def is_better(self, value: float, other: float) -> bool:
        is_close = math.isclose(value, other, rel_tol=_ROUND_OFF)
        return self._sign * value < self._sign * other and not is_close

    def note_bound(self, bound: float) -> None:
        bounds = self.dual_bounds
        if math.isfinite(bound) and (not bounds or self.is_better(bounds[-1][1], bound)):
            bounds.append((self.clock.read(self._model), bound))

    def _begin(self) -> None:
        self.clock, self.of_scip, self.of_search, self.dual_bounds = SolveClock(), [], [], []
        self._sign = -1 if self._model.getObjectiveSense() == "maximize" else 1
        if self._model.getNBestSolsFound():  # from the user, or from the solve before
            self._note_best("start")

    def _note_event(self, event: object) -> None:
        model = self._model
        if not model.getNBestSolsFound():  # under reoptimisation, a new solve begins like this
            self.of_scip = []
        self._sign = -1 if model.getObjectiveSense() == "maximize" else 1
        stage = "relaxation" if model.getStage() == SCIP_STAGE.SOLVING else "presolving"
        self._note_best(api.finder_of_best(model) or stage)

    def _note_best(self, finder: str) -> None:
        value = self._model.getSolObjVal(best_solution(self._model))
        self.of_scip.append(improvement(self.clock.read(self._model), value, finder))


def improvement(seconds: float, objective: float, method: str | None) -> Improvement:
    found = Improvement(seconds, objective)
    found.method = method
    return found
