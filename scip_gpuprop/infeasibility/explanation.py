"""Why a problem is infeasible, or why a variable has its new bounds."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from .. import _core
from .._arrays import Indices
from .._text import number, printable
from ..backends.interface import Limits, side_and_bound
from ..engine import Prepared, contradictory_row
from ..options import Options
from ..probing import Effort, ProbingRun, default_budget
from ..problem import Problem, column_indices, core_matrix, require_problem
from ..result import STATUS_BY_CODE, Status

_CASES = {-2: "assumed", -3: "split"}  # by ``Origin`` of ``kernels/incremental/trace.h``


@dataclass(frozen=True, slots=True)
class Step:
    """One deduction of a chain.

    Attributes
    ----------
    row
        The name of the row that gives it, or None for a bound of the problem itself.
    variable, side, bound
        What it says: the variable's name, "lower" or "upper", and the value. All are None for the
        contradiction.
    reasons
        The positions of the earlier steps that it rests on.
    case
        For a step of probing, which has no row: "assumed" for one side of a probe, and "split" for
        what follows from the ends of its chains. Otherwise None.
    """

    row: str | None
    variable: str | None
    side: str | None
    bound: float | None
    reasons: tuple[int, ...]
    case: str | None = None

    def __str__(self) -> str:
        row = None if self.row is None else printable(self.row) or "(unnamed)"
        reasons = ", ".join(f"[{reason + 1}]" for reason in self.reasons)
        given = f" with {reasons}" if reasons else ""
        if self.variable is None or self.bound is None:
            if self.case:
                return f"both cases fail: {reasons}"
            return f"row {row} cannot hold{given}" if row else f"no value fits {reasons}"
        relation = ">=" if self.side == "lower" else "<="
        fact = f"{printable(self.variable)} {relation} {number(self.bound)}"
        if self.case == "assumed":
            return f"suppose {fact}"
        if self.case:
            how = "as the other case fails" if len(self.reasons) == 1 else "in both cases"
            return f"{fact}, {how}: {reasons}"
        return f"{fact}, given" if row is None else f"{fact}, by row {row}{given}"


@dataclass(frozen=True, slots=True)
class Explanation:
    """A chain of rows and bounds, cut down to the steps that its conclusion needs.

    Attributes
    ----------
    status
        Of the propagation. If "infeasible", the last step is the contradiction.
    steps
        In the order of deduction. Empty if there was nothing to explain.
    rows
        The indices of the rows that the steps use. With the problem's bounds, these rows alone
        give the same conclusion, by probing if a step has a `case`.
    """

    status: Status
    steps: tuple[Step, ...]
    rows: tuple[int, ...]

    def __str__(self) -> str:
        lines = [f"[{position}] {step}" for position, step in enumerate(self.steps, 1)]
        return "\n".join(lines) or (
            "propagation reached its limit"
            if self.status is Status.LIMIT
            else "propagation finds no contradiction"
        )


def explain(
    problem: Problem,
    variable: str | int | None = None,
    *,
    feasibility_tolerance: float = 1e-6,
    max_work: int | None = None,
    time_limit: float | None = None,
    probing: bool | None = None,
) -> Explanation:
    """Propagate again, with a log, and return the chain behind the outcome.

    Parameters
    ----------
    problem
        If propagation proves it infeasible, the chain leads to the contradiction.
    variable
        Otherwise, the name or index of the column whose new bounds to explain. Default: none.
    feasibility_tolerance, max_work, time_limit
        As for `Engine`. At a limit, a chain of more than 10,000 steps is not returned.
    probing
        Whether to probe binaries where propagation finds no contradiction. Default: unless there
        is a `variable`.
    """
    began = perf_counter()
    require_problem(problem)
    options = Options(
        backend="cpu",
        feasibility_tolerance=feasibility_tolerance,
        max_work=max_work,
        time_limit=time_limit,
    )
    column = -1 if variable is None else column_indices(problem, [variable])[0]
    if (row := contradictory_row(problem, feasibility_tolerance)) is not None:
        step = Step(problem.row_names[row], None, None, None, ())
        return Explanation(Status.INFEASIBLE, (step,), (row,))

    matrix, box, limits = (
        core_matrix(problem),
        (problem.lower, problem.upper),
        Limits.of(problem, options),
    )
    code, traced = _core.trace(
        matrix, *box, feasibility_tolerance, limits, column, np.empty(0, np.int32)
    )
    if STATUS_BY_CODE[code] is Status.CONVERGED and (
        variable is None if probing is None else probing
    ):
        probes = _successful_probes(problem, options, began + limits.seconds, variable is not None)
        if probes.size:
            code, traced = _core.trace(
                matrix, *box, feasibility_tolerance, limits.left_since(began), column, probes
            )
    steps = tuple(_step(problem, *fields) for fields in traced)
    rows = tuple(sorted({half // 2 for half, *_ in traced if half >= 0}))
    return Explanation(STATUS_BY_CODE[code], steps, rows)


def _successful_probes(
    problem: Problem, options: Options, deadline: float, for_bounds: bool
) -> Indices:
    """Probe at full speed, so that only the probes that lead somewhere are repeated with a log."""
    run = ProbingRun(
        Prepared(problem, options), Effort(options.max_work or default_budget(problem), 0, 0)
    )
    while run.probe_all(lambda: perf_counter() >= deadline) and run.status is Status.CONVERGED:
        pass
    is_wanted = for_bounds or run.status is Status.INFEASIBLE
    return np.array(run.successes if is_wanted else [], np.int32)


def _step(problem: Problem, half: int, literal: int, value: float, reasons: list[int]) -> Step:
    row = problem.row_names[half // 2] if half >= 0 else None
    if literal < 0:
        return Step(row, None, None, None, tuple(reasons), _CASES.get(half))
    side, bound = side_and_bound(literal, value)
    return Step(row, problem.names[literal // 2], side, bound, tuple(reasons), _CASES.get(half))
