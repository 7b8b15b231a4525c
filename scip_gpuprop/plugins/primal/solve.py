"""The one line that solves a model with the plugins."""

import math
import warnings
from time import perf_counter
from typing import Any

from pyscipopt import Model

from ...libscip.callbacks import raising_afterwards
from ...libscip.settings import TemporaryValue, limited, setting
from ...libscip.solving import doubt_about, optimize_beside_threads
from ...libscip.starts import completing_partial_solutions
from ...options import require_range
from ...search.model_start import AnyStart
from ...search.running import Improvement
from ..enabling import Plugins, enable_once
from .background import Background, BackgroundParameters
from .incumbents import Incumbents


def optimize(
    model: Model,
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    start: AnyStart | None = None,
    **keywords: Any,
) -> Plugins:
    """Enable the plugins if need be, solve the model, and return the `Plugins`.

    Unlike ``model.optimize()``, it searches on the idle cores, hands SCIP the search's best
    solution and our dual bound wherever a limit or Ctrl-C has ended the solve, and lets other
    threads run.

    Parameters
    ----------
    model
        A model with the plugins, or one that `enable` accepts.
    time_limit, gap
        The seconds for this call, and the relative gap at which to stop, such as 0.01. They take
        the place of ``limits/time`` and ``limits/gap`` until it returns. Default: those.
    start
        As for `search`, such as a mapping from names to values. It is completed or repaired if
        need be, and SCIP has it from the beginning.
    **keywords
        Those of `enable`. If the model has the plugins already, they must be as they were then.

    Raises
    ------
    ValueError
        For a bad option, or if it is too late to enable the plugins or to give a start.

    Warns
    -----
    UserWarning
        If SCIP's best solution violates the original model, or an optimum looks unbounded.
        If no solution comes of the start.
    """
    began = perf_counter()
    for name, value in (("time_limit", time_limit), ("gap", gap)):
        if value is not None:
            require_range(name, value, 0, math.inf)
    plugins = enable_once(model, keywords)
    if start is not None:
        Incumbents.submit_start(model, start, time_limit)
    with limited(model, time_limit and max(began + time_limit - perf_counter(), 0), gap):
        Solve(model, plugins).run()
    return plugins


class Solve:
    """One call of `optimize`. No worker outlasts `run`."""

    def __init__(
        self, model: Model, plugins: Plugins, parameters: BackgroundParameters | None = None
    ) -> None:
        assert plugins.heuristic
        self._model, self._heuristic = model, plugins.heuristic
        self.history = plugins.heuristic.history
        self._background = Background(model, parameters or BackgroundParameters())

    def run(self, *, warns: bool = True) -> None:
        model = self._model
        with raising_afterwards(model), completing_partial_solutions(model):
            try:
                self._solve_and_hand_over()
                if self._background.has_interrupted and model.getStatus() == "userinterrupt":
                    optimize_beside_threads(model)  # which only finds that the gap is small enough
            finally:
                if model.getNSols():
                    model.getBestSol()  # getVal and getObjVal read what it last returned
        if warns and (doubt := doubt_about(model)):
            warnings.warn(doubt, stacklevel=3)

    @property
    def has_workers(self) -> bool:
        return self._background.count > 0

    def progress(self) -> list[Improvement]:
        """Return the solutions so far, also those that SCIP lacks. Any thread may call it."""
        found = self._background.found_by_search(self.history) + self.history.of_scip
        return sorted(found, key=lambda each: each.seconds)

    def dual_bounds(self) -> list[list[tuple[float, float]]]:
        """Return ours, by source: the seconds and the value, the best last. Any thread may call."""
        return [self.history.dual_bounds, self._background.dual_bounds()]

    def _solve_and_hand_over(self) -> None:
        model, began, limit = self._model, perf_counter(), TemporaryValue("limits/time")
        try:
            self._heuristic.begin_solve(self._background)
            if self.has_workers:  # they have started before SCIP's clock
                end = began + setting(model, "limits/time", 1e20)
                limit.set(model, max(end - perf_counter(), 0))
            optimize_beside_threads(model)
        finally:
            limit.put_back(model)
            self._heuristic.end_solve()
