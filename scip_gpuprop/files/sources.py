"""A problem together with the model behind it, which can check the constraints that it lacks."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from pyscipopt import Model

from .. import _core
from .._arrays import Reals
from ..libscip.extraction import checker_of
from ..libscip.intent import has_further_columns
from ..libscip.inventory import added_plugins
from ..libscip.snapshot import Snapshot
from ..options import Options
from ..problem import Problem, core_matrix
from .reading import problem_from, read_model
from .solutions import read_start

MASTER_PROBLEM = "a pricer, modifiable rows or Benders subproblems can add columns to this model"


@dataclass
class Source:
    problem: Problem
    own_handlers: list[str] = field(default_factory=list)
    """The user's constraint handlers, which no copy of their model has."""
    _checker: tuple[Model, Snapshot] | None = None  # a snapshot does not keep its model alive
    _is_master: bool = False

    @classmethod
    def of_file(cls, path: Path, format: str | None = None) -> "Source":
        model = read_model(path, format)
        problem = problem_from(model, path)
        return cls(problem, [], (model, checker_of(model)) if problem.skipped else None)

    @classmethod
    def of_model(cls, model: Model) -> "Source":
        """Take the original problem. A check needs a transformed one, so it is made on a copy."""
        problem = Problem.from_model(model, transformed=False)
        added = added_plugins(model) or ()
        source = cls(problem, sorted(name for kind, name in added if kind == "Conshdlr"))
        source._is_master = has_further_columns(model)
        if problem.skipped:
            # SCIP would activate the copy of each pricer, and a pricer in Python has none.
            copy = Model(sourceModel=model, origcopy=True, enablepricing=False)
            copy.setParam("display/verblevel", 0)  # hideOutput would silence the original too
            twin = Problem.from_model(copy)
            kept = {k: n for k, n in problem.skipped.items() if k not in source.own_handlers}
            if (twin.names, twin.skipped) == (problem.names, kept):
                source._checker = copy, checker_of(copy)
        return source

    @property
    def lacks_columns(self) -> bool:
        """Leaving rows out relaxes a model, but leaving columns out does not."""
        return self._is_master or "modifiable" in self.problem.skipped

    @property
    def is_checked_by_scip(self) -> bool:
        return self._checker is not None

    def accepts(self, point: Reals) -> bool:
        """SCIP's verdict on the whole model if `is_checked_by_scip`, and else True."""
        return self._checker is None or self._checker[1].try_solution(point, None)

    def is_solution(self, point: Reals) -> bool:
        problem, tolerance = self.problem, Options().feasibility_tolerance
        if np.isnan(point).any():
            return False
        box = problem.lower, problem.upper
        if np.abs(point - point.round())[problem.integer].max(initial=0) > tolerance:
            return False
        rounded = np.where(problem.integer, point.round(), point)
        return _core.is_solution(core_matrix(problem), *box, rounded, tolerance) and self.accepts(
            point
        )

    def start_from(self, path: Path) -> Reals | None:
        """Read a start. What it does not name is 0 if that gives a solution, and else NaN."""
        if (start := read_start(path, self.problem)) is None:
            return None
        return start.with_zeros if self.is_solution(start.with_zeros) else start.given


def source_of(given: Problem | Model | str | os.PathLike[str]) -> Source:
    if isinstance(given, Problem):
        return Source(given)
    if isinstance(given, Model):
        return Source.of_model(given)
    if isinstance(given, str | os.PathLike):
        return Source.of_file(Path(given))
    raise TypeError(f"expected a Problem, a pyscipopt.Model or a path, not {type(given).__name__}")


def relaxation_of(given: Problem | Model | str | os.PathLike[str]) -> Problem:
    """As `source_of`, for a caller who checks no solution but needs every column."""
    if isinstance(given, Model):
        problem = Problem.from_model(given, transformed=False)
        source = Source(problem, _is_master=has_further_columns(given))
    else:
        source = source_of(given)
    if source.lacks_columns:
        raise ValueError(f"there is no dual bound, since {MASTER_PROBLEM}")
    return source.problem
