"""``scip-gpuprop bench``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...options import require_choice, require_count, require_range
from .. import flags
from ..terminal import warn


def bench(
    paths: Annotated[
        list[Path] | None,
        Argument(metavar="[FILE_OR_FOLDER]...", readable=False, help="Default: generated models."),
    ] = None,
    nonzeros: Annotated[
        list[int] | None,
        Option(help="Sizes of the generated models. Repeatable. Default: 20k, 200k and 2M."),
    ] = None,
    generators: Annotated[
        list[str] | None,
        Option(
            "--generator",
            metavar="NAME",
            help="Only this kind of generated model: covering, dispatch or chain. Repeatable.",
        ),
    ] = None,
    contenders: Annotated[
        list[str] | None,
        Option(
            "--contender",
            metavar="PATTERN",
            help="Only these engines beside sequential, such as 'cuda-*-double'. Repeatable.",
        ),
    ] = None,
    against: Annotated[
        list[str] | None,
        Option(
            metavar="PEER",
            help="Also run scip or papilo; with --search, highs, cpsat or localmip. Repeatable.",
        ),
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
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the speedups, or the gaps.")
    ] = None,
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
    search: Annotated[
        bool, Option("--search", help="Measure the search's solutions; with --solve, inside SCIP.")
    ] = False,
    without_search: Annotated[
        bool, Option("--without-search", help="With --solve: leave the heuristic off.")
    ] = False,
    jobs: Annotated[int, Option(help="With --solve or --search: models side by side.")] = 1,
    seeds: Annotated[int, Option(help="With --solve: the number of SCIP seeds.")] = 1,
    time_limit: Annotated[float, Option(help="Seconds for each run of SCIP or a peer.")] = 60,
    threads: flags.Threads = None,
    papilo: flags.Papilo = None,
    csv: flags.Csv = None,
    encoding: flags.Encoding = None,
    json: flags.Json = False,
) -> int:
    """Measure the engines, the search, or SCIP with the plugins."""
    from ...bench.engines import engine_contenders
    from ...bench.generators import GENERATORS
    from ...bench.index import Index
    from ...bench.peers import PEERS, require_peer
    from ...bench.plots import require_plottable
    from ...bench.solving import Mode, Setting
    from ...files.output import require_writable
    from ...files.reading import model_files
    from . import engines, primal, solves
    from .extraction import run as run_extraction

    for conflict, cause in (
        (sets and not (index and paths), "--set needs --index and models"),
        (nonzeros and paths, "--nonzeros is for generated models; leave out the files"),
        (generators and paths, "--generator is for generated models; leave out the files"),
        (contenders and (solve or search or extraction), "--contender is for the engines"),
        (solve and not paths, "--solve needs models"),
        (extraction and (solve or not paths), "--extraction needs models, and no --solve"),
        (
            (solve or extraction) and (against or plot) and not search,
            "--plot and --against are for the engines and the search",
        ),
        (search and not (index and paths), "--search needs models, and --index with their optima"),
        (
            search and (extraction or presolve_only or alone or without_search),
            "--search goes with --solve or alone",
        ),
        (without_search and not solve, "--without-search needs --solve"),
        (search and time_limit == 0, "--search needs a --time-limit above 0"),
        ((presolve_only or alone) and not solve, "--presolve-only and --alone need --solve"),
        (presolve_only and alone, "--presolve-only and --alone exclude each other"),
    ):
        if conflict:
            raise ValueError(cause)
    for name, count in (
        ("--repeats", repeats),
        ("--seeds", seeds),
        ("--threads", threads),
        ("--jobs", jobs),
    ):
        require_count(name, count, 1)
    for size in nonzeros or ():
        require_count("--nonzeros", size, 1, 2**31 - 1)
    for name in generators or ():
        require_choice("--generator", name, tuple(GENERATORS))
    for peer in against or ():
        require_choice("--against", peer, tuple(PEERS) if search else ("scip", "papilo"))
    require_range("--time-limit", time_limit, 0, float("inf"))
    if plot:
        require_plottable(plot)
    files, known = model_files(paths or ()), Index(index) if index else None
    require_writable([csv, plot], [*files, index])
    if known and sets:
        files = known.members(files, sets)

    if seeds > 1 and (search or not solve):
        warn("--seeds counts only with --solve, and without --search", "warning")
    if repeats and search:
        warn("--repeats does not count with --search", "warning")

    if extraction:
        return run_extraction(files, repeats or 9, csv, json)
    if search and known:
        for peer in against or ():
            require_peer(peer)
        ours = ["scip", "scip+gpuprop"] if solve else ["gpusearch"]
        solvers = [*ours, *dict.fromkeys(against or ())]
        runs, unread = primal.measure(files, known, solvers, time_limit, threads or 1, jobs)
        return primal.report(runs, csv, plot, json) or unread
    if solve:
        mode: Mode = "presolve" if presolve_only else "alone" if alone else "solve"
        setting = Setting(mode, time_limit, repeats or 1, threads, not without_search, jobs > 1)
        pairs, unread = solves.measure(files, setting, seeds, jobs)
        return solves.report(pairs, mode, csv, json) or unread
    models = engines.from_files(files, known) or engines.generated(generators, nonzeros)
    peers = engines.peers(against or [], papilo, time_limit)
    chosen, no_gpu = engine_contenders(threads, contenders or [])
    timings, unread = engines.measure(models, chosen, peers, repeats or 9, csv, json)
    engines.report(timings, no_gpu, plot, json)
    return unread
