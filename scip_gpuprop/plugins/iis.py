"""The IIS finder: it cuts the model down to the rows behind our refutation, for SCIP to finish.

Import it only where PySCIPOpt has ``IISfinder``, which is from version 6.
"""

import numpy as np
from pyscipopt import SCIP_RESULT, IISfinder, Model, quicksum

from ..explanation import explain
from ..libscip.callbacks import Answer, callback
from ..libscip.extraction import take_snapshot
from ..libscip.settings import set_known
from ..problem import Problem, csr_of, to_problem
from ..result import Status
from .plugin import Plugin

NAME = "gpuprop"
BEFORE_GREEDY = 100_000


class IisFinder(Plugin, IISfinder):
    _PREFIX = f"iis/{NAME}"

    def __init__(self, *, strict: bool) -> None:
        self._configure(strict=strict)

    def attach(self) -> None:
        """It has no parameters."""
        self._let_go_of_model()

    @callback
    def iisfinderexec(self) -> Answer:
        model = self.iis.getSubscip()
        snapshot, tolerance = take_snapshot(model, transformed=False), min(model.feastol(), 0.1)
        problem = to_problem(snapshot)
        settings = {
            name: value
            for name, value in (self.model or model).getParams().items()
            if name.startswith("iis/")
        }
        seconds = max(0.0, settings["iis/time"] - self.iis.getTime())
        found = explain(problem, feasibility_tolerance=tolerance, time_limit=seconds)
        self._stats.calls += 1
        if found.status is not Status.INFEASIBLE:
            return {"result": SCIP_RESULT.DIDNOTFIND}

        # SCIP judges the rows by its own tolerances, and drops those that it can. In a model of
        # their own, its many solves do not carry all the other variables along.
        part = _model_of(problem, found.rows)
        quiet = {"iis/silent": True, "iis/removebounds": False, "iis/time": min(seconds, 1e20)}
        # It lacks the parameters of the user's own finders, and of ours.
        set_known(part, settings | quiet | {"numerics/feastol": tolerance})
        smallest = part.generateIIS()
        if not smallest.isSubscipInfeasible():
            return {"result": SCIP_RESULT.DIDNOTFIND}
        self._stats.cutoffs += 1
        rows = [int(cons.name) for cons in smallest.getSubscip().getConss(False)]
        snapshot.keep_only(np.array(rows, np.int32))
        self.iis.setSubscipIrreducible(
            smallest.isSubscipIrreducible() and not settings["iis/removebounds"]
        )
        return {"result": SCIP_RESULT.SUCCESS}


def _model_of(problem: Problem, rows: tuple[int, ...]) -> Model:
    """Each constraint is named by its row's index."""
    model, matrix = Model(), csr_of(problem)
    model.hideOutput()
    entries = [range(*matrix.indptr[row : row + 2]) for row in rows]
    lower, upper, lhs, rhs = (
        each.clip(-1e20, 1e20) for each in (problem.lower, problem.upper, problem.lhs, problem.rhs)
    )
    x = {
        j: model.addVar(vtype="I" if problem.integer[j] else "C", lb=lower[j], ub=upper[j])
        for j in sorted({int(matrix.indices[k]) for span in entries for k in span})
    }
    for row, span in zip(rows, entries, strict=True):
        total = quicksum(float(matrix.data[k]) * x[matrix.indices[k]] for k in span)
        model.addCons((float(lhs[row]) <= total) <= float(rhs[row]), name=str(row))
    return model
