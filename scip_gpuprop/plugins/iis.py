"""The IIS finder: it cuts SCIP's copy of the model down to our conflict.

Import it only where PySCIPOpt has ``IISfinder``, which is from version 6.
"""

import math

from pyscipopt import SCIP_RESULT, SCIP_STAGE, IISfinder

from ..libscip.callbacks import Answer, callback
from .plugin import Plugin

NAME = "gpuprop"
BEFORE_GREEDY = 9000
"""SCIP's own finder has 8000, and PySCIPOpt gives a user's 10000."""


class IisFinder(Plugin, IISfinder):
    _PREFIX = f"iis/{NAME}"

    def __init__(self, *, strict: bool) -> None:
        self._configure(strict=strict)

    def attach(self) -> None:
        """It has no parameters."""
        self._let_go_of_model()

    @callback
    def iisfinderexec(self) -> Answer:
        from ..infeasibility.finding import Finder  # here, to keep `enable` quick
        from ..infeasibility.limits import Limits

        copy = self.iis.getSubscip()
        model = self.model or copy
        limits = Limits.of(max(0.0, model.getParam("iis/time") - self.iis.getTime()))
        nodes = model.getParam("iis/nodes")
        limits.nodes = math.inf if nodes < 0 else nodes - self.iis.getNNodes()
        finder = Finder(limits)
        self._stats.calls += 1
        # Before a solve, SCIP has refuted the copy itself. After one, the status may instead be
        # due to an objective limit or to the user's plugins.
        conflict = finder.cut_down(copy, is_infeasible=model.getStage() == SCIP_STAGE.PROBLEM)
        if finder.is_interrupted:
            copy.setParam("iis/time", 0.0)  # or SCIP would go on to make it irreducible
        if conflict is None:
            return {"result": SCIP_RESULT.DIDNOTFIND}
        self._stats.cutoffs += 1
        keeps_bounds = not model.getParam("iis/removebounds")
        self.iis.setSubscipIrreducible(conflict.irreducible and keeps_bounds)
        return {"result": SCIP_RESULT.SUCCESS}
