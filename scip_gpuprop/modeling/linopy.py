"""SCIP with the plugins, for linopy: ``Solver.from_model(model).solve(assign=True)``.

linopy makes its SCIP model and solves it within one method, so that method is written anew here.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt

from ..plugins.enabling import Plugins, enable
from ._common import require_tool, take_keywords

require_tool("linopy", (0, 10), (0, 11))

from linopy import solvers  # noqa: E402
from linopy.constants import Solution, Status, TerminationCondition  # noqa: E402

__all__ = ["Solver"]

_CONDITIONS = {
    "inforunbd": "infeasible_or_unbounded",
    "userinterrupt": "user_interrupt",
    "terminate": "user_interrupt",
    "timelimit": "time_limit",
    "gaplimit": "optimal",
}
_SETTERS = {
    "setEmphasis": pyscipopt.SCIP_PARAMEMPHASIS,
    "setHeuristics": pyscipopt.SCIP_PARAMSETTING,
    "setPresolve": pyscipopt.SCIP_PARAMSETTING,
}
_SCIPS_OWN_NAMES = {"quadobjvar", "qmatrixvar", "quadobj", "qmatrix"}


class Solver(solvers.SCIP):
    """`from_model` also takes the keywords of `enable`, and our parameters among its `options`.

    Attributes
    ----------
    plugins
        The `Plugins` of the last solve, or None.
    """

    plugins: Plugins | None = None
    _keywords: dict[str, Any] | None = None

    @property
    def solver_name(self) -> Any:
        return solvers.SolverName.SCIP

    def _build(self, **keywords: Any) -> None:
        self._keywords = take_keywords(keywords) or self._keywords
        super()._build(**keywords)

    def _run_file(
        self,
        solution_fn: Path | None = None,
        log_fn: Path | None = None,
        *unused: Any,
        **also_unused: Any,
    ) -> Any:
        model, path = pyscipopt.Model(), Path(self._problem_fn)
        model.readProblem(str(path))
        keywords = dict(self._keywords or {})
        if model.getNBinVars() + model.getNIntVars() == 0:  # linopy always reads an LP's duals
            keywords |= {"presolve": False, "nodes": False}
        self.plugins = enable(model, **keywords)
        for name, value in sorted(
            self.solver_options.items(), key=lambda each: each[0] not in _SETTERS
        ):
            if name in _SETTERS:
                getattr(model, name)(getattr(_SETTERS[name], value.upper()))
            else:
                model.setParam(name, value)
        if log_fn:
            model.setLogfile(str(log_fn))
        model.optimize()
        if solution_fn and model.getNSols():
            model.writeBestSol(str(solution_fn))

        word = model.getStatus()
        condition = _CONDITIONS.get(word, "terminated_by_limit" if word.endswith("limit") else word)
        status = Status.from_termination_condition(TerminationCondition.process(condition))
        status.legacy_status = word
        self.io_api = solvers.read_io_api_from_problem_file(path)
        solution = self.safe_get_solution(status, lambda: self._solution_of(model))
        sense = solvers.read_sense_from_problem_file(path)
        return self._make_result(
            status, solvers.maybe_adjust_objective_sign(solution, self.io_api, sense), model
        )

    def _solution_of(self, model: pyscipopt.Model) -> Any:
        def by_label(parts: list[Any], value_of: Any, size: int) -> Any:
            own = [part for part in parts if part.name not in _SCIPS_OWN_NAMES]
            values, names = np.array(list(map(value_of, own)), float), [part.name for part in own]
            return solvers._solution_from_names(values, names, size)  # noqa: SLF001

        if not model.getNSols():
            return Solution()
        primal = by_label(model.getVars(), model.getVal, self._n_vars)
        return Solution(
            primal,
            by_label(model.getConss(False), model.getDualSolVal, self._n_cons),
            model.getObjVal(),
        )
