"""How soon the dual bound is within 1% of the LP's value, and what an iteration costs.

Run ``python -m scip_gpuprop.bench.bounds [FOLDER]``. The folder holds models that minimise, and an
``index.tsv`` with the columns ``lp`` and ``objective``. Without one, facility location models are
generated, and the first contender's last bound stands for the LP's value.
"""

import math
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from time import perf_counter
from typing import NamedTuple

from ..backends.interface import UNLIMITED
from ..bounds.bounding import Bounding
from ..bounds.choice import Placement
from ..bounds.view import Lp
from ..files.reading import model_files, read
from ..files.text import split_name
from ..options import Options
from ..problem import Problem, csr_of
from .generators import facilities
from .index import Index
from .pdlp import PROGRAMS, seconds_to_reach

CONTENDERS = {
    "cuda": Options("cuda"),
    **{f"cpu-{threads}": Options("cpu", threads) for threads in (1, 2, 4, 8)},
}
NEAR = 0.01
_TIMED_ITERATIONS, _TIMINGS = 20, 5
_PRINTED = 1e-6  # the accuracy of an index's values

Trace = list[tuple[float, float]]
"""The seconds and the bound after each step."""


class Case(NamedTuple):
    name: str
    problem: Problem
    lp_value: float | None = None
    solution_value: float = math.inf


def cases(folder: Path | None, sizes: list[int]) -> Iterator[Case]:
    if folder is None:
        yield from (Case("facilities", facilities(size)) for size in sizes or [10**6])
        return
    index = Index(folder / "index.tsv")
    for file in model_files([folder]):
        if (value := index.lp_value(file)) is not None:
            problem = read(file)
            if problem.matrix.nnz >= min(sizes, default=0):
                yield Case(split_name(file)[0], problem, value, index.optimum(file))


def aim_for(lp_value: float) -> float:
    return lp_value - max(NEAR * abs(lp_value), _PRINTED)


def trace_of(problem: Problem, options: Options, limit: float, aim: float) -> Trace:
    """The seconds count all that `dual_bound` does with a `Problem`."""
    began, trace = perf_counter(), Trace()
    bounding = Bounding(problem, replace(options, time_limit=limit))
    bounding.deadline = began + limit
    while not bounding.is_finished and bounding.value < aim and perf_counter() < began + limit:
        bounding.step()
        trace.append((perf_counter() - began, bounding.value))
    return trace


def cost_of_iteration(problem: Problem, options: Options) -> tuple[float, float]:
    """Return the least seconds of a few timings, and the bytes for each non-zero."""
    sides, box = (problem.lhs, problem.rhs), (problem.lower, problem.upper)
    pdhg = Placement(options).pdhg_for(Lp(csr_of(problem), sides, box, problem.objective))
    times = []
    for _ in range(_TIMINGS):
        began, before = perf_counter(), pdhg.iterations
        while not (pdhg.advance(UNLIMITED) and pdhg.iterations >= before + _TIMED_ITERATIONS):
            pass
        times.append((perf_counter() - began) / (pdhg.iterations - before))
    return min(times), pdhg.runner.bytes / max(problem.matrix.nnz, 1)


def measure(case: Case, contenders: list[str], limit: float) -> tuple[dict[str, float], bool]:
    """Print a row for each, and return their seconds and whether all bounds were valid."""
    problem, lp_value, seconds, is_valid = case.problem, case.lp_value, {}, True
    for name in contenders:
        cells = ["", "", ""]
        if name in PROGRAMS:
            assert lp_value is not None
            seconds[name] = seconds_to_reach(name, problem, lp_value, NEAR, limit)
        else:
            iteration, size = cost_of_iteration(problem, CONTENDERS[name])  # and warms a GPU up
            aim = math.inf if lp_value is None else aim_for(lp_value)
            trace = trace_of(problem, CONTENDERS[name], limit, aim)
            bound = trace[-1][1] if trace else -math.inf
            lp_value = bound if lp_value is None else lp_value
            reached = (at for at, value in trace if value >= aim_for(lp_value) and at <= limit)
            seconds[name] = next(reached, math.inf)
            is_valid &= bound <= case.solution_value + _PRINTED * max(abs(case.solution_value), 1)
            cells = [f"{bound:.7g}", f"{1000 * iteration:.3g}", f"{size:.0f}"]
        cells = [f"`{case.name}`", f"{problem.matrix.nnz:,}", name, f"{seconds[name]:.3g}", *cells]
        print("|", " | ".join(cells), "|", flush=True)
    return seconds, is_valid


def main(arguments: list[str] | None = None) -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument(
        "--nonzeros", type=int, action="append", default=[], help="a size, or a folder's least"
    )
    parser.add_argument("--contender", action="append", choices=[*CONTENDERS, *PROGRAMS])
    parser.add_argument("--time-limit", type=float, default=5)
    given = parser.parse_args(arguments)
    contenders, limit = given.contender or ["cpu-1"], given.time_limit
    if contenders[0] in PROGRAMS:
        parser.error("the first contender must be one of ours")
    print(
        "| Model | Non-zeros | Contender | Seconds to 1% | Bound | ms an iteration | Bytes each |"
    )
    print("| --- " * 7 + "|")
    rows = [measure(case, contenders, limit) for case in cases(given.folder, given.nonzeros)]
    print()
    for name in contenders if rows else ():
        own = [seconds[name] for seconds, _ in rows]
        mean = geometric_mean(min(each, limit) for each in own)
        print(f"{name}: {sum(map(math.isfinite, own))} of {len(own)} within 1%, in {mean:.3g} s.")
    if invalid := sum(not is_valid for _, is_valid in rows):
        print(f"WRONG: the bound is above a known solution on {invalid} of them.")
    return 1 if invalid else 0


if __name__ == "__main__":
    sys.exit(main())
