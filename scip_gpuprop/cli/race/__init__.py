"""``scip-gpuprop race``."""

from __future__ import annotations

import math
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..._text import counted
from ...files.formats import STANDARD_INPUT
from ...options import Options, require_count, require_range
from .. import flags
from ..assignments import split_assignment
from ..terminal import DONE, FAILED, INTERRUPTED, percent, say, show_json, show_table, warn

if TYPE_CHECKING:
    from .runs import Race, Run

_MOST_SEEDS = 1000
_OWN_FLAGS = {"limits/time": "--time-limit", "randomization/randomseedshift": "--seeds"}


def race(
    file: flags.ModelFile,
    time_limit: Annotated[float, Option(help="Seconds for each run, without reading.")] = 30,
    gap: Annotated[
        float | None, Option(help="A run has finished at this relative gap, such as 0.01 for 1%.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Set a SCIP parameter. Repeatable."),
    ] = None,
    start: flags.Start = None,
    threads: Annotated[
        int | None, Option(help="The cores of our side. Default: the usable ones, at most 8.")
    ] = None,
    seeds: Annotated[int, Option(help="Run each side with this many of SCIP's seeds.")] = 1,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw values and bounds over time: png, svg, pdf.")
    ] = None,
    format: flags.Format = None,
    encoding: flags.Encoding = None,
    json: flags.Json = False,
) -> int:
    """Solve a model with and without the plugins, and say which did better."""
    from ...files.output import require_writable
    from ...files.text import require_file
    from ...libscip.messages import output_to_stderr
    from ..live import live_display
    from .runs import Terms, run_race
    from .verdict import verdict_on

    cores = Options(threads=threads).thread_count
    require_count("--seeds", seeds, 1, _MOST_SEEDS)
    if not 0 < time_limit <= math.inf:
        raise ValueError(f"--time-limit must be above 0, not {time_limit!r}")
    if gap is not None:
        require_range("--gap", gap, 0, math.inf)
    terms = Terms(time_limit, gap, [split_assignment(each) for each in assignments or ()], start)
    for name, _ in terms.assignments:
        if name in _OWN_FLAGS:
            raise ValueError(f"--set: a race takes {name} from {_OWN_FLAGS[name]}")
    if start:
        require_file(start)
        if not start.is_file():
            raise ValueError(f"{start}: each run reads the start, so it cannot be a pipe")
    require_writable([plot], [file, start])
    if plot:
        from ...bench.plots import require_plottable

        require_plottable(plot)
    with (
        output_to_stderr() if json else nullcontext(),
        live_display(only_on_terminal=json) as display,
    ):
        done = run_race(file, format, terms, cores, seeds, display)
    if done.is_interrupted:
        finished = f"{len(done.plain)} of {counted(seeds, 'seed')}"
        warn(f"interrupted after both sides had finished {finished}", "warning")
    if not done.plain:
        return INTERRUPTED
    verdict = verdict_on(done)
    if plot:
        from .plot import draw_race

        draw_race(done, "" if file == STANDARD_INPUT else file.name, plot)
    if json:
        show_json(
            {
                "file": str(file),
                "time_limit": time_limit,
                "threads": cores,
                "plain": _side(done, done.plain),
                "plugins": _side(done, done.plugins),
                "winner": verdict.winner,
                "verdict": verdict.sentence,
                "interrupted": done.is_interrupted,
                "written": [str(plot)] if plot else [],
            }
        )
    else:
        _show_runs(done)
        say()
        say(verdict.sentence)
        if plot:
            say(f"The plot is written to {plot}.")
    return INTERRUPTED if done.is_interrupted else DONE if verdict.agrees else FAILED


def _side(done: Race, runs: list[Run]) -> dict[str, Any]:
    """The figures of the median run, and all runs."""
    ranked = sorted(runs, key=lambda run: (done.cost_of(run), run.seconds))
    return _fields(ranked[len(ranked) // 2]) | {"runs": [_fields(run) for run in runs]}


def _fields(run: Run) -> dict[str, Any]:
    history = [each._asdict() for each in run.history]
    fields = vars(run) | {"first_seconds": run.first_seconds, "history": history}
    return {key: value for key, value in fields.items() if key != "dual_bounds"}


def _show_runs(done: Race) -> None:
    header = "status", "first solution", "best value", "bound", "gap", "presolving", "time"
    has_seeds = len(done.plain) > 1
    show_table(
        ["", *["seed"] * has_seeds, *header],
        (
            [side, *[run.seed] * has_seeds, *_cells(run)]
            for pair in zip(done.plain, done.plugins, strict=True)
            for side, run in zip(("plain SCIP", "plugins"), pair, strict=True)
        ),
    )


def _cells(run: Run) -> list[str]:
    return [
        run.status,
        "none" if run.first_seconds is None else f"{run.first_seconds:.2f} s",
        "none" if run.objective is None else f"{run.objective + 0.0:.8g}",
        "-" if math.isinf(run.dual_bound) else f"{run.dual_bound + 0.0:.8g}",
        "-" if run.gap is None or math.isinf(run.gap) else percent(run.gap),
        f"{run.presolve_seconds:.2f} s",
        f"{run.seconds:.2f} s",
    ]
