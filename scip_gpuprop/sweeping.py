"""Node propagation without compiled callbacks: a full sweep, and so only at some nodes."""

from time import perf_counter
from typing import Any

from pyscipopt import SCIP_RESULT, Model

from . import _core
from .engine import Prepared
from .libscip.api import weakly
from .libscip.extraction import take_snapshot
from .libscip.public_methods import PublicSnapshot
from .libscip.snapshot import LINEAR_KINDS, indices_where
from .options import Options
from .problem import to_problem
from .result import Status

# One call in (rows + columns) / this does the work, so that a call costs little on average.
_SIZE_PER_CALL = 50


class SweepingNodes:
    """Stands in for the compiled ``NodeCallbacks``. Its deductions come without reasons."""

    def __init__(self) -> None:
        self._calls = self._changes = self._fixings = self._cutoffs = self._calls_to_skip = 0
        self._seconds = self._extraction_seconds = self._handback_seconds = 0.0
        self._shapes: set[tuple[object, ...]] | None = None

    def begin(self, model: Model, options: Options, backoff: _core.Backoff) -> None:
        self._model: Any = weakly(model)
        self._options, self._backoff = options, backoff

    def end(self) -> None:
        self._shapes = None

    def call(self) -> int:
        if self._backoff.skips():
            return int(SCIP_RESULT.DIDNOTRUN)
        result: int = SCIP_RESULT.DIDNOTFIND
        self._calls_to_skip -= 1
        if self._calls_to_skip < 0 and not self._model.inProbing():
            self._calls, began = self._calls + 1, perf_counter()
            result = self._sweep()
            self._seconds += perf_counter() - began
        self._backoff.note(result != SCIP_RESULT.DIDNOTFIND)
        return result

    def statistics(self) -> tuple[int, int, int, int, float, float, float]:
        counts = self._calls, self._changes, self._fixings, self._cutoffs
        return *counts, self._seconds, self._extraction_seconds, self._handback_seconds

    def _read_changed_rows(self) -> None:
        """A constraint hashes by its address, which is safe to keep after it is freed."""
        model = self._model
        shapes: set[tuple[object, ...]] = {
            (hash(cons), model.getLhs(cons), model.getRhs(cons), model.getConsNVars(cons))
            for cons in model.getConss()
            if cons.isChecked() and cons.getConshdlrName() in LINEAR_KINDS
        }
        if self._shapes is None or not self._shapes <= shapes:
            self._snapshot = PublicSnapshot(model, transformed=True)
            rows = take_snapshot(model, transformed=True, keeps_margins=True)
            self._engine, self._shapes = Prepared(to_problem(rows), self._options), shapes
        self._calls_to_skip = (len(self._snapshot.variables) + len(shapes)) // _SIZE_PER_CALL

    def _sweep(self) -> int:
        began = perf_counter()
        self._read_changed_rows()
        snapshot = self._snapshot
        old_lower = snapshot.lower_from_scip([var.getLbLocal() for var in snapshot.variables])
        old_upper = snapshot.upper_from_scip([var.getUbLocal() for var in snapshot.variables])
        self._extraction_seconds += perf_counter() - began

        status, (lower, upper) = self._engine.propagate_widened(old_lower, old_upper)
        began, before = perf_counter(), self._changes
        infeasible = status is Status.INFEASIBLE
        for j in indices_where((lower > old_lower) | (upper < old_upper)).tolist():
            if infeasible:
                break
            infeasible, taken = snapshot.tighten(j, lower[j], upper[j])
            self._changes += taken
            self._fixings += bool(taken and lower[j] == upper[j])
        self._handback_seconds += perf_counter() - began
        self._cutoffs += infeasible
        if infeasible:
            return int(SCIP_RESULT.CUTOFF)
        return int(SCIP_RESULT.REDUCEDDOM if self._changes > before else SCIP_RESULT.DIDNOTFIND)
