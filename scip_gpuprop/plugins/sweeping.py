"""Node propagation without compiled callbacks: a full sweep, and so only now and then."""

from time import perf_counter

from pyscipopt import Model

from ..engine import Engine
from ..libscip.extraction import take_snapshot
from ..libscip.public_methods import PublicSnapshot
from ..libscip.snapshot import indices_where
from ..options import EngineKeywords
from ..problem import to_problem
from ..result import Status
from .plugin import CUTOFF, NOTHING, REDUCED

# One call in (rows + columns) / this does the work, so that a call costs little on average.
_SIZE_PER_CALL = 50


class SweepingNodes:
    """Stands in for the compiled ``NodePropagator``. Its deductions come without reasons."""

    def __init__(self, model: Model, options: EngineKeywords) -> None:
        self._model, self._options = model, options
        self._calls = self._changes = self._fixings = self._cutoffs = self._calls_to_skip = 0
        self._seconds = self._extraction_seconds = self._handback_seconds = 0.0
        self._extract()

    def _extract(self) -> None:
        self._snapshot = PublicSnapshot(self._model, transformed=True)
        self._engine = Engine(to_problem(take_snapshot(self._model, True)), **self._options)
        # A constraint hashes by its address, and the address is safe to keep after it is freed.
        self._constraints = {hash(cons) for cons in self._model.getConss() if cons.isChecked()}

    def propagate(self) -> int:
        self._calls_to_skip -= 1
        if self._calls_to_skip >= 0 or self._model.inProbing():
            return NOTHING
        self._calls, began = self._calls + 1, perf_counter()
        outcome = self._sweep()
        self._seconds += perf_counter() - began
        return outcome

    def _sweep(self) -> int:
        began = perf_counter()
        if not self._constraints <= {hash(cons) for cons in self._model.getConss()}:
            self._extract()
        snapshot = self._snapshot
        self._calls_to_skip = (len(snapshot.variables) + len(self._constraints)) // _SIZE_PER_CALL
        lower = snapshot.from_scip([var.getLbLocal() for var in snapshot.variables])
        upper = snapshot.from_scip([var.getUbLocal() for var in snapshot.variables])
        self._extraction_seconds += perf_counter() - began

        result = self._engine.propagate(lower, upper)
        began, before = perf_counter(), self._changes
        infeasible = result.status is Status.INFEASIBLE
        for j in indices_where((result.lower > lower) | (result.upper < upper)).tolist():
            if infeasible:
                break
            infeasible, taken = snapshot.tighten(j, result.lower[j], result.upper[j])
            self._changes += taken
            self._fixings += bool(taken and result.lower[j] == result.upper[j])
        self._handback_seconds += perf_counter() - began
        self._cutoffs += infeasible
        return CUTOFF if infeasible else REDUCED if self._changes > before else NOTHING

    def statistics(self) -> tuple[int, int, int, int, float, float, float]:
        counts = self._calls, self._changes, self._fixings, self._cutoffs
        return *counts, self._seconds, self._extraction_seconds, self._handback_seconds

    def rest(self) -> None:
        """It follows no events, so a pause costs it nothing."""

    def detach(self) -> None:
        """It holds nothing in SCIP."""
