"""The IIS finder: it cuts SCIP's copy of the model down to our conflict.

Import it only where PySCIPOpt has ``IISfinder``, which is from version 6.
"""

import math
from time import perf_counter

from pyscipopt import SCIP_RESULT, SCIP_STAGE, IISfinder, Model, __version__

from ..libscip import api
from ..libscip.callbacks import Answer, callback
from .plugin import Plugin

NAME = "gpuprop"
BEFORE_GREEDY = 9000
"""SCIP's own finder has 8000, and PySCIPOpt gives a user's 10000."""
_PASSES_RESULT_ON = not __version__.startswith("6.0.")  # or SCIP's own finder always follows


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
        finder = Finder(limits) if model.getParam("iis/silent") else Finder(limits, _Log(model))
        self._stats.calls += 1
        # Before a solve, SCIP has refuted the copy itself. After one, the status may instead be
        # due to an objective limit or to the user's plugins.
        conflict = finder.cut_down(copy, is_infeasible=model.getStage() == SCIP_STAGE.PROBLEM)
        # Without time, SCIP's own finder would lose the set, and `generateIIS` would fail.
        if finder.is_interrupted and model.getParam("iis/stopafterone") and _PASSES_RESULT_ON:
            copy.setParam("iis/time", 0.0)  # or SCIP would go on to make it irreducible
        if conflict is None:
            return {"result": SCIP_RESULT.DIDNOTFIND}
        self._stats.cutoffs += 1
        keeps_bounds = not model.getParam("iis/removebounds")
        self.iis.setSubscipIrreducible(conflict.irreducible and keeps_bounds)
        return {"result": SCIP_RESULT.SUCCESS}


class _Log:
    """At most a line a second, in SCIP's own output."""

    def __init__(self, model: Model) -> None:
        self._scip, self._due = api.address_of(model), 0.0

    def __call__(self, rows: int, needed: int) -> None:
        if perf_counter() >= self._due and api.any_version():
            self._due = perf_counter() + 1
            line = f"{NAME}: rows in the conflict: {rows}, known to be needed: {needed}\n"
            api.call_any("SCIPinfoMessage", None, self._scip, 0, line)
