"""A watched solve, the figures that `solve` and `race` both report, and their summary."""

import math
import re
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from pyscipopt import Model

from .._text import number, printable
from ..libscip.messages import ScipError, call_scip
from ..plugins.enabling import Plugins
from .terminal import percent, say
from .watching import Entry, Watcher, dual_bound


@dataclass
class SolveReport:
    """The fields are keys of the commands' JSON."""

    status: str
    objective: float | None
    dual_bound: float
    gap: float | None
    nodes: int
    seconds: float
    history: list[Entry]

    @property
    def is_unbounded(self) -> bool:
        return self.status in ("unbounded", "inforunbd")


def solve_watched(
    file: Path, model: Model, plugins: Plugins | None, watcher: Watcher
) -> SolveReport:
    try:
        call_scip(watcher.solve)
    except ScipError as error:
        raise ValueError(f"{file}: SCIP failed: {(plugins and plugins.error) or error}") from None
    nodes, seconds = model.getNTotalNodes(), watcher.seconds
    report = SolveReport(model.getStatus(), None, dual_bound(model), None, nodes, seconds, [])
    history = watcher.end()
    if model.getNSols() and not report.is_unbounded:
        gap = model.getGap()
        report.objective, report.history = model.getSolObjVal(model.getBestSol()), history
        report.gap = math.inf if model.isInfinity(gap) else gap
    return report


def show_summary(
    file: Path, report: SolveReport, seconds: float, notes: list[tuple[str, object]]
) -> None:
    """On a terminal the lines are wrapped here, since it would break them anywhere."""
    lacking = "none" if report.is_unbounded else "no solution found"
    has_gap = report.gap is not None and math.isfinite(report.gap)
    fields = [
        ("model", file),
        ("status", report.status),
        ("objective", lacking if report.objective is None else number(report.objective)),
        ("dual bound", number(report.dual_bound)),
        *[("gap", percent(report.gap or 0))] * has_gap,
        ("nodes", f"{report.nodes:,}"),
        ("time", f"{seconds:.2f} s"),
        *notes,
    ]
    indent = max(len(label) for label, _ in fields) + 2
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    for label, value in fields:
        text = printable(str(value))
        pieces = [text] if isinstance(value, Path) else re.split("(?<=[,;]) ", text)
        for line in _wrapped(label, pieces, indent, width):
            say(line)


def _wrapped(label: str, pieces: list[str], indent: int, width: int) -> list[str]:
    """A piece that does not fit beside the labels moves left, and is split if it must be."""
    lines = [label.ljust(indent - 1)]
    for piece in pieces:
        is_split = len(piece) > width and len(pieces) > 1
        for part in piece.split(" ") if is_split else [piece]:
            if len(lines[-1]) + 1 + len(part) <= width:
                lines[-1] += f" {part}"
            else:
                lines.append(" " * min(indent, width - len(part)) + part)
    return [line.rstrip() for line in lines]
