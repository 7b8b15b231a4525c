"""``scip-gpuprop propagate``."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from .._text import counted, number
from ..options import Options
from . import flags
from .terminal import DONE, progress, say, show_fields, show_json, show_table, time_left

if TYPE_CHECKING:
    from pyscipopt import Model

    from ..coefficients import Tightening
    from ..probing import ProbingResult
    from ..problem import Problem
    from ..result import Result

_CHANGES_SHOWN = 10


def propagate(
    file: flags.ModelFile,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Write the model with its new bounds."),
    ] = None,
    bounds: Annotated[
        Path | None, Option(metavar="FILE", help="Write old and new bounds by name, as CSV.")
    ] = None,
    probe: Annotated[bool, Option("--probe", help="Also probe the binary variables.")] = False,
    coefficients: Annotated[
        bool, Option("--coefficients", help="Also tighten the coefficients of integer variables.")
    ] = False,
    explain: Annotated[
        bool, Option("--explain", help="Show the chain of rows behind an infeasibility.")
    ] = False,
    variable: Annotated[
        str | None, Option(metavar="NAME", help="Show the chain behind this variable's bounds.")
    ] = None,
    backend: flags.Backend = "auto",
    threads: flags.Threads = None,
    feasibility_tolerance: flags.Feasibility = 1e-6,
    max_rounds: Annotated[int | None, Option(help="Stop after this many rounds.")] = None,
    max_work: Annotated[int | None, Option(help="Stop after this many matrix entries.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds for all of the command.")] = None,
    loop: flags.Loop = "host",
    precision: flags.Precision = "double",
    fast_math: flags.FastMath = False,
    format: flags.Format = None,
    encoding: flags.Encoding = None,
    json: flags.Json = False,
) -> int:
    """Propagate a model's bounds to their limit point."""
    began = perf_counter()
    from ..engine import Prepared
    from ..files import writing
    from ..files.output import require_writable
    from ..files.reading import problem_from, read_model
    from ..infeasibility import explanation
    from ..probing import MAX_IMPLICATIONS, probe_watched

    options = Options(
        backend=backend,
        threads=threads,
        feasibility_tolerance=feasibility_tolerance,
        max_rounds=max_rounds,
        max_work=max_work,
        time_limit=time_limit,
        loop=loop,
        precision=precision,
        fast_math=fast_math,
    )
    require_writable([output, bounds], [file])
    if output:
        writing.require_model_format(output)

    with progress(f"reading {file.name}") as update:
        model = read_model(file, format)
        problem = problem_from(model, file)
        update("propagating", None)
        engine = Prepared(problem, replace(options, time_limit=time_left(time_limit, began)))
        result = engine.propagate()
        report: dict[str, Any] = {"file": str(file)}
        report |= _report(problem, result) | {"reason": engine.reason}
        final: Result | ProbingResult = result
        if probe:
            engine.limit_time(time_left(time_limit, began))
            final = probe_watched(
                engine, None, MAX_IMPLICATIONS, lambda share: update("probing", share)
            )
            report |= _changes(problem, final) | {"probing": _probing_report(final)}
        tightening = None
        if coefficients:
            update("tightening coefficients", None)
            tightening = _tighten(model, problem, final)
            report["coefficients"] = tightening and _coefficient_report(problem, tightening)
        chain = None
        if explain or variable is not None:
            chain = explanation.explain(
                problem,
                variable,
                feasibility_tolerance=feasibility_tolerance,
                max_work=max_work,
                probing=probe,
                time_limit=time_left(time_limit, began),
            )
            report["explanation"] = [asdict(step) for step in chain.steps]

        update("writing", None)
        written = [path for path in (output, bounds) if path and final.status != "infeasible"]
        if output in written:
            new = _applied(tightening, model, output) if tightening else problem
            writing.write_model(output, model, new, final.lower, final.upper)
        if bounds in written:
            writing.write_bounds(bounds, problem, final.lower, final.upper)
        report["written"] = [str(path) for path in written]

    if json:
        show_json(report)
        return DONE
    show_fields(_summary(report, wants_files=bool(output or bounds)))
    if tightening and tightening.rows.size:
        say()
        _show_changes(report["coefficients"]["largest"])
    if chain is not None:
        for line in ["", *str(chain).split("\n")]:
            say(line)
        if report["status"] == "converged" and variable is None and not probe:
            say("With --probe it also tries both values of each binary.")
    return DONE


def _report(problem: Problem, result: Result) -> dict[str, Any]:
    return {
        "rows": problem.matrix.shape[0],
        "columns": problem.matrix.shape[1],
        "nonzeros": problem.matrix.nnz,
        "skipped": dict(problem.skipped),
        **_changes(problem, result),
        "rounds": result.rounds,
        "seconds": result.seconds,
        "backend": result.backend,
    }


def _changes(problem: Problem, result: Result | ProbingResult) -> dict[str, Any]:
    from ..result import redundant_rows

    if result.status == "infeasible":
        return {"status": result.status, "tightened": None, "fixed": None, "redundant_rows": None}
    tightened = (result.lower > problem.lower).sum() + (result.upper < problem.upper).sum()
    fixed = ((result.lower == result.upper) & (problem.lower < problem.upper)).sum()
    return {
        "status": result.status,
        "tightened": int(tightened),
        "fixed": int(fixed),
        "redundant_rows": len(redundant_rows(problem, result.lower, result.upper)),
    }


def _probing_report(result: ProbingResult) -> dict[str, Any]:
    return {
        "probes": result.probes,
        "aggregations": len(result.aggregations),
        "implications": len(result.implications),
        "seconds": result.seconds,
    }


def _tighten(model: Model, problem: Problem, result: Result | ProbingResult) -> Tightening | None:
    """An indicator's row stays: it is written without its slack, and so without those bounds."""
    from ..coefficients import tighten_coefficients
    from ..libscip.rows import rows_of_indicators

    if result.status == "infeasible":
        return None
    kept = rows_of_indicators(model) if "indicator" in problem.skipped else None
    return tighten_coefficients(problem, result.lower, result.upper, kept)


def _applied(tightening: Tightening, model: Model, output: Path) -> Problem:
    """Return the new problem, and change the model too if the output may be written from it."""
    from ..files.text import split_name
    from ..libscip.rows import replace_rows
    from ..problem import csr_of

    new = tightening.problem
    if new.skipped or split_name(output)[1] not in (".lp", ".mps"):
        replace_rows(model, sorted(set(tightening.rows.tolist())), csr_of(new), new.lhs, new.rhs)
    return new


def _coefficient_report(problem: Problem, tightening: Tightening) -> dict[str, Any]:
    _, rows, columns, old, new = tightening
    return {
        "tightened": len(rows),
        "rows": len(set(rows.tolist())),
        "largest": [
            {
                "row": problem.row_names[rows[k]],
                "variable": problem.names[columns[k]],
                "old": float(old[k]),
                "new": float(new[k]),
            }
            for k in (new / old).argsort(kind="stable")[:_CHANGES_SHOWN]
        ],
    }


def _show_changes(changes: list[dict[str, Any]]) -> None:
    show_table(
        ["row", "variable", "old coefficient", "new coefficient"],
        ([c["row"], c["variable"], number(c["old"]), number(c["new"])] for c in changes),
    )


def _summary(report: dict[str, Any], wants_files: bool) -> list[tuple[str, object]]:
    size = [counted(report[key], unit) for key, unit in _SIZES]
    lines: list[tuple[str, object]] = [("model", report["file"]), ("size", ", ".join(size))]
    if skipped := report["skipped"]:
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in skipped.items())
        lines.append(("not used", f"{counted(sum(skipped.values()), 'constraint')}: {kinds}"))
    lines += [("status", report["status"]), ("rounds", f"{report['rounds']:,}")]
    if report["status"] != "infeasible":
        lines += [
            ("tightened", counted(report["tightened"], "bound")),
            ("fixed", counted(report["fixed"], "variable")),
            ("redundant", counted(report["redundant_rows"], "row")),
        ]
    if changed := report.get("coefficients"):
        where = counted(changed["rows"], "row")
        lines.append(("coefficients", f"{changed['tightened']:,} tightened, in {where}"))
    lines.append(("time", f"{1000 * report['seconds']:,.2f} ms"))
    if probing := report.get("probing"):
        found = [
            counted(probing[f"{unit}s"], unit) for unit in ("probe", "aggregation", "implication")
        ]
        lines.append(("probing", f"{', '.join(found)} in {1000 * probing['seconds']:,.2f} ms"))
    lines.append(("back end", f"{report['backend']} ({report['reason']})"))
    if wants_files:
        lines.append(("written", ", ".join(report["written"]) or "nothing: there are no bounds"))
    return lines


_SIZES = ("rows", "row"), ("columns", "column"), ("nonzeros", "non-zero")
