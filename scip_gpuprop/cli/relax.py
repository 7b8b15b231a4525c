"""``scip-gpuprop relax``."""

import math
from contextlib import nullcontext
from functools import partial
from time import perf_counter
from typing import Annotated

from typer import Option

from ..options import Options, require_range
from . import flags
from .terminal import DONE, INTERRUPTED, say, show_json, time_left


def relax(
    file: flags.ModelFile,
    soft: Annotated[
        list[str] | None,
        Option(
            metavar="PATTERN[=WEIGHT]",
            help="Rows that may be broken, and the cost of a unit. Repeatable. Default: all, at 1.",
        ),
    ] = None,
    time_limit: Annotated[float | None, Option(help="Seconds, reading included.")] = None,
    solution: flags.Solution = None,
    threads: flags.Threads = None,
    format: flags.Format = None,
    encoding: flags.Encoding = None,
    json: flags.Json = False,
) -> int:
    """Find the plan that breaks an infeasible model's rows least."""
    began = perf_counter()
    from ..files.output import require_writable
    from ..files.reading import read_model
    from ..files.solutions import write_solution
    from ..infeasibility.conflict import report_on
    from ..infeasibility.limits import Limits
    from ..infeasibility.plan import described, details_of
    from ..infeasibility.reading import system_of
    from ..infeasibility.relaxation import Relaxing, weights_of
    from ..libscip.messages import output_to_stderr
    from ..relaxing import solve_copy
    from .live import live_display

    Options(threads=threads)
    if time_limit is not None:
        require_range("--time-limit", time_limit, 0, math.inf)
    require_writable([solution], [file])
    patterns = _weighted(soft) if soft else None
    with (output_to_stderr if json else nullcontext)(), live_display(json) as display:
        display.begin(f"reading {file.name}")
        system = system_of(read_model(file, format))
        limits, solve = (
            Limits.of(time_left(time_limit, began)),
            partial(solve_copy, threads=threads),
        )
        plan = Relaxing(system, weights_of(system, patterns), limits, solve, display.update).run()
    details, written = details_of(plan), []
    if solution and details.point is not None:
        write_solution(solution, system.origin.problem, details.point)
        written.append(str(solution))
    if json:
        show_json(
            {
                "file": str(file),
                "status": plan.status,
                "cost": plan.cost,
                "violations": plan.violations,
                "objective": plan.objective,
                "objective_status": None if plan.values is None else details.objective_status,
                "conflict": details.conflict and report_on(details.conflict),
                "seconds": perf_counter() - began,
                "written": written,
            }
        )
    else:
        print(described(plan, len(plan.violations)))
        if solution:
            say(f"It is written to {solution}." if written else "Nothing is written.")
    return INTERRUPTED if details.is_interrupted else DONE


def _weighted(given: list[str]) -> dict[str, float]:
    """The last "=" begins the weight, so a pattern that holds one needs a weight."""
    weights: dict[str, float] = {}
    for each in given:
        pattern, _, text = each.rpartition("=") if "=" in each else (each, "", "1")
        weights.pop(pattern, None)  # a later pattern wins
        try:
            weights[pattern] = float(text)
        except ValueError:
            cure = f"if it is all a pattern, write {each}=1"
            raise ValueError(
                f"--soft {each}: the weight after '=' must be a number; {cure}"
            ) from None
    return weights
