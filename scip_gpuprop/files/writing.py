"""A model with its new bounds, to a file."""

import re
import warnings
from collections import Counter
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path

import numpy as np
from pyscipopt import Model

from .._arrays import Reals
from ..backends.interface import Box
from ..errors import ReadWarning
from ..libscip import originals
from ..libscip.extraction import take_snapshot
from ..libscip.messages import ScipError, call_scip
from ..libscip.snapshot import LINEAR_KINDS
from ..problem import Problem
from .formats import WRITABLE_SUFFIXES, describe
from .linear_text import LinearModel, lp_lines, mps_lines
from .names import fitting_names
from .output import whole_file, write_csv
from .reading import read_model
from .text import split_name

# SCIP's writers round to 15 digits, which must not move a bound inward.
_DOWN, _UP = Context(15, ROUND_FLOOR), Context(15, ROUND_CEILING)


def require_model_format(path: Path) -> None:
    if split_name(path)[1] not in WRITABLE_SUFFIXES:
        raise ValueError(
            f"{path}: unknown extension; the formats are {describe(WRITABLE_SUFFIXES)}"
        )


def write_model(path: Path, model: Model, problem: Problem, lower: Reals, upper: Reals) -> None:
    """Write the model of `problem` with these bounds, if the format can hold all of it.

    The model may be changed.
    """
    suffix = split_name(path)[1]
    names = fitting_names(path, suffix, problem.names, "variable")
    semicontinuous = (
        list(originals.semicontinuous(model))
        if problem.skipped and suffix in (".lp", ".mps")
        else []
    )
    column_of = {name: j for j, name in enumerate(problem.names)} if semicontinuous else {}
    lower, upper, optional = lower.copy(), upper.copy(), set()
    for _, name, least in semicontinuous:
        j = column_of[name]
        if lower[j] < 0 and upper[j] >= least:
            raise ValueError(f"{path}: {suffix} cannot hold the disjunction on {name!r}; use .cip")
        if upper[j] < least:
            upper[j] = min(upper[j], 0)
            continue
        optional |= {j} if lower[j] == 0 else set()
        lower[j] = max(lower[j], least)

    with whole_file(path) as draft:
        try:
            if suffix in (".lp", ".mps") and sum(problem.skipped.values()) == len(semicontinuous):
                row_names = fitting_names(path, suffix, problem.row_names, "row")
                title = "_".join(model.getProbName().split())
                linear = LinearModel(
                    problem, title, names, row_names, lower, upper, frozenset(optional)
                )
                with draft.open("w", encoding="utf-8") as stream:
                    stream.writelines(
                        f"{line}\n" for line in (lp_lines if suffix == ".lp" else mps_lines)(linear)
                    )
                return
            kinds = _other_kinds(model) - Counter(
                bounddisjunction=len(semicontinuous) - len(optional)
            )
            _prepare_for_scip(
                path, model, problem, names, (lower, upper), [each[0] for each in semicontinuous]
            )
            call_scip(lambda: model.writeProblem(str(draft), verbose=False))
            _declare_semicontinuous(draft, {names[j]: upper[j] for j in sorted(optional)})
            with warnings.catch_warnings(action="ignore", category=ReadWarning):
                lost = _what_is_lost(kinds, names, read_model(draft))
        except (ScipError, ValueError) as error:
            lost = f"this model ({str(error).removeprefix(f'{draft}: ')})"
        if lost:
            raise ValueError(f"{path}: {suffix} cannot hold {lost}; use .cip")
    if suffix == ".opb" and (problem.maximize or problem.offset):
        warnings.warn(
            f"{path}: .opb has no maximisation and no constant, so the objective value changes",
            stacklevel=2,
        )


def _prepare_for_scip(
    path: Path, model: Model, problem: Problem, names: list[str], box: Box, dropped: list[int]
) -> None:
    variables, constraints, suffix = model.getVars(), model.getConss(False), split_name(path)[1]
    for j in np.flatnonzero(box[0] > problem.lower):
        model.chgVarLb(variables[j], max(problem.lower[j], _written(box[0][j], _DOWN)))
    for j in np.flatnonzero(box[1] < problem.upper):
        model.chgVarUb(variables[j], min(problem.upper[j], _written(box[1][j], _UP)))
    originals.rename(
        model, (pair for pair in zip(problem.names, names, strict=True) if pair[0] != pair[1]), ()
    )
    if suffix != ".opb":
        # SCIP gives the objective this name, whatever the rows are called.
        old = [cons.name for cons in constraints]
        wanted = ["Obj", *_as_in_mps(old)] if suffix == ".mps" else old
        new = fitting_names(path, suffix, wanted, "row")[len(wanted) - len(old) :]
        originals.name_constraints(model, {i: name for i, name in enumerate(new) if name != old[i]})
    for position in dropped:
        model.delCons(constraints[position])


def _as_in_mps(names: list[str]) -> list[str]:
    """There an indicator has no name of its own, so its row gets the user's."""
    own = set(names) & {
        name.removeprefix("indlin_") for name in names if name.startswith("indlin_")
    }
    renamed = {name: f"ind_{name}" for name in own} | {f"indlin_{name}": name for name in own}
    return [renamed.get(name, name) for name in names]


def _declare_semicontinuous(draft: Path, upper_bounds: dict[str, float]) -> None:
    """SCIP's writers have no such variables, so they are added to its text."""
    if not upper_bounds:
        return
    text = draft.read_text(encoding="utf-8")
    if draft.suffix == ".lp":
        addition = "Semi-Continuous\n" + "".join(f" {name}\n" for name in upper_bounds)
        end = text.rindex("\nEnd") + 1
    else:
        stated = re.compile(r"(?m)^ (?:UP|PL) +Bound +(\S+).*\n")
        text = stated.sub(lambda line: "" if line[1] in upper_bounds else line[0], text)
        addition = "".join(
            f" SC Bound {name} {min(bound, 1e30):.17g}\n" for name, bound in upper_bounds.items()
        )
        end = text.index("\nBOUNDS\n") + len("\nBOUNDS\n")
        end += re.match(r"( .*\n)*", text[end:]).end()  # type: ignore[union-attr]
    draft.write_text(text[:end] + addition + text[end:], encoding="utf-8")


def _written(bound: float, context: Context) -> float:
    nearest = float(f"{bound:.15g}")
    return nearest if nearest == bound else float(context.create_decimal_from_float(bound))


def _other_kinds(model: Model) -> Counter[str]:
    kinds = (cons.getConshdlrName() for cons in model.getConss(False))
    return Counter(kind for kind in kinds if kind not in LINEAR_KINDS)


def _what_is_lost(kinds: Counter[str], names: list[str], copy: Model) -> str | None:
    """SCIP's writers drop what their format lacks, with a warning at most."""
    if lost := kinds - _other_kinds(copy):
        return f"the {', '.join(sorted(lost))} constraints"
    own = {name for name in names if not name.startswith("indslack_")}  # a reader makes new slacks
    if missing := own - set(take_snapshot(copy, transformed=False).column_names()):
        return f"the variable {min(missing)!r}"
    return None


def write_bounds(path: Path, problem: Problem, lower: Reals, upper: Reals) -> None:
    columns = (array.tolist() for array in (problem.lower, problem.upper, lower, upper))
    header = "variable", "old_lower", "old_upper", "new_lower", "new_upper"
    write_csv(path, header, zip(problem.names, *columns, strict=True))
