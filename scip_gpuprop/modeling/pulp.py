"""SCIP with the plugins, for PuLP: ``problem.solve(Solver())``."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..plugins.enabling import Plugins
from ._common import enable_once, is_our_parameter, require_tool, take_keywords

require_tool("pulp", (3, 3), (5, 0))

from pulp import SCIP_PY  # noqa: E402

__all__ = ["Solver"]


class Solver(SCIP_PY):
    """Takes the arguments of ``pulp.SCIP_PY`` and the keywords of `enable`.

    `threads` goes to the plugins, since SCIP itself uses one. Our parameters may be among the
    `options`, as in ``"heuristics/gpusearch/effort=200"``.

    Attributes
    ----------
    plugins
        The `Plugins` of the last solve, or None.
    """

    options: list[Any]

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._keywords = take_keywords(keywords)
        self._parameters: dict[str, Any] = {}
        self.plugins: Plugins | None = None
        super().__init__(*arguments, **keywords)

    def copy(self) -> "Solver":
        twin: Solver = super().copy()
        twin._keywords = self._keywords
        return twin

    def actualSolve(self, lp: Any, *arguments: Any, **keywords: Any) -> Any:
        with self._our_options_held_back():
            return super().actualSolve(lp, *arguments, **keywords)

    def actualResolve(self, lp: Any, *arguments: Any, **keywords: Any) -> Any:
        with self._our_options_held_back():
            return super().actualResolve(lp, *arguments, **keywords)

    def callSolver(self, lp: Any, **keywords: Any) -> Any:
        model = lp.solverModel
        self.plugins = enable_once(model, self._keywords)
        for name, value in self._parameters.items():
            is_flag = isinstance(model.getParam(name), bool) and isinstance(value, str)
            model.setParam(name, value.lower() in ("true", "1") if is_flag else value)
        return super().callSolver(lp, **keywords)

    @contextmanager
    def _our_options_held_back(self) -> Iterator[None]:
        """PuLP sets its options on a new model, before the plugins can be in it."""
        given, before = self.options, self._parameters
        self.options, self._parameters, words = [], dict(before), iter(given)
        try:
            for option in words:
                pair = [option] if "=" in option else [option, next(words)]
                if is_our_parameter(option):
                    name, value = option.split("=", 1) if "=" in option else pair
                    self._parameters[name.strip()] = (
                        value.strip() if isinstance(value, str) else value
                    )
                else:
                    self.options += pair
            yield
        finally:
            self.options, self._parameters = given, before
