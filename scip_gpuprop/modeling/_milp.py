"""``scipy.optimize.milp``, solved by SCIP with the plugins."""

import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import SCIP_PARAMSETTING, Model, Variable
from scipy.optimize import OptimizeResult, OptimizeWarning

from ..plugins.enabling import enable
from ..plugins.primal.solve import optimize
from ..problem import Problem
from ._common import KEYWORDS
from ._milp_input import fill, problem_of

_FLAGS = "disp", "presolve"
_LIMITS = {  # SCIP's parameter, and a value that is no limit
    "time_limit": ("limits/time", 1e20),
    "node_limit": ("limits/totalnodes", 2**62),
    "mip_rel_gap": ("limits/gap", 1e20),
}
_OPTIMAL, _LIMIT, _INFEASIBLE, _UNBOUNDED, _OTHER = range(5)
_OUTCOMES = {
    "optimal": (_OPTIMAL, "Optimization terminated successfully."),
    "gaplimit": (_OPTIMAL, "Optimization terminated successfully."),
    "timelimit": (_LIMIT, "Time limit reached."),
    "infeasible": (_INFEASIBLE, "The problem is infeasible."),
    "unbounded": (_UNBOUNDED, "The problem is unbounded."),
    "inforunbd": (_OTHER, "The problem is unbounded or infeasible."),
}


def milp(
    c: ArrayLike,
    *,
    integrality: ArrayLike | None = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise ``c @ x`` as ``scipy.optimize.milp`` does, by SCIP with the plugins.

    Parameters
    ----------
    c, integrality, bounds, constraints
        As in SciPy. By default the variables are continuous and non-negative.
    options
        SciPy's ``disp``, ``presolve``, ``time_limit``, ``node_limit`` and ``mip_rel_gap`` (default
        0); any SCIP parameter; and the keywords of `enable`, such as ``threads``.

    Returns
    -------
    OptimizeResult
        With SciPy's fields. Its ``status`` is 0 if optimal, 1 at a limit, 2 if infeasible, 3 if
        unbounded, and otherwise 4.

    Raises
    ------
    ValueError
        For arguments that SciPy refuses, a NaN, or an infinite coefficient.
    """
    problem, semi = problem_of(c, integrality, bounds, constraints)
    model = _configured_model(_valid(options or {}))
    x = fill(model, problem, semi)
    word = _solve(model)
    if word == "inforunbd":
        word = _infeasible_or_unbounded(model)
        x = []
    result = _result(word)
    if x and model.getNSols() and result.status != _UNBOUNDED:
        result.update(_solution(model, x, problem, is_mip=bool((problem.integer | semi).any())))
    return result


def _valid(options: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out what is unknown or out of range, with the kind of warning that SciPy gives."""
    valid = {name: value for name, value in options.items() if value is not None}
    known = {*_FLAGS, *_LIMITS, *KEYWORDS}
    if unknown := {name for name in valid if name not in known and "/" not in str(name)}:
        message = f"Unrecognized options detected: {unknown}. They are ignored."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    for name, value in list(valid.items()):
        if name in _FLAGS and not isinstance(value, bool | np.bool_):
            needs = "True or False"
        elif name in _LIMITS and not (isinstance(value, Real) and float(value) >= 0):
            needs = "a number that is not negative"
        else:
            continue
        message = f"The option {name} is ignored: it must be {needs}, not {value!r}."
        warnings.warn(message, OptimizeWarning, stacklevel=3)
        del valid[name]
    return {name: value for name, value in valid.items() if name not in unknown}


def _configured_model(options: dict[str, Any]) -> Model:
    model = Model("milp")
    model.hideOutput(not options.pop("disp", False))
    presolves = options.pop("presolve", True)
    enable(model, **{name: options.pop(name) for name in KEYWORDS & set(options)})
    if not presolves:
        model.setPresolve(SCIP_PARAMSETTING.OFF)
    for name, value in options.items():
        if name in _LIMITS:
            model.setParam(_LIMITS[name][0], min(value, _LIMITS[name][1]))
            continue
        try:
            model.setParam(name, value)
        except KeyError:
            raise ValueError(f"SCIP has no parameter {name!r}") from None
        except (TypeError, ValueError) as error:
            raise ValueError(f"{value!r} is not a value of SCIP's parameter {name}") from error
    return model


def _solve(model: Model) -> str:
    optimize(model)
    if model.getStatus() == "userinterrupt":  # SCIP has caught the signal
        raise KeyboardInterrupt
    return str(model.getStatus())


def _infeasible_or_unbounded(model: Model) -> str:
    """Tell them apart by a solve without the objective, in the time that is left."""
    seconds = max(0.0, float(model.getParam("limits/time")) - model.getSolvingTime())
    model.freeTransform()
    model.setObjective(0.0)
    model.setParam("limits/time", seconds)
    word = _solve(model)
    if model.getNSols():
        return "unbounded"
    return "infeasible" if word in ("infeasible", "inforunbd") else "inforunbd"


def _result(word: str) -> OptimizeResult:
    other = (_LIMIT, "Iteration limit reached.") if "nodelimit" in word else (_OTHER, "Stopped.")
    status, message = _OUTCOMES.get(word, other)
    fields: dict[str, Any] = {"status": status, "success": status == _OPTIMAL}
    fields["message"] = f"{message} (SCIP status: {word})"
    fields |= dict.fromkeys(("x", "fun", "mip_node_count", "mip_dual_bound", "mip_gap"))
    return OptimizeResult(**fields)


def _solution(model: Model, x: list[Variable], problem: Problem, is_mip: bool) -> dict[str, Any]:
    best: Any = model.getBestSol()
    point = np.array([best[variable] for variable in x]) + 0.0
    fun = float(problem.objective @ point)
    if not is_mip:
        return {"x": point, "fun": fun}
    bound = min(fun, model.getDualbound())
    if model.getStatus() == "optimal":
        bound = fun
    elif model.isInfinity(-bound):
        bound = -np.inf
    gap = 0.0 if bound == fun else (fun - bound) / abs(fun) if fun else np.inf
    nodes = model.getNTotalNodes()
    return {
        "x": point,
        "fun": fun,
        "mip_node_count": nodes,
        "mip_dual_bound": bound,
        "mip_gap": gap,
    }
