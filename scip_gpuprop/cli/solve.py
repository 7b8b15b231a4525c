"""``scip-gpuprop solve``."""

from __future__ import annotations

import math
import sys
from dataclasses import asdict
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from .._text import counted, number
from ..options import require_range
from . import flags
from .terminal import DONE, INTERRUPTED, progress, say, show_fields, show_json, time_left

if TYPE_CHECKING:
    from pyscipopt import Model


def solve(
    file: flags.ModelFile,
    time_limit: Annotated[
        float | None, Option(help="Seconds, reading included; wins over --settings.")
    ] = None,
    settings: Annotated[Path | None, Option(metavar="FILE", help="A SCIP settings file.")] = None,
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
    log: Annotated[
        bool | None, Option("--log/--no-log", help="Show SCIP's log. Default: on a terminal.")
    ] = None,
    backend: flags.Backend = "auto",
    threads: flags.Threads = None,
    format: flags.Format = None,
    json: flags.Json = False,
) -> int:
    """Solve a model with SCIP and the plugins."""
    began = perf_counter()
    from ..backends.cuda.device import load_cupy
    from ..files.output import require_writable, whole_file
    from ..files.reading import read_model, read_settings
    from ..files.writing import require_model_format
    from ..libscip.messages import ScipError, call_scip
    from ..plugins.enabling import enable

    require_writable([solution, conflict], [file, settings])
    if conflict:
        require_model_format(conflict)
    if time_limit is not None:
        require_range("--time-limit", time_limit, 0, math.inf)
    if backend == "cuda":
        load_cupy()
    with progress(f"reading {file.name}"):
        model = read_model(file, format)
    plugins = enable(model, backend=backend, threads=threads, probing=probing, search=search)
    if settings:
        read_settings(settings, model)
    if (left := time_left(time_limit, began)) is not None:
        model.setParam("limits/time", min(left, 1e20))
    model.hideOutput(json or not (sys.stdout.isatty() if log is None else log))
    try:
        call_scip(model.optimize)
    except ScipError as error:
        raise ValueError(f"{file}: SCIP failed: {plugins.error or error}") from None

    status = model.getStatus()
    is_unbounded = status in ("unbounded", "inforunbd")
    is_solved = model.getNSols() > 0 and not is_unbounded
    if solution and is_solved:
        with whole_file(solution) as draft:
            model.writeBestSol(str(draft))
    assert plugins.heuristic
    heuristic, bound = plugins.heuristic.stats, model.getDualbound()
    report: dict[str, Any] = {
        "file": str(file),
        "status": status,
        "objective": model.getObjVal() if is_solved else None,
        "dual_bound": math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound,
        "nodes": model.getNTotalNodes(),
        "seconds": model.getSolvingTime(),
        "stats": asdict(plugins.stats),
        "search": asdict(heuristic),
        "written": [str(solution)] if solution and is_solved else [],
    }
    if explain or conflict:
        report["conflict"] = None
        if status in ("infeasible", "inforunbd"):
            report |= _explained(model, time_left(time_limit, began), conflict)
    if json:
        show_json(report)
    else:
        lines: list[tuple[str, object]] = [
            ("model", file),
            ("status", status),
            (
                "objective",
                number(report["objective"])
                if is_solved
                else "none"
                if is_unbounded
                else "no solution found",
            ),
            ("dual bound", number(report["dual_bound"])),
            ("nodes", f"{report['nodes']:,}"),
            ("time", f"{report['seconds']:.2f} s"),
            ("gpuprop", str(plugins.stats).removeprefix("gpuprop: ")),
            ("gpusearch", str(heuristic).removeprefix("gpusearch: ")),
        ]
        if solution:
            lines.append(("written", solution if is_solved else "nothing: there is no solution"))
        show_fields(lines)
        if "conflict" in report:
            _show_conflict(report)
    return INTERRUPTED if status == "userinterrupt" else DONE


def _explained(model: Model, seconds: float | None, target: Path | None) -> dict[str, Any]:
    from ..files.writing import write_model
    from ..problem import Problem
    from .conflict import describe, find_conflict

    model.hideOutput()
    with progress("finding the conflict"):
        found = find_conflict(model, seconds)
    if found is None:
        return {}
    conflict = asdict(describe(*found))
    if target:
        problem = Problem.from_model(found[0], transformed=False)
        write_model(target, found[0], problem, problem.lower, problem.upper)
    return {"conflict": conflict, "written": [str(target)] if target else []}


def _show_conflict(report: dict[str, Any]) -> None:
    say()
    conflict = report["conflict"]
    if conflict is None:
        is_open = report["status"] in ("infeasible", "inforunbd", "timelimit")
        say("No conflict was found." if is_open else "There is no conflict to explain.")
        return
    verdict = (
        "It is irreducible: no row can be left out."
        if conflict["irreducible"]
        else "It may not be irreducible."
    )
    say(f"The conflict has {counted(len(conflict['rows']), 'row')}. {verdict}")
    for row in conflict["rows"]:
        say(f"  {row['name']}: {row['text']}")
    if conflict["bounds"]:
        say("with the bounds")
    for bound in conflict["bounds"]:
        say(f"  {bound['text']}")
    for path in report["written"]:
        say(f"It is written to {path}.")
