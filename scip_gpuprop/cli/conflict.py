"""Why a model is infeasible, for ``solve --explain``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyscipopt import Model

from .._text import counted
from ..files.writing import write_model
from ..infeasibility.conflict import Conflict, part_of, report_on
from ..infeasibility.finding import Finder
from ..infeasibility.limits import LimitError, Limits
from ..infeasibility.names import matching_any
from ..infeasibility.reading import system_of
from ..infeasibility.submodel import Submodel
from ..problem import Problem
from .live import live_display
from .terminal import BAD_INPUT, DONE, INTERRUPTED, say, warn


def require_patterns(model: Model, hard: Sequence[str]) -> None:
    """Fail before the solve what would fail after it."""
    if hard:
        matching_any(system_of(model).row_names, hard)


class Explaining:
    """The conflict of a model that has been solved."""

    def __init__(self, status: str, target: Path | None) -> None:
        self._status, self._target = status, target
        self._conflict: Conflict | None = None
        self._is_open = status in ("infeasible", "inforunbd", "timelimit")
        self.exit_status = DONE

    def find(
        self, model: Model, hard: Sequence[str], began: float, seconds: float | None, json: bool
    ) -> None:
        if self._status not in ("infeasible", "inforunbd"):
            return
        with live_display(only_on_terminal=json) as display:

            def report(rows: int, needed: int) -> None:
                display.update(
                    "shrinking the conflict", f"{counted(rows, 'row')}, {needed:,} needed"
                )

            display.begin("finding the conflict")
            display.clock_began = began
            finder, system = Finder(Limits.of(seconds), report), system_of(model)
            is_hard = matching_any(system.row_names, hard)
            is_infeasible = self._status == "infeasible" and system.origin.is_whole
            try:
                self._conflict = finder.find(system, is_hard, is_infeasible)
            except LimitError:
                return
        self._is_open, self.exit_status = False, INTERRUPTED if finder.is_interrupted else DONE
        if self._conflict and self._target:
            try:
                _write(self._target, self._conflict)
            except (ValueError, OSError) as error:  # the conflict is shown all the same
                warn(str(error))
                self._target, self.exit_status = None, BAD_INPUT

    def report(self) -> dict[str, Any]:
        """Return the keys of the command's JSON."""
        if self._conflict is None:
            return {"conflict": None}
        written = [str(self._target)] if self._target else []
        return {"conflict": report_on(self._conflict), "written": written}

    def show(self) -> None:
        say()
        if self._conflict is None:
            say("No conflict was found." if self._is_open else "There is no conflict to explain.")
            return
        print(self._conflict)
        if self._target:
            say(f"It is written to {self._target}.")


def _write(path: Path, conflict: Conflict) -> None:
    part = part_of(conflict)
    model = Submodel(part, named=True).model
    model.setProbName("conflict")
    if not part.columns.size:
        model.addVar("unused")  # a file without a variable is no model
    problem = Problem.from_model(model)
    write_model(path, model, problem, problem.lower, problem.upper)
