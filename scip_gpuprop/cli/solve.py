"""``scip-gpuprop solve``."""

from __future__ import annotations

import math
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from time import perf_counter
from typing import Annotated, Any

from typer import Option

from ..options import require_count, require_range
from . import flags
from .assignments import assign, split_assignment
from .terminal import INTERRUPTED, show_json, time_left


def solve(
    file: flags.ModelFile,
    time_limit: Annotated[
        float | None, Option(help="Seconds, reading included; wins over --settings.")
    ] = None,
    gap: flags.Gap = None,
    seed: Annotated[int | None, Option(help="Another seed gives another solve.")] = None,
    start: flags.Start = None,
    settings: Annotated[Path | None, Option(metavar="FILE", help="A SCIP settings file.")] = None,
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Set a SCIP parameter. Repeatable."),
    ] = None,
    solution: flags.Solution = None,
    probing: Annotated[
        bool | None,
        Option("--probing/--no-probing", help="Always, or never, probe in place of SCIP."),
    ] = None,
    search: Annotated[
        bool, Option("--search/--no-search", help="Run the heuristic gpusearch.")
    ] = True,
    explain: Annotated[
        bool, Option("--explain", help="If it is infeasible, show the rows in conflict.")
    ] = False,
    conflict: Annotated[
        Path | None, Option(metavar="FILE", help="Write those rows as a model. Implies --explain.")
    ] = None,
    hard: Annotated[
        list[str] | None,
        Option(metavar="PATTERN", help="Rows never to blame. Repeatable. Implies --explain."),
    ] = None,
    log: Annotated[bool, Option("--log/--no-log", help="Also show SCIP's log.")] = False,
    backend: flags.Backend = "auto",
    threads: flags.Threads = None,
    format: flags.Format = None,
    encoding: flags.Encoding = None,
    json: flags.Json = False,
) -> int:
    """Solve a model with SCIP and the plugins."""
    began = perf_counter()
    from ..backends.cuda.device import load_cupy
    from ..files.output import require_writable, whole_file
    from ..files.reading import read_model, read_settings
    from ..files.text import require_file
    from ..files.writing import require_model_format
    from ..libscip.messages import output_to_stderr
    from ..libscip.settings import limited
    from ..plugins.enabling import enable
    from ..plugins.primal.incumbents import Incumbents
    from .conflict import Explaining, require_patterns
    from .live import live_display
    from .solve_report import show_summary, solve_watched
    from .watching import Watcher

    require_writable([solution, conflict], [file, settings, start])
    if conflict:
        require_model_format(conflict)
    for flag, value in (("--time-limit", time_limit), ("--gap", gap)):
        if value is not None:
            require_range(flag, value, 0, math.inf)
    require_count("--seed", seed, 0, 2**31 - 1)
    pairs = [split_assignment(each) for each in assignments or ()]
    if start:
        require_file(start)
    if backend == "cuda":
        load_cupy()
    notes: list[tuple[str, object]] = []
    shows_log = log and not json
    quietly = output_to_stderr if json else nullcontext
    with quietly(), live_display(only_on_terminal=json, beside_log=shows_log) as display:
        display.begin(f"reading {file.name}")
        display.clock_began = began
        model = read_model(file, format)
        require_patterns(model, hard or ())
        plugins = enable(model, backend=backend, threads=threads, probing=probing, search=search)
        if settings:
            read_settings(settings, model)
        for name, text in pairs:
            assign(model, name, text)
        if seed is not None:
            model.setParam("randomization/randomseedshift", seed)
        if start:
            display.begin(f"completing {start.name}")
            display.clock_began = began
            verdict = Incumbents.submit_start(model, start, time_left(time_limit, began))
            notes.append(("start", verdict))
        model.hideOutput(not shows_log)
        watcher = Watcher(model, plugins, display, shows_solutions=True, began=began)
        with limited(model, time_left(time_limit, began), gap):
            outcome = solve_watched(file, model, plugins, watcher)
        seconds = watcher.delay + outcome.seconds

    written = []
    if solution and outcome.objective is not None:
        with whole_file(solution) as draft:
            model.writeBestSol(str(draft))
        written.append(str(solution))
    assert plugins.heuristic
    report: dict[str, Any] = {
        "file": str(file),
        **vars(outcome),
        "history": [each._asdict() for each in outcome.history],
        "stats": asdict(plugins.stats),
        "search": asdict(plugins.heuristic.stats),
        "written": written,
    }
    why = Explaining(outcome.status, conflict)
    if explain or conflict or hard:
        with quietly():
            why.find(model, hard or (), began, time_left(time_limit, began), json)
        report |= why.report()
    if json:
        show_json(report)
    else:
        notes.append(("gpuprop", str(plugins.stats).removeprefix("gpuprop: ")))
        notes.append(("gpusearch", str(plugins.heuristic.stats).removeprefix("gpusearch: ")))
        if solution:
            notes.append(("written", solution if written else "nothing: there is no solution"))
        show_summary(file, outcome, seconds, notes)
        if "conflict" in report:
            why.show()
    return INTERRUPTED if outcome.status == "userinterrupt" else why.exit_status
