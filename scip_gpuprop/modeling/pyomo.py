"""SCIP with the plugins, for Pyomo: ``Solver().solve(model)``."""

from typing import Any

from ..plugins.enabling import Plugins
from ._common import enable_once, require_tool, take_keywords

require_tool("pyomo", (6, 11), (7, 0))

from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect  # noqa: E402
from pyomo.contrib.solver.solvers.scip.scip_persistent import ScipPersistent  # noqa: E402

__all__ = ["PersistentSolver", "Solver"]


class Solver(ScipDirect):
    """Takes the arguments of ``ScipDirect`` and the keywords of `enable`.

    Our parameters go where SCIP's do, in ``solver_options``.

    Attributes
    ----------
    plugins
        The `Plugins` of the last solve, or None.
    """

    def __init__(self, **keywords: Any) -> None:
        self._keywords = take_keywords(keywords)
        self.plugins: Plugins | None = None
        super().__init__(**keywords)

    def _create_solver_model(self, model: Any, config: Any) -> Any:
        parts = super()._create_solver_model(model, config)
        self.plugins = enable_once(parts[0], self._keywords)
        return parts


class PersistentSolver(Solver, ScipPersistent):
    """The same for ``ScipPersistent``, which keeps its SCIP model from one solve to the next."""

    CONFIG = ScipPersistent.CONFIG
