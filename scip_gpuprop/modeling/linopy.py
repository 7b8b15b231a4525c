"""SCIP with the plugins, for linopy: ``Solver.from_model(model).solve(assign=True)``.

linopy makes its SCIP model and solves it within one method, so that method is written anew here.
"""

import logging
import weakref
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt

from ..libscip.settings import setting
from ..plugins.enabling import enable
from ..plugins.primal.solve import optimize
from ._common import Adapter, require_tool, take_keywords

require_tool("linopy", (0, 10), (0, 11))

from linopy import solvers  # noqa: E402
from linopy.constants import Solution, Status, TerminationCondition  # noqa: E402

__all__ = ["Solver"]

_logger = logging.getLogger("scip_gpuprop")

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
_LOSE_DUALS = "presolving/maxrounds", "propagating/maxroundsroot"
_SCIPS_OWN_NAMES = {"quadobjvar", "qmatrixvar", "quadobj", "qmatrix"}


class Solver(Adapter, solvers.SCIP):
    """`from_model` also takes the keywords of `enable`, and our parameters among its `options`.

    As `Model.solve` does, it drops tiny coefficients and rows without a side from the model, unless
    `sanitize_zeros` or `sanitize_infinities` is False.

    Attributes
    ----------
    plugins
        The `Plugins` of the last solve, or None.
    """

    _keywords: dict[str, Any] | None = None
    _temporary: "_TemporaryFile | None" = None

    @property
    def solver_name(self) -> Any:
        return solvers.SolverName.SCIP

    def _build(self, **keywords: Any) -> None:
        self._keywords = take_keywords(keywords) or self._keywords
        if self.model is not None:  # as `Model.solve` does before it builds its solver
            if keywords.pop("sanitize_zeros", True):
                self.model.constraints.sanitize_zeros()
            if keywords.pop("sanitize_infinities", True):
                self.model.constraints.sanitize_infinities()
        super()._build(**keywords)

    def _build_file(self, problem_fn: Path | str | None = None, **keywords: Any) -> None:
        if problem_fn is None:
            problem_fn = self.model.get_problem_file(io_api=self.io_api)
            self._temporary = _TemporaryFile(problem_fn, keywords)
        super()._build_file(problem_fn=problem_fn, **keywords)

    def solve(self, model: Any = None, assign: bool = False, *others: Any, **keywords: Any) -> Any:
        result = super().solve(model, assign, *others, **keywords)
        if assign and self.model is not None and not len(result.solution.primal):
            self.model.reset_solution()  # as `Model.solve` does, or an earlier one would stay
        return result

    def _read(self) -> tuple[pyscipopt.Model, str]:
        """Return the model and its sense. A temporary file serves for one reading."""
        is_temporary = self._temporary is not None and self._temporary.path == self._problem_fn
        if is_temporary and self._temporary and not self._temporary.is_open:
            self._build_file(**self._temporary.keywords)
        try:
            model = pyscipopt.Model()
            model.readProblem(str(self._problem_fn))
            return model, solvers.read_sense_from_problem_file(self._problem_fn)
        finally:
            if is_temporary and self._temporary:
                self._temporary.close()

    def _configure(self, model: pyscipopt.Model) -> None:
        keywords = dict(self._keywords or {})
        is_continuous = model.getNBinVars() + model.getNIntVars() == 0
        if is_continuous:  # linopy always reads an LP's duals
            keywords |= {"presolve": False, "nodes": False}
        self.plugins = enable(model, **keywords)
        for name, value in sorted(
            self.solver_options.items(), key=lambda each: each[0] not in _SETTERS
        ):
            if name in _SETTERS:
                getattr(model, name)(getattr(_SETTERS[name], value.upper()))
            else:
                model.setParam(name, value)
        if is_continuous and any(setting(model, name, 0) for name in _LOSE_DUALS):
            _logger.warning(
                "the duals of this LP may be wrong unless the options %s are 0",
                " and ".join(_LOSE_DUALS),
            )

    def _run_file(
        self,
        solution_fn: Path | None = None,
        log_fn: Path | None = None,
        warmstart_fn: Path | None = None,
        basis_fn: Path | None = None,
        **unused: Any,
    ) -> Any:
        model, sense = self._read()
        self._configure(model)
        if log_fn:
            model.setLogfile(str(log_fn))
        if warmstart_fn or basis_fn:
            _logger.warning("warmstart_fn and basis_fn are ignored, as by linopy's SCIP interface")
        optimize(model)
        if solution_fn and model.getNSols():
            try:
                model.writeBestSol(str(solution_fn))
            except TimeoutError:  # a signal handler's
                raise
            except OSError as error:
                _logger.warning("the solution file was not written: %s", error)

        word = model.getStatus()
        condition = _CONDITIONS.get(word, "terminated_by_limit" if word.endswith("limit") else word)
        status = Status.from_termination_condition(TerminationCondition.process(condition))
        status.legacy_status = word
        self.io_api = solvers.read_io_api_from_problem_file(self._problem_fn)
        solution = self.safe_get_solution(status, lambda: self._solution_of(model))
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
        if model.getStage() < pyscipopt.SCIP_STAGE.SOLVING:  # no LP, and so no duals
            return Solution(primal, objective=model.getObjVal())
        dual = by_label(model.getConss(False), model.getDualSolVal, self._n_cons)
        return Solution(primal, dual, model.getObjVal())


class _TemporaryFile:
    """A problem file that goes at `close`, or with this object. A copy is closed from the start."""

    def __init__(self, path: Path, keywords: dict[str, Any], is_open: bool = True) -> None:
        self.path, self.keywords, self.is_open = path, keywords, is_open
        if is_open:
            weakref.finalize(self, path.unlink, missing_ok=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return _TemporaryFile, (self.path, self.keywords, False)

    def close(self) -> None:
        self.is_open = False
        self.path.unlink(missing_ok=True)
