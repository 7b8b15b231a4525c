"""The search benchmark's loop and tables."""

from dataclasses import asdict, astuple, fields
from functools import partial
from pathlib import Path

from ...bench.index import Index
from ...bench.plots import draw_gaps
from ...bench.primal import PrimalRun, PrimalSummary, run_contenders, summarise_runs
from ...files.output import write_csv
from ..terminal import BAD_INPUT, DONE, FAILED, say, show_json, show_table
from .jobs import for_each_model

_HEADER = "model", "contender", "first_seconds", "gap", "integral", "is_checked", "bound_gap"


def measure(
    files: list[Path],
    index: Index,
    contenders: list[str],
    time_limit: float,
    threads: int,
    jobs: int,
) -> tuple[list[PrimalRun], int]:
    """Return the runs, and the exit status."""
    tasks = {
        file: partial(run_contenders, file, contenders, index.optimum(file), time_limit, threads)
        for file in files
    }
    return for_each_model(tasks, jobs)


def report(runs: list[PrimalRun], csv: Path | None, plot: Path | None, json: bool) -> int:
    if not runs:
        return BAD_INPUT
    summaries = summarise_runs(runs)
    rows = list(map(_row, runs))
    if csv:
        write_csv(csv, _HEADER, rows)
    if plot:
        draw_gaps(runs, plot)
    if json:
        show_json({"runs": list(map(asdict, runs)), "summary": list(map(asdict, summaries))})
    else:
        shown = [
            (*cells, bound_gap, "FAILS SCIP'S CHECK" if is_checked is False else "")
            for *cells, is_checked, bound_gap in rows
        ]
        show_table([title.replace("_", " ") for title in (*_HEADER[:-2], _HEADER[-1], "")], shown)
        say()
        show_table(
            [field.name.replace("_", " ") for field in fields(PrimalSummary)],
            map(astuple, summaries),
        )
    return FAILED if any(summary.failed_checks for summary in summaries) else DONE


def _row(run: PrimalRun) -> tuple[str | float | None, ...]:
    primal = run.first_seconds, run.gap_at(run.time_limit), run.integral
    return run.model, run.contender, *primal, run.is_checked, run.bound_gap
