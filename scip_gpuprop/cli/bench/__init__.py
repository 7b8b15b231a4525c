"""``scip-gpuprop bench``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...options import require_choice, require_count, require_range
from .. import flags


def bench(
    paths: Annotated[
        list[Path] | None,
        Argument(metavar="[FILE_OR_FOLDER]...", readable=False, help="Default: generated models."),
    ] = None,
    nonzeros: Annotated[
        list[int] | None,
        Option(help="Sizes of the generated models. Repeatable. Default: 20k, 200k and 2M."),
    ] = None,
    against: Annotated[
        list[str] | None, Option(metavar="scip|papilo", help="Also time this peer. Repeatable.")
    ] = None,
    index: Annotated[
        Path | None, Option(metavar="FILE", help="A table of the models' sets and reference times.")
    ] = None,
    sets: Annotated[
        list[str] | None, Option("--set", help="Only this set of the index. Repeatable.")
    ] = None,
    repeats: Annotated[
        int | None, Option(help="Times are medians of this many. Default 9, or 1 with --solve.")
    ] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw the speedups.")] = None,
    solve: Annotated[
        bool, Option("--solve", help="Time SCIP with and without the plugins.")
    ] = False,
    presolve_only: Annotated[
        bool, Option("--presolve-only", help="With --solve: stop after presolving.")
    ] = False,
    alone: Annotated[
        bool, Option("--alone", help="With --solve: no presolve, and replace linear propagation.")
    ] = False,
    extraction: Annotated[
        bool, Option("--extraction", help="Time the compiled extraction against public methods.")
    ] = False,
    seeds: Annotated[int, Option(help="With --solve: the number of SCIP seeds.")] = 1,
    time_limit: Annotated[float, Option(help="Seconds for each run of SCIP or a peer.")] = 60,
    threads: flags.Threads = None,
    papilo: flags.Papilo = None,
    csv: flags.Csv = None,
    json: flags.Json = False,
) -> int:
    """Time every back end against the sequential one, or SCIP with and without the plugins."""
    from ...bench.index import Index
    from ...bench.plots import require_plottable
    from ...bench.solving import Mode
    from ...files.output import require_writable
    from ...files.reading import model_files
    from . import engines, solves
    from .extraction import run as run_extraction

    for conflict, cause in (
        (sets and not (index and paths), "--set needs --index and models"),
        (nonzeros and paths, "--nonzeros is for generated models; leave out the files"),
        (solve and not paths, "--solve needs models"),
        (extraction and (solve or not paths), "--extraction needs models, and no --solve"),
        ((solve or extraction) and (plot or against), "--plot and --against are for the engines"),
        ((presolve_only or alone) and not solve, "--presolve-only and --alone need --solve"),
        (presolve_only and alone, "--presolve-only and --alone exclude each other"),
    ):
        if conflict:
            raise ValueError(cause)
    for name, count in (("--repeats", repeats), ("--seeds", seeds), ("--threads", threads)):
        require_count(name, count, 1)
    for size in nonzeros or ():
        require_count("--nonzeros", size, 1, 2**31 - 1)
    for peer in against or ():
        require_choice("--against", peer, ("scip", "papilo"))
    require_range("--time-limit", time_limit, 0, float("inf"))
    if plot:
        require_plottable(plot)
    files, known = model_files(paths or ()), Index(index) if index else None
    require_writable([csv, plot], [*files, index])
    if known and sets:
        files = known.members(files, sets)

    if extraction:
        return run_extraction(files, repeats or 9, csv, json)
    if solve:
        mode: Mode = "presolve" if presolve_only else "alone" if alone else "solve"
        pairs, unread = solves.measure(files, mode, seeds, time_limit, repeats or 1, threads)
        return solves.report(pairs, mode, csv, json) or unread
    models = engines.from_files(files, known) or engines.generated(nonzeros)
    peers = engines.peers(against or [], papilo, time_limit)
    timings, no_gpu, unread = engines.measure(models, peers, repeats or 9, threads)
    engines.report(timings, no_gpu, csv, plot, json)
    return unread
