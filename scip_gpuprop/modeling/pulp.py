"""SCIP with the plugins, for PuLP: ``problem.solve(Solver())``."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyscipopt import SCIP_STAGE, Model

from ..plugins.enabling import enable_once
from ..plugins.primal.solve import optimize
from ._common import (
    KEYWORDS,
    NAME,
    Adapter,
    ModelProxy,
    is_our_parameter,
    require_tool,
    take_keywords,
)

require_tool("pulp", (3, 3), (5, 0))

from pulp import SCIP_PY, apis  # noqa: E402

__all__ = ["Solver"]


class Solver(Adapter, SCIP_PY):
    """Takes the arguments of ``pulp.SCIP_PY`` and the keywords of `enable`.

    The keywords are kept in ``optionsDict``, and saved with it. Our parameters may be among the
    `options`, as in ``"heuristics/gpusearch/effort=200"``.

    Attributes
    ----------
    plugins
        The `Plugins` of the last solve, or None.
    """

    name = NAME
    options: list[Any]
    optionsDict: dict[str, Any]

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        if isinstance(keywords.get("threads"), str):  # which PuLP's solvers take too
            keywords["threads"] = int(keywords["threads"])
        ours = take_keywords(keywords)
        super().__init__(*arguments, **keywords)
        self.optionsDict |= {name: value for name, value in ours.items() if value is not None}

    def copy(self) -> "Solver":
        twin = copy.copy(self)
        twin.options, twin.optionsDict = list(self.options), dict(self.optionsDict)
        return twin

    def buildSolverModel(self, lp: Any) -> Any:
        with self._ours_held_back():
            built = super().buildSolverModel(lp)
        self._enable(lp.solverModel)
        return built

    def callSolver(self, lp: Any, **unused: Any) -> None:
        try:
            lp.solverModel.getParam("heuristics/gpusearch/freq")
        except KeyError:  # PuLP's own solver has built it
            self._enable(lp.solverModel)
        self.plugins = optimize(lp.solverModel)

    def findSolutionValues(self, lp: Any, *arguments: Any, **keywords: Any) -> Any:
        model = lp.solverModel
        if model.getStage() < SCIP_STAGE.SOLVING and model.getNSols():
            lp.solverModel = _StoppedInPresolving(model)
        try:
            return super().findSolutionValues(lp, *arguments, **keywords)
        finally:
            lp.solverModel = model

    def _enable(self, model: Model) -> None:
        enable_once(model, {k: v for k, v in self.optionsDict.items() if k in KEYWORDS})
        for name, value in _split(self.options)[0].items():
            is_flag = isinstance(model.getParam(name), bool) and isinstance(value, str)
            model.setParam(name, value.lower() in ("true", "1") if is_flag else value)

    @contextmanager
    def _ours_held_back(self) -> Iterator[None]:
        """PuLP sets its options before the plugins are in the model, and warns about `threads`."""
        given = self.options, self.optionsDict
        self.options = _split(self.options)[1]
        self.optionsDict = {k: v for k, v in self.optionsDict.items() if k not in KEYWORDS}
        try:
            yield
        finally:
            self.options, self.optionsDict = given


class _StoppedInPresolving(ModelProxy):
    """PySCIPOpt gives no slack at this stage, and PuLP then reports no solution."""

    def getSlack(self, row: Any, solution: Any) -> float:
        terms = zip(self.getConsVars(row) or (), self.getConsVals(row) or (), strict=True)
        activity = sum(coefficient * solution[variable] for variable, coefficient in terms)
        return float(min(activity - self.getLhs(row), self.getRhs(row) - activity))


def _split(options: list[Any]) -> tuple[dict[str, Any], list[Any]]:
    """Return our parameters, and the other options. One is ``"name=value"``, or two entries."""
    ours, others, words = {}, [], iter(options)
    for option in words:
        entries: list[Any] = [option] if "=" in option else [option, next(words, None)]
        if entries[-1] is None:
            raise ValueError(f"the option {option!r} has no value")
        if is_our_parameter(option):
            name, value = option.split("=", 1) if "=" in option else entries
            ours[name.strip()] = value.strip() if isinstance(value, str) else value
        else:
            others += entries
    return ours, others


if hasattr(apis, "addSolver"):  # from PuLP 4
    apis.addSolver(Solver)
