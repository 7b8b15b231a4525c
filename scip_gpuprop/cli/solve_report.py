"""A watched solve, and the figures that `solve` and `race` both report."""

import math
from dataclasses import dataclass
from pathlib import Path

from pyscipopt import Model

from ..libscip.messages import ScipError, call_scip
from ..plugins.enabling import Plugins
from .watching import Entry, Watcher, dual_bound


@dataclass
class SolveReport:
    """The fields are keys of the commands' JSON."""

    status: str
    objective: float | None
    dual_bound: float
    gap: float | None
    nodes: int
    seconds: float
    history: list[Entry]

    @property
    def is_unbounded(self) -> bool:
        return self.status in ("unbounded", "inforunbd")


def solve_watched(
    file: Path, model: Model, plugins: Plugins | None, watcher: Watcher
) -> SolveReport:
    try:
        call_scip(watcher.solve)
    except ScipError as error:
        raise ValueError(f"{file}: SCIP failed: {(plugins and plugins.error) or error}") from None
    nodes, seconds = model.getNTotalNodes(), watcher.seconds
    report = SolveReport(model.getStatus(), None, dual_bound(model), None, nodes, seconds, [])
    history = watcher.end()
    if model.getNSols() and not report.is_unbounded:
        gap = model.getGap()
        report.objective, report.history = model.getSolObjVal(model.getBestSol()), history
        report.gap = math.inf if model.isInfinity(gap) else gap
    return report
