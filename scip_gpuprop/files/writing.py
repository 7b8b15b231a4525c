"""A model with its new bounds, to a file."""

from collections import Counter
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path

import numpy as np
from pyscipopt import Model

from .._arrays import Reals
from ..errors import ReadError
from ..libscip.messages import ScipError, call_scip
from ..libscip.snapshot import LINEAR_KINDS
from ..problem import Problem
from .checks import CHECKS
from .output import whole_file, write_csv
from .reading import FORMATS, read_model
from .text import split_name

# SCIP's writers round to 15 digits, which must not move a bound inward.
_DOWN, _UP = Context(15, ROUND_FLOOR), Context(15, ROUND_CEILING)


def require_model_format(path: Path) -> None:
    if split_name(path)[1] not in CHECKS:
        raise ValueError(f"{path}: unknown extension; the formats are {FORMATS}")


def write_model(path: Path, model: Model, problem: Problem, lower: Reals, upper: Reals) -> None:
    """Give the model of `problem` these bounds, and write it if the format can hold all of it."""
    variables = model.getVars()
    for j in np.flatnonzero(lower > problem.lower):
        model.chgVarLb(variables[j], max(problem.lower[j], _written(lower[j], _DOWN)))
    for j in np.flatnonzero(upper < problem.upper):
        model.chgVarUb(variables[j], min(problem.upper[j], _written(upper[j], _UP)))
    with whole_file(path) as draft:
        try:
            call_scip(lambda: model.writeProblem(str(draft), verbose=False))
            lost = _what_is_lost(model, read_model(draft))
        except (ScipError, ReadError) as error:
            lost = f"this model ({str(error).removeprefix(f'{draft}: ')})"
        if lost:
            raise ValueError(f"{path}: SCIP cannot write {lost} as {draft.suffix}; use .cip")


def _written(bound: float, context: Context) -> float:
    nearest = float(f"{bound:.15g}")
    return nearest if nearest == bound else float(context.create_decimal_from_float(bound))


def _what_is_lost(model: Model, copy: Model) -> str | None:
    """SCIP's writers drop what their format lacks, with a warning at most."""

    def kinds(of: Model) -> Counter[str]:
        names = (cons.getConshdlrName() for cons in of.getConss(False))
        return Counter(name for name in names if name not in LINEAR_KINDS)

    if lost := kinds(model) - kinds(copy):
        return f"the {', '.join(sorted(lost))} constraints"
    if missing := {var.name for var in model.getVars()} - {var.name for var in copy.getVars()}:
        return f"the variable {min(missing)!r}"
    return None


def write_bounds(path: Path, problem: Problem, lower: Reals, upper: Reals) -> None:
    columns = (array.tolist() for array in (problem.lower, problem.upper, lower, upper))
    header = "variable", "old_lower", "old_upper", "new_lower", "new_upper"
    write_csv(path, header, zip(problem.names, *columns, strict=True))
