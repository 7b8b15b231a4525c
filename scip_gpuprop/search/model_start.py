"""From a start in any form to the points that a model gets before its solve."""

import os
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import SCIP_STAGE, Model

from .._arrays import Reals
from ..files.solutions import StartFile, read_start
from ..files.sources import Source
from ..libscip.settings import seed_of
from ..libscip.starts import as_scip_solution
from .starting import StartSearch, as_start, keeps

AnyStart = ArrayLike | Mapping[Any, float] | str | os.PathLike[str]


class ModelStart(NamedTuple):
    points: list[Reals]
    verdict: str
    """What became of the start, in words."""
    is_hint: bool = False
    """Whether the one point is the start itself, and no solution."""


def model_start(model: Model, given: AnyStart, seconds: float) -> ModelStart:
    """Complete or repair the start if need be. The model is left as it is."""
    if model.getStage() != SCIP_STAGE.PROBLEM:
        raise ValueError("too late for a start: call freeTransform() first")
    deadline, source = perf_counter() + seconds, Source.of_model(model)
    problem, accepts = source.problem, partial(_scip_accepts, model, source)
    if isinstance(given, str | os.PathLike):
        name, start = os.fspath(given), read_start(Path(given), problem)
    else:
        point = as_start(given, problem)
        name, start = "start", None if np.isnan(point).all() else StartFile(point, point, False)
    if start is None:
        return ModelStart([], "not used: it names no variable of the model")
    is_partial = bool(np.isnan(start.given).any())
    points = [start.with_zeros] if accepts(start.with_zeros) else []
    if points and (start.omits_zeros or not is_partial):
        return ModelStart(points, "feasible")
    search = StartSearch(problem, seed_of(model), accepts)
    if (found := search.run(start.given, deadline)) is not None:
        is_kept = is_partial and np.array_equal(keeps(found, start.given), ~np.isnan(start.given))
        return ModelStart([*points, found], "completed" if is_kept else "repaired")
    if points:
        return ModelStart(points, "completed")
    text = f"{name}: the search made no solution of it, so SCIP gets it as a hint"
    warnings.warn(text, stacklevel=4)
    return ModelStart([start.given], "passed to SCIP as a hint", is_hint=True)


def _scip_accepts(model: Model, source: Source, point: Reals) -> bool:
    """SCIP's tolerance is relative to a row's side, and is the model's. The search's is neither."""
    if np.isnan(point).any():
        return False
    if source.problem.skipped or source.own_handlers:  # SCIP cannot check those before the solve
        return source.accepts(point) if source.is_checked_by_scip else source.is_solution(point)
    solution = as_scip_solution(model, point, is_partial=False)
    is_feasible = bool(model.checkSol(solution, printreason=False, original=True))
    model.freeSol(solution)
    return is_feasible
