"""``scip-gpuprop bound``."""

from __future__ import annotations

import math
from dataclasses import replace
from time import perf_counter
from typing import TYPE_CHECKING, Annotated

from typer import Option

from .._text import counted, number
from ..options import require_count, require_range
from . import flags
from .terminal import DONE, INTERRUPTED, show_fields, show_json

if TYPE_CHECKING:
    from ..bounds.bounding import Bounding


def bound(
    file: flags.ModelFile,
    time_limit: flags.TimeLimit = None,
    max_work: flags.MaxWork = None,
    cutoff: Annotated[
        float | None, Option(help="A known objective value, to tighten the variables' bounds by.")
    ] = None,
    backend: Annotated[str, Option(metavar="auto|cuda|cpu", help="Where to iterate.")] = "auto",
    threads: flags.Threads = None,
    format: flags.Format = None,
    encoding: flags.Encoding = None,
    json: flags.Json = False,
) -> int:
    """Prove a bound on the objective."""
    began = perf_counter()
    from ..bounds.running import bound_watched, checked_options
    from ..files.reading import read
    from .live import live_display

    require_count("--max-work", max_work)
    if time_limit is not None:
        require_range("--time-limit", time_limit, 0, math.inf)
    options = checked_options(time_limit, max_work, cutoff, backend, threads)
    with live_display(only_on_terminal=json) as display:

        def show(bounding: Bounding) -> None:
            with display.lock:
                display.state = replace(display.state, bound=bounding.value)
                display.update("bounding", counted(bounding.iterations, "iteration"))

        display.begin(f"reading {file.name}")
        display.clock_began = began
        problem = read(file, format=format)
        found = bound_watched(problem, options, cutoff, began, show)
    fixed = int(((found.lower == found.upper) & (problem.lower < problem.upper)).sum())
    if json:
        names = "status", "iterations", "seconds", "backend"
        report = {"file": str(file), "dual_bound": found.value, "fixed": fixed}
        show_json(report | {name: getattr(found, name) for name in names})
    else:
        show_fields(
            [
                ("model", file),
                ("status", found.status),
                ("dual bound", number(found.value)),
                *[("fixed", counted(fixed, "variable"))] * (cutoff is not None),
                ("iterations", f"{found.iterations:,} on {found.backend}"),
                ("time", f"{found.seconds:.2f} s"),
            ]
        )
    return INTERRUPTED if found.interrupted else DONE
