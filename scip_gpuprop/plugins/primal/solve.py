"""The one line that solves a model with the plugins."""

import warnings
from typing import Any

from pyscipopt import Model

from ...libscip.callbacks import raising_afterwards
from ...libscip.solving import doubt_about, optimize_beside_threads
from ...search.running import Improvement
from ..enabling import Plugins, enable_once
from .background import Background, BackgroundParameters


def optimize(model: Model, **keywords: Any) -> Plugins:
    """Enable the plugins if need be, solve the model, and return the `Plugins`.

    Unlike ``model.optimize()``, it searches on the idle cores, hands SCIP the search's best
    solution wherever a limit or Ctrl-C has ended the solve, and lets other threads run.

    Parameters
    ----------
    model
        A model with the plugins, or one that `enable` accepts.
    **keywords
        Those of `enable`. If the model has the plugins already, they must be as they were then.

    Raises
    ------
    ValueError
        For a bad option, or if it is too late to enable the plugins.

    Warns
    -----
    UserWarning
        If SCIP's best solution violates the original model, or an optimum looks unbounded.
    """
    plugins = enable_once(model, keywords)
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
        with raising_afterwards(model):
            try:
                self._heuristic.begin_solve(self._background)
                optimize_beside_threads(model)
            finally:
                self._heuristic.end_solve()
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
