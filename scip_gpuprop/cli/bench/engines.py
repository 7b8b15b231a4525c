"""The engine benchmark's models, loop and tables."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, astuple, fields
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...bench.engines import Timing, time_model
from ...bench.generators import GENERATORS
from ...bench.index import Index
from ...bench.plots import draw
from ...bench.summary import SIZE_CLASSES, Summary, summarise
from ...compare.papilo_peer import require_papilo, run_papilo
from ...compare.peer import PeerResult
from ...compare.scip_peer import run_scip
from ...errors import ReadError
from ...files.output import write_csv
from ...files.reading import read
from ...files.text import split_name
from ...options import EngineKeywords, Options
from ...problem import Problem
from ..terminal import BAD_INPUT, DONE, progress, say, show_json, show_table, warn

_SIZES = 20_000, 200_000, 2_000_000

Peers = dict[str, Callable[[Problem], PeerResult]]


class Source(NamedTuple):
    name: str
    load: Callable[[], Problem]
    paper_spmvs: float | None = None


def from_files(files: list[Path], index: Index | None) -> list[Source]:
    return [
        Source(split_name(file)[0], partial(read, file), index.paper_spmvs(file) if index else None)
        for file in files
    ]


def generated(names: list[str] | None, sizes: list[int] | None) -> list[Source]:
    return [
        Source(f"{name}-{size}", partial(GENERATORS[name], size))
        for name in dict.fromkeys(names or GENERATORS)
        for size in sizes or _SIZES
    ]


def peers(names: list[str], papilo: Path | None, time_limit: float) -> Peers:
    limits = Options().feasibility_tolerance, time_limit
    chosen: Peers = {}
    if "scip" in names:
        chosen["scip"] = lambda problem: run_scip(problem, *limits)
    if "papilo" in names:
        executable = require_papilo(papilo)
        chosen["papilo"] = lambda p: run_papilo(executable, p, (p.lower, p.upper), *limits)
    return chosen


def measure(
    models: list[Source],
    engines: dict[str, EngineKeywords],
    others: Peers,
    repeats: int,
    csv: Path | None,
    json: bool,
) -> tuple[list[Timing], int]:
    """Return the timings and the exit status. Each model's are shown and written at once."""
    timings, status = [], DONE
    for done, (name, load, paper_spmvs) in enumerate(models):
        try:
            with progress(f"{done + 1}/{len(models)} {name}"):
                own = time_model(name, load(), engines, others, repeats, paper_spmvs)
        except ReadError as error:
            warn(str(error))
            status = BAD_INPUT
            continue
        timings += own
        if csv:
            write_csv(csv, [field.name for field in fields(Timing)], map(astuple, timings))
        if not json:
            _show_model(own)
            say(flush=True)
    return timings, status


def report(timings: list[Timing], no_gpu: str | None, plot: Path | None, json: bool) -> None:
    if not timings:
        return
    if plot:
        draw(timings, plot)
    summaries = summarise(timings)
    if json:
        listed = {"timings": map(asdict, timings), "summary": map(asdict, summaries)}
        show_json({"no_gpu": no_gpu} | {key: list(rows) for key, rows in listed.items()})
        return
    _show_summaries(summaries)
    say()
    say(
        f"peak memory of the process: {max(t.peak_process_bytes or 0 for t in timings) >> 20:,} MiB"
    )
    if no_gpu:
        say(f"GPU not run: {no_gpu}")


def _show_model(timings: list[Timing]) -> None:
    def in_ms(field: str) -> list[float | None]:
        return [(seconds := getattr(t, field)) and 1000 * seconds for t in timings]

    columns: dict[str, Sequence[object]] = {
        "model": [t.model for t in timings],
        "non-zeros": [t.nonzeros for t in timings],
        "contender": [
            f"auto: {t.backend}" if t.contender == "auto" else t.contender for t in timings
        ],
        "status": [
            t.status if t.agrees or t.seconds is None else f"{t.status}, differs" for t in timings
        ],
        "ms": in_ms("seconds"),
        "speedup": [t.speedup for t in timings],
        "SpMVs": [t.products for t in timings],
        "with set-up": [t.call_products for t in timings],
        "first ms": in_ms("first_call_seconds"),
        "warm ms": in_ms("warm_call_seconds"),
        "moved ms": in_ms("moved_call_seconds"),
        "resident ms": in_ms("later_seconds"),
    }
    shown = {title: cells for title, cells in columns.items() if set(cells) != {None}}
    show_table(list(shown), zip(*shown.values(), strict=True))


def _show_summaries(summaries: list[Summary]) -> None:
    rows: list[tuple[str, list[float | None]]] = [
        ("models that agree", [s.agreeing for s in summaries]),
        *(
            (f"speedup, size {c}", [s.speedup_by_size.get(c) for s in summaries])
            for c in SIZE_CLASSES
        ),
        ("speedup, all", [s.speedup for s in summaries]),
        *(
            (f"speedup, {p}th percentile", [s.speedup_percentiles.get(p) for s in summaries])
            for p in ("5", "50", "95")
        ),
        ("engine's first call over the paper's code", [s.paper_speedup for s in summaries]),
        (
            "engine's first call over the paper's code, least",
            [s.least_paper_speedup for s in summaries],
        ),
        ("later calls over the paper's code", [s.later_paper_speedup for s in summaries]),
        (
            "later calls over the paper's code, least",
            [s.least_later_paper_speedup for s in summaries],
        ),
        ("one call with set-up in SpMVs", [s.call_products for s in summaries]),
        ("Problem(...) in SpMVs", [s.problem_products for s in summaries]),
        ("engine's first call in SpMVs", [s.products for s in summaries]),
        ("set-up in SpMVs", [s.setup_products for s in summaries]),
        ("set-up in SpMVs, most", [s.most_setup_products for s in summaries]),
        ("bytes per non-zero, most", [s.most_bytes_per_item for s in summaries]),
    ]
    shown = [(label, *values) for label, values in rows if any(v is not None for v in values)]
    show_table(["", *(summary.contender for summary in summaries)], shown)
