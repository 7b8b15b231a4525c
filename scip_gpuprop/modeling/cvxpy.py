"""SCIP with the plugins, for CVXPY: ``problem.solve(solver=Solver())``."""

from typing import Any

from ..plugins.enabling import Plugins, enable
from ._common import require_tool, take_keywords

require_tool("cvxpy", (1, 6), (2, 0))

from cvxpy.reductions.solvers.conic_solvers.scip_conif import SCIP  # noqa: E402

__all__ = ["Solver"]


class Solver(SCIP):
    """Takes the keywords of `enable`. Our parameters go where SCIP's do, in ``scip_params``.

    Attributes
    ----------
    plugins
        The `Plugins` of the last solve, or None.
    """

    def __init__(self, **keywords: Any) -> None:
        self._keywords = take_keywords(keywords)
        self.plugins: Plugins | None = None
        super().__init__(**keywords)

    def name(self) -> str:
        return "SCIP_GPUPROP"

    def _set_params(self, model: Any, *arguments: Any, **keywords: Any) -> None:
        self.plugins = enable(model, **self._keywords)
        super()._set_params(model, *arguments, **keywords)
