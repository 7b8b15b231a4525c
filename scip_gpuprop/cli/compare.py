"""``scip-gpuprop compare``."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .._text import counted, number
from ..compare import PEERS
from ..errors import ReadError
from ..options import EngineKeywords
from . import flags
from .terminal import BAD_INPUT, DONE, FAILED, say, show_json, show_table, tracked, warn

if TYPE_CHECKING:
    from ..compare.verdict import Comparison

_COUNTS = "equal", "ours_tighter", "theirs_tighter", "not_comparable"


def compare(
    paths: Annotated[list[Path], Argument(metavar="FILE_OR_FOLDER...", readable=False)],
    against: Annotated[
        list[str] | None,
        Option(metavar="|".join(PEERS), help="Repeatable. Default: all that are available."),
    ] = None,
    solution: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A known solution that must stay inside, or a folder with one for each model.",
        ),
    ] = None,
    papilo: flags.Papilo = None,
    absolute_tolerance: Annotated[float, Option(help="For equal bounds.")] = 1e-8,
    relative_tolerance: Annotated[float, Option(help="For equal bounds.")] = 1e-5,
    peer_time_limit: Annotated[float, Option(help="Seconds for each run of a peer.")] = 600,
    backend: flags.Backend = "auto",
    threads: flags.Threads = None,
    feasibility_tolerance: flags.Feasibility = 1e-6,
    loop: flags.Loop = "host",
    precision: flags.Precision = "double",
    fast_math: flags.FastMath = False,
    csv: flags.Csv = None,
    encoding: flags.Encoding = None,
    json: flags.Json = False,
) -> int:
    """Validate our bounds against SCIP, PaPILO and the sequential back end."""
    from ..compare.comparing import Comparer
    from ..files.output import require_writable, write_csv
    from ..files.reading import model_files

    options = EngineKeywords(
        backend=backend,
        threads=threads,
        feasibility_tolerance=feasibility_tolerance,
        loop=loop,
        precision=precision,
        fast_math=fast_math,
    )
    tolerances = absolute_tolerance, relative_tolerance
    comparer = Comparer(against, papilo, tolerances, peer_time_limit, options)
    files = model_files(paths)
    solutions = _solutions(solution, files)
    require_writable([csv], [*files, *solutions.values()])

    reports = []
    for file in tracked(files, lambda file: file.name):
        try:
            found = _report(comparer.run(file, solutions.get(file)), file in solutions)
        except (ReadError, MemoryError) as error:
            cause = str(error) if isinstance(error, ReadError) else f"{file}: out of memory"
            warn(cause)
            found = {"error": cause, "passed": False, "verdicts": []}
        reports.append({"file": str(file), "error": None} | found)

    header = "file", "status", "peer", "outcome", *_COUNTS, "solution", "notes"
    rows = [row for report in reports for row in _rows(report)]
    if csv:
        write_csv(csv, header, rows)
    if json:
        show_json({"passed": all(report["passed"] for report in reports), "models": reports})
    elif any(report["verdicts"] for report in reports):
        titles = [title.replace("_", " ") for title in header[:-1]]
        show_table(titles, [(Path(row[0]).name, *row[1:-1]) for row in rows])
        _show_details(reports)
    if any(not report["passed"] and not report["error"] for report in reports):
        return FAILED
    return BAD_INPUT if any(report["error"] for report in reports) else DONE


def _solutions(given: Path | None, files: list[Path]) -> dict[Path, Path]:
    from ..files.text import split_name

    if given is None:
        return {}
    if given.is_dir():
        known = {
            split_name(path)[0]: path
            for path in sorted(given.iterdir())
            if split_name(path)[1] in (".sol", ".tsv", ".txt")
        }
        found = {file: known[name] for file in files if (name := split_name(file)[0]) in known}
        if not found:
            raise ValueError(f"{given}: holds no NAME.sol, .tsv or .txt for any of the models")
        return found
    if len(files) > 1:
        raise ValueError("--solution needs a folder when there are several models")
    return {files[0]: given}


def _report(comparison: Comparison, has_solution: bool) -> dict[str, Any]:
    return {
        "passed": comparison.passed,
        "status": comparison.result.status,
        "backend": comparison.result.backend,
        "cut_off": comparison.cut_off if has_solution else None,
        "verdicts": [
            asdict(verdict) | {"differences": [each._asdict() for each in verdict.differences]}
            for verdict in comparison.verdicts
        ],
    }


def _rows(report: dict[str, Any]) -> list[tuple[Any, ...]]:
    if report["error"]:
        return [(report["file"], "unreadable", "", "not run", *[None] * 5, report["error"])]
    solution = None if report["cut_off"] is None else "cut off" if report["cut_off"] else "inside"
    return [
        (
            *(report["file"], report["status"].value, each["peer"], each["outcome"]),
            *(each[key] if each["peer_status"] else None for key in _COUNTS),
            *(solution, "; ".join(each["notes"])),
        )
        for each in report["verdicts"]
    ]


def _show_details(reports: list[dict[str, Any]]) -> None:
    """Differences are listed for a failure, and for a single model in any case."""
    say()
    absent: dict[str, None] = {}
    for report in reports:
        name = Path(report["file"]).name
        if cut_off := report.get("cut_off"):
            some = ", ".join(cut_off[:5])
            say(f"{name}: the solution is cut off at {counted(len(cut_off), 'variable')}: {some}")
        for verdict in report["verdicts"]:
            if verdict["outcome"] == "not run":
                absent |= dict.fromkeys(verdict["notes"])
            elif verdict["outcome"] != "passed" or len(reports) == 1:
                for note in verdict["notes"]:
                    say(f"{name}, {verdict['peer']}: {note}")
                for each in verdict["differences"]:
                    values = f"ours {number(each['ours'])}, theirs {number(each['theirs'])}"
                    say(f"  {each['variable']} {each['side']}: {values}")
    for note in absent:
        say(f"not run: {note}")
    passed = sum(report["passed"] for report in reports)
    say(f"{passed:,} of {counted(len(reports), 'model')} passed")
