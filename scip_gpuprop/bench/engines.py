"""Timing the back ends on one problem, by the method of the paper's section 4.3."""

import multiprocessing
import random
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from .._arrays import as_cupy, on_host
from .._system import system
from ..backends.cuda.device import load_cupy
from ..backends.cuda.sources import variants
from ..compare.peer import PeerError, PeerResult
from ..engine import Engine, Prepared
from ..errors import GpuError, UnavailableError
from ..options import EngineKeywords, Options
from ..problem import Problem
from ..result import Status

BASELINE = "sequential"

_SPMV_REPEATS = 15
_LATER_CALLS = 7
_SECONDS_TO_REPEAT = 3.0  # a slow contender is not repeated beyond this

# A chain needs a round for each link, which would take a GPU minutes. Such a run ends at this
# limit and gets no speedup. Its time shows what a round costs.
_MOST_GPU_ROUNDS = 1_000


@dataclass
class Timing:
    """One contender on one model. The fields are the keys of the command's JSON and CSV."""

    model: str
    rows: int
    columns: int
    nonzeros: int
    contender: str
    status: str
    seconds: float | None = None
    rounds: int | None = None
    agrees: bool = False
    speedup: float | None = None
    paper_speedup: float | None = None
    products: float | None = None
    setup_seconds: float | None = None
    setup_products: float | None = None
    engine_bytes: int | None = None
    peak_process_bytes: int | None = None
    call_products: float | None = None
    """Set-up and an engine's first call, in SpMVs."""
    later_seconds: float | None = None
    """The resident call: a later one of the same engine, with a GPU's bounds on the device."""
    later_paper_speedup: float | None = None
    problem_products: float | None = None
    backend: str | None = None
    """The one that ran, which tells what "auto" chose."""
    first_call_seconds: float | None = None
    """`propagate` in a new process: importing CuPy, starting CUDA and loading the kernels too."""
    warm_call_seconds: float | None = None
    """`propagate` after that: the set-up and a call, with the bounds from and to the host."""
    moved_call_seconds: float | None = None
    """As the resident call, with the bounds from and to the host."""


def engine_contenders(
    threads: int | None, patterns: list[str]
) -> tuple[dict[str, EngineKeywords], str | None]:
    """Return the options of each contender, and why the GPU is not among them.

    With shell `patterns`, only the baseline and those that match one are returned.
    """
    contenders: dict[str, EngineKeywords] = {BASELINE: {"backend": "sequential"}}
    for count in sorted({1, threads or system.allowed_cores()}):
        contenders[f"cpu-{count}"] = {"backend": "cpu", "threads": count}
    contenders["auto"] = {"backend": "auto", "threads": threads}
    no_gpu = None
    try:
        load_cupy()
    except GpuError as error:
        no_gpu = str(error)
    for label, each in () if no_gpu else variants().items():
        contenders[label] = EngineKeywords(
            backend="cuda",
            max_rounds=_MOST_GPU_ROUNDS,
            loop=each.loop,
            precision=each.precision,
            fast_math=each.fast_math,
        )
    chosen = {BASELINE}
    for pattern in patterns or ["*"]:
        matches = [label for label in contenders if fnmatchcase(label, pattern)]
        if not matches:
            cause = f" (no GPU: {no_gpu})" if no_gpu else ""
            raise ValueError(f"no contender matches {pattern!r}: {', '.join(contenders)}{cause}")
        chosen.update(matches)
    return {label: each for label, each in contenders.items() if label in chosen}, no_gpu


def spmv_seconds(problem: Problem) -> float:
    """Return the best time of one sparse matrix-vector product: the floor for a full sweep."""
    matrix, vector = problem.matrix, np.ones(problem.matrix.shape[1])
    return min(_seconds_of(lambda: matrix @ vector) for _ in range(_SPMV_REPEATS))


def _seconds_of(call: Callable[[], object]) -> float:
    began = perf_counter()
    call()
    return perf_counter() - began


def time_model(
    name: str,
    problem: Problem,
    engines: dict[str, EngineKeywords],
    peers: dict[str, Callable[[Problem], PeerResult]],
    repeats: int,
    paper_spmvs: float | None,
) -> list[Timing]:
    """Contenders take turns in changing order, so that noise and warm caches fall on all."""
    blank = Timing(name, *problem.matrix.shape, problem.matrix.nnz, "", "")
    runs: dict[str, list[_Run]] = {label: [] for label in engines}
    failures: dict[str, str] = {}
    spmvs, intakes = [], []
    arrays = problem.matrix, problem.lhs, problem.rhs, problem.lower, problem.upper, problem.integer
    order = random.Random(0)
    for _ in range(repeats):
        spmvs.append(spmv_seconds(problem))
        intakes.append(_seconds_of(lambda: Problem(*arrays)))
        for label, options in order.sample(list(engines.items()), len(engines)):
            if (
                label not in failures
                and sum(r.result.seconds for r in runs[label]) < _SECONDS_TO_REPEAT
            ):
                try:
                    runs[label].append(_run_fresh_engine(problem, options, runs[label]))
                except UnavailableError as error:
                    failures[label] = f"unavailable: {error}"
                except GpuError as error:
                    failures[label] = f"failed: {error}"
    for label, run_peer in peers.items():
        try:
            runs[label] = [_Run(run_peer(problem))]
        except PeerError as error:
            runs[label], failures[label] = [], f"{error.outcome}: {error}"

    spmv, baseline = median(spmvs), runs[BASELINE]
    timings, in_new_process = [], _worth_a_process(engines)
    for label, own in runs.items():
        if label in failures:
            timings.append(replace(blank, contender=label, status=failures[label]))
            continue
        timing = _summed_up(replace(blank, contender=label), own, spmv)
        timing.agrees = _agree(baseline[0].result, own[0].result)
        if timing.agrees and timing.seconds:
            timing.speedup = median(run.result.seconds for run in baseline) / timing.seconds
            timing.paper_speedup = paper_spmvs and paper_spmvs * spmv / timing.seconds
            if paper_spmvs and timing.later_seconds:
                timing.later_paper_speedup = paper_spmvs * spmv / timing.later_seconds
        timing.problem_products = median(intakes) / spmv
        if label in in_new_process:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                first_call = process.submit(_first_call_seconds, arrays, engines[label])
                timing.first_call_seconds = first_call.result()
        timings.append(timing)
    return timings


def _worth_a_process(engines: dict[str, EngineKeywords]) -> list[str]:
    """A process takes a second. It is for a GPU's first variant, and for its two alternatives."""
    cuda, cpu, auto = (
        [label for label, options in engines.items() if options["backend"] == backend]
        for backend in ("cuda", "cpu", "auto")
    )
    return cuda[:1] + cpu[-1:] + auto if cuda else []


def _first_call_seconds(arrays: tuple[Any, ...], options: EngineKeywords) -> float:
    problem = Problem(*arrays)
    return _seconds_of(lambda: Engine(problem, **options).propagate())


@dataclass
class _Run:
    result: PeerResult
    rounds: int | None = None
    setup_seconds: float | None = None
    engine_bytes: int | None = None
    backend: str | None = None
    later_seconds: float | None = None
    warm_seconds: float | None = None
    moved_seconds: float | None = None


def _run_fresh_engine(problem: Problem, options: EngineKeywords, earlier: list[_Run]) -> _Run:
    """As in the paper, a GPU's time runs from bounds on the device to results on the device.

    A second engine is timed with the bounds on the host. An engine waits for its stream before it
    returns.
    """
    on_gpu, box = options["backend"] == "cuda", (None, None)
    if on_gpu:
        if not earlier:
            Engine(Problem([[1]], 0, 1, 0, 2), **options).propagate()  # compiles
        box = as_cupy(problem.lower), as_cupy(problem.upper)
    run = _timed_engine(problem, options, box, earlier)
    from_host = _timed_engine(problem, options, (None, None), [run]) if on_gpu else run
    run.warm_seconds = (from_host.setup_seconds or 0) + from_host.result.seconds
    run.moved_seconds = from_host.later_seconds
    return run


def _timed_engine(
    problem: Problem, options: EngineKeywords, box: tuple[Any, Any], earlier: list[_Run]
) -> _Run:
    began = perf_counter()
    engine = Prepared(problem, Options(**options))
    ready = perf_counter()
    result = engine.propagate(*box)
    seconds = perf_counter() - ready
    # Only the first run's bounds are judged, so only they are kept.
    judged = earlier[0].result if earlier else result
    kept = PeerResult(result.status, on_host(judged.lower), on_host(judged.upper), seconds)
    rounds, calls = result.rounds, min(_LATER_CALLS, int(_SECONDS_TO_REPEAT / 3 / seconds))
    del result  # so that its memory serves the next call, as in a caller's loop
    later = _median(_seconds_of(lambda: engine.propagate(*box)) for _ in range(calls))
    return _Run(kept, rounds, ready - began, engine.backend.bytes, engine.backend.name, later)


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None


def _summed_up(timing: Timing, runs: list[_Run], spmv: float) -> Timing:
    first = runs[0]
    timing.status, timing.rounds = first.result.status.value, first.rounds
    timing.seconds = median(run.result.seconds for run in runs)
    timing.products = timing.seconds / spmv
    timing.setup_seconds = _median(run.setup_seconds for run in runs)
    if timing.setup_seconds is not None:
        timing.setup_products = timing.setup_seconds / spmv
        timing.call_products = timing.setup_products + timing.products
        timing.later_seconds = _median(run.later_seconds for run in runs)
        timing.warm_call_seconds = _median(run.warm_seconds for run in runs)
        timing.moved_call_seconds = _median(run.moved_seconds for run in runs)
        timing.backend, timing.engine_bytes = first.backend, first.engine_bytes
        timing.peak_process_bytes = system.peak_bytes()
    return timing


def _agree(baseline: PeerResult, other: PeerResult) -> bool:
    """By the paper's tolerances."""
    if baseline.status is not other.status or other.status is Status.LIMIT:
        return False
    bounds = [baseline.lower, baseline.upper], [other.lower, other.upper]
    return other.status is Status.INFEASIBLE or np.allclose(*bounds, rtol=1e-5, atol=1e-8)
