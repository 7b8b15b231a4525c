"""SCIP's work so far, and the work at which a heuristic is next called in the tree."""

from pyscipopt import SCIP_HEURTIMING, Model

from .. import _core
from . import api

TIMING_WITH_LP = SCIP_HEURTIMING.DURINGLPLOOP | SCIP_HEURTIMING.AFTERLPNODE
TIMING = SCIP_HEURTIMING.BEFOREPRESOL | SCIP_HEURTIMING.BEFORENODE | TIMING_WITH_LP
# A call that is due at the start of a node waits for that node's LP solution.
_TIMING_IN_THE_TREE = TIMING_WITH_LP | SCIP_HEURTIMING.AFTERPSEUDONODE


class Gate:
    """With SCIP's C API, a node at which no call is due runs no Python."""

    def __init__(self, model: Model, heuristic: str) -> None:
        self._compiled: _core.HeuristicGate | None = None
        self._per_iteration = self._per_node = 0
        if api.library():
            scip, address = api.address_of(model), api.find_heuristic(model, heuristic)
            self._compiled = _core.HeuristicGate(
                scip, "gpugate", address, TIMING, _TIMING_IN_THE_TREE
            )

    def weigh(self, iteration: int, node: int) -> None:
        """Set the work of an LP iteration and of a node."""
        self._per_iteration, self._per_node = iteration, node

    def work_of(self, model: Model) -> float:
        """Keep in step with ``Progress::of``."""
        iterations, nodes = model.getNLPIterations(), model.getNTotalNodes()
        if self._compiled:
            iterations += api.count_strong_branching_iterations(model)
        return float(self._per_iteration * iterations + self._per_node * nodes)

    def close_until(self, work: float) -> None:
        if self._compiled:
            weights = _core.Progress(self._per_iteration, self._per_node)
            self._compiled.close_until(work, weights)
