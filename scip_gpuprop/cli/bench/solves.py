"""The solve benchmark's loop and tables."""

from dataclasses import asdict, fields
from functools import partial
from itertools import product
from pathlib import Path

from ...bench.solving import Mode, Pair, Run, Setting, run_pairs, summarise_pairs
from ...files.output import write_csv
from ..terminal import BAD_INPUT, DONE, FAILED, say, show_json, show_table
from .jobs import for_each_model


def measure(files: list[Path], setting: Setting, seeds: int, jobs: int) -> tuple[list[Pair], int]:
    """Return the runs, and the exit status."""
    return for_each_model({file: partial(run_pairs, file, setting, seeds) for file in files}, jobs)


def report(pairs: list[Pair], mode: Mode, csv: Path | None, json: bool) -> int:
    if not pairs:
        return BAD_INPUT
    summary = summarise_pairs(pairs)
    if csv:
        sides, names = ("plain", "gpuprop"), [field.name for field in fields(Run)]
        own = sorted(product(sides, names), key=lambda column: column[1] == "root_gap")
        rows = (
            (p.model, p.seed, p.agrees, *(getattr(getattr(p, side), name) for side, name in own))
            for p in pairs
        )
        write_csv(csv, ["model", "seed", "agrees", *map("_".join, own)], rows)
    if json:
        runs = [asdict(pair) | {"agrees": pair.agrees} for pair in pairs]
        show_json({"runs": runs, "summary": asdict(summary)})
    else:
        (_show_presolves if mode == "presolve" else _show_solves)(pairs)
        say()
        lines = [
            ("runs with another answer", summary.disagreements),
            ("presolve speedup", summary.presolve_speedup),
            ("presolve speedup, least", summary.least_presolve_speedup),
            ("variables left, % of plain", 100 * summary.variables_ratio),
            ("total time, shifted mean over plain", summary.time_ratio),
            ("nodes a second, over plain", summary.node_rate_ratio),
            ("propagator's % of the time, most", 100 * summary.most_propagator_share),
            ("its time a node, over linear's", summary.propagation_per_node_ratio),
            ("root gap, less plain's", summary.root_gap_difference),
        ]
        show_table(["", "gpuprop"], lines[:4] if mode == "presolve" else lines)
    return FAILED if summary.disagreements else DONE


def _show_presolves(pairs: list[Pair]) -> None:
    header = "model", "seed", "plain s", "gpuprop s", "speedup", "plain vars", "gpuprop vars"
    rows = [
        (
            *(p.model, p.seed, p.plain.presolve_seconds, p.gpuprop.presolve_seconds),
            p.plain.presolve_seconds / p.gpuprop.presolve_seconds,
            *(p.plain.variables_left, p.gpuprop.variables_left),
        )
        for p in pairs
    ]
    show_table(header, rows)


def _show_solves(pairs: list[Pair]) -> None:
    sides = [
        f"{side} {what}"
        for side in ("plain", "gpuprop")
        for what in ("status", "s", "nodes", "prop ms")
    ]
    rows = [
        (p.model, p.seed, *_cells(p.plain), *_cells(p.gpuprop), "" if p.agrees else "DIFFERS")
        for p in pairs
    ]
    show_table(["model", "seed", *sides, ""], rows)


def _cells(run: Run) -> tuple[object, ...]:
    return run.status, run.seconds, run.nodes, 1000 * run.propagation_seconds
