"""How much work the search gets on SCIP's own core. Sizes are in non-zeros, rows and columns."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Budget:
    effort: int = 100
    """A percentage of all the work below."""

    # The first search on a problem goes in steps.
    most_steps: int = 12
    steps_without_solution: int = 10
    steps_before_short_presolving: int = 5
    """Instead, on a small model. Presolving may refute it, and else the search soon goes on."""
    steps_without_gain: int = 3
    least_gain: float = 0.005
    small: int = 50_000
    small_before_presolving: int = 500_000
    """Below these sizes one step without gain is enough, since SCIP soon calls again."""

    # SCIP calls no heuristic during its root LP, so the search runs for a share of that beforehand.
    open_gap: float = 0.02
    share_of_the_lp: float = 0.7
    least_lp: int = 50_000_000
    most_before_the_lp: int = 400_000_000
    most_without_solution: int = 1_000_000_000
    bound_share_of_the_lp: float = 0.1
    bound_passes: int = 150
    most_for_the_bound: int = 400_000_000
    """Under `optimize`, the dual bound gets the least of these three before such an LP."""

    # In the tree, shares are of SCIP's own work.
    least_share: float = 0.01
    first_share: float = 0.03
    most_share: float = 1.0
    least_call: int = 1_000_000
    work_per_node: int = 20_000
    most_arrears: int = 150_000_000
    """SCIP may call late, and so much of its work is then made up for."""
    share_of_a_long_solve: float = 2.0
    """While the gap is wide, the share rises to this with the square of SCIP's work."""
    long_solve: int = 110_000_000
    wide_gap: float = 0.07
    least_patience: int = 60_000_000
    patient_passes: int = 400
    """After so much work without a gain, and so many passes, it falls with that work's square."""
    patient_share: float = 0.5
    """But not before this share of the work that led to the last gain."""

    repair_seconds: float = 0.2
    """For a pending solution that fails at a stop."""


class Pace(NamedTuple):
    """Where the search stands in the tree."""

    share: float
    next_call: int
    last_call: int
    work: int
    gained_at: int
    patience: int


def step_work(budget: Budget, size: int) -> int:
    """Up to 100 passes. A small model gets fewer, since SCIP may well solve it in that time."""
    return min(size * min(1 + size // 250, 100), 12_000_000 + 5 * size) * budget.effort // 100


def has_further_step(
    budget: Budget, gains: list[float], size: int, has_solution: bool, is_presolved: bool
) -> bool:
    small = budget.small if is_presolved else budget.small_before_presolving
    patience = 1 if size < small else budget.steps_without_gain
    if not has_solution:
        is_short = not is_presolved and size < budget.small
        patience = (
            budget.steps_before_short_presolving if is_short else budget.steps_without_solution
        )
    is_stalled = len(gains) >= patience and max(gains[-patience:]) < budget.least_gain
    return len(gains) < budget.most_steps and not is_stalled


def work_before_lp(budget: Budget, lp_work: int, has_solution: bool) -> float:
    cap = budget.most_before_the_lp if has_solution else budget.most_without_solution
    most = min(budget.share_of_the_lp * lp_work, cap) * budget.effort / 100
    return most if lp_work >= budget.least_lp else 0


def work_of_bound(budget: Budget, lp_work: int, size: int) -> float:
    limits = budget.bound_share_of_the_lp * lp_work, budget.bound_passes * size
    return min(*limits, budget.most_for_the_bound) * budget.effort / 100


def first_pace(budget: Budget, size: int, work: int) -> Pace:
    call = max(budget.least_call, 2 * step_work(budget, size))
    patience = budget.least_patience + budget.patient_passes * size
    return Pace(budget.first_share, call, call, work, work, patience)


def pace_after(budget: Budget, pace: Pace, work: int, gain: float) -> Pace:
    share = pace.share * (1 + 400 * min(gain, 0.02) if gain else 0.7)
    share, call = min(max(share, budget.least_share), budget.most_share), pace.next_call * 9 // 8
    gained_at = work if gain else pace.gained_at
    return Pace(share, call, max(work - pace.work, call), work, gained_at, pace.patience)


def work_until_next_call(
    budget: Budget, pace: Pace, scips_work: float, gap: float, has_solution: bool, has_workers: bool
) -> float:
    """Return SCIP's work until the search's share has paid for the last call."""
    due = pace.last_call * 100 / budget.effort
    span = due / (pace.share if has_solution else budget.most_share)
    if has_workers:
        return span
    patience = max(pace.patience, budget.patient_share * pace.gained_at)
    hope = patience / max(pace.work - pace.gained_at, patience)
    most = budget.share_of_a_long_solve * min(gap / budget.wide_gap, 1) * hope**2 + 1e-9
    then = (scips_work**3 + 3 * due * budget.long_solve**2 / most) ** (1 / 3)
    return min(span, float(max(then - scips_work, due / most)))
