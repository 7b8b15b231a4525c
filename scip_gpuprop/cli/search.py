"""``scip-gpuprop search``."""

from __future__ import annotations

import math
from dataclasses import asdict, astuple, fields
from time import perf_counter
from typing import TYPE_CHECKING, Annotated

from typer import Option

from .._text import number
from ..options import Options, require_count, require_range
from . import flags
from .terminal import (
    DONE,
    INTERRUPTED,
    percent,
    progress,
    say,
    show_fields,
    show_json,
    show_table,
    time_left,
    warn,
)

if TYPE_CHECKING:
    from .._arrays import Reals
    from ..search.running import Improvement, SearchResult

_SECONDS_BETWEEN_LINES = 0.1


def search(
    file: flags.ModelFile,
    time_limit: flags.TimeLimit = None,
    max_work: flags.MaxWork = None,
    gap: flags.Gap = None,
    threads: flags.Threads = None,
    seed: Annotated[int, Option(help="Another seed gives another search.")] = 0,
    start: flags.Start = None,
    solution: flags.Solution = None,
    stats: Annotated[bool, Option("--stats", help="Show what each method did.")] = False,
    format: flags.Format = None,
    encoding: flags.Encoding = None,
    json: flags.Json = False,
) -> int:
    """Find a good solution quickly."""
    began = perf_counter()
    from ..files.output import require_writable
    from ..files.solutions import write_solution
    from ..files.sources import Source
    from ..search.logic import Logic
    from ..search.running import search_watched

    Options(threads=threads)
    require_count("--seed", seed)
    require_count("--max-work", max_work)
    for flag, value in (("--time-limit", time_limit), ("--gap", gap)):
        if value is not None:
            require_range(flag, value, 0, math.inf)
    require_writable([solution], [file, start])
    with progress(f"reading {file.name}"):
        source = Source.of_file(file, format)
        problem, point = source.problem, source.start_from(start) if start else None
    lines = _Lines()

    def accept(point: Reals, found: Improvement) -> bool:
        if (is_accepted := source.accepts(point)) and not json:
            lines.add(found)
        return is_accepted

    def never_stops(so_far: SearchResult) -> bool:
        lines.show_if_due()
        return False

    left = time_left(time_limit, began)
    found = search_watched(
        source, left, max_work, seed, threads, point, accept, never_stops, gap=gap
    )
    lines.show()
    if found.status == "limit" and not Logic.of(problem).completes(problem):
        warn("the search does not see all of this model's constraints, so try solve", "warning")
    written = []
    if solution and found.x is not None:
        write_solution(solution, problem, found.x)
        written.append(str(solution))
    first = found.history[0].seconds if found.history else None
    if json:
        show_json(
            {
                "file": str(file),
                "status": found.status,
                "objective": found.objective,
                "dual_bound": found.dual_bound,
                "gap": found.gap,
                "seconds": found.seconds,
                "first_seconds": first,
                "history": [each._asdict() | {"method": each.method} for each in found.history],
                "methods": {name: asdict(each) for name, each in found.methods.items()},
                "written": written,
            }
        )
    else:
        summary: list[tuple[str, object]] = [
            ("model", file),
            ("status", found.status),
            (
                "objective",
                "no solution found" if found.objective is None else number(found.objective),
            ),
            ("dual bound", number(found.dual_bound)),
            *[("gap", percent(found.gap))] * math.isfinite(found.gap),
            (
                "time",
                f"{found.seconds:.2f} s"
                + ("" if first is None else f"; first solution at {first:.2f} s"),
            ),
        ]
        if solution:
            summary.append(("written", solution if written else "nothing: there is no solution"))
        show_fields(summary)
        if stats and found.methods:
            _show_methods(found)
    return INTERRUPTED if found.interrupted else DONE


class _Lines:
    """Of solutions that come faster than one can read, the latest is shown."""

    def __init__(self) -> None:
        self._waiting: Improvement | None = None
        self._due = -math.inf

    def add(self, found: Improvement) -> None:
        self._waiting = found
        self.show_if_due()

    def show_if_due(self) -> None:
        if self._waiting and perf_counter() >= self._due:
            self.show()

    def show(self) -> None:
        if found := self._waiting:
            say(f"{found.seconds:8.2f} s  {number(found.objective)}", flush=True)
            self._waiting, self._due = None, perf_counter() + _SECONDS_BETWEEN_LINES


def _show_methods(found: SearchResult) -> None:
    from ..search.statistics import MethodStats

    say()
    show_table(
        ["method", *(field.name.replace("_", " ") for field in fields(MethodStats))],
        ((name, *astuple(each)) for name, each in found.methods.items()),
    )
