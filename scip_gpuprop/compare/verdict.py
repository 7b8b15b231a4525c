"""Judging one set of bounds against another."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Reals
from .._text import counted
from ..backends.interface import side_and_bound
from ..result import Result, Status
from .peer import PeerResult

_LISTED = 5
_IGNORED_FROM = 1e15  # kHuge of kernels/rules.h


class Difference(NamedTuple):
    variable: str
    side: str
    ours: float
    theirs: float


@dataclass(slots=True)
class Verdict:
    """One peer's view of one result. Each variable counts twice: its lower and its upper bound.

    Attributes
    ----------
    peer
        "scip", "papilo" or "sequential".
    outcome
        "passed", "failed", "crashed", "timed out" or "not run".
    peer_status
        The peer's own `Status`, if it gave an answer.
    equal, ours_tighter, theirs_tighter, not_comparable
        Counts of bounds. The last are those that the peer does not reveal, those of 1e15 or more,
        and those where the looser side had stopped at a limit.
    differences
        The largest, as (variable, side, ours, theirs): up to five each way.
    notes
        Why it did not pass, or what else there is to know.
    """

    peer: str
    outcome: str = "passed"
    peer_status: Status | None = None
    equal: int = 0
    ours_tighter: int = 0
    theirs_tighter: int = 0
    not_comparable: int = 0
    differences: list[Difference] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(slots=True)
class Comparison:
    """The verdicts on one problem.

    Attributes
    ----------
    result
        Our own `Result`.
    verdicts
        One for each peer.
    cut_off
        The variables whose value in the given solution lies outside our bounds. If we said
        "infeasible", all of them.
    """

    result: Result
    verdicts: list[Verdict]
    cut_off: list[str]

    @property
    def passed(self) -> bool:
        """Whether the solution stayed inside, and every peer that ran agreed."""
        return not self.cut_off and all(v.outcome in ("passed", "not run") for v in self.verdicts)


def fail(verdict: Verdict, note: str) -> None:
    verdict.outcome = "failed"
    verdict.notes.append(note)


class Judge:
    """Works on bounds by literal, so that higher is tighter on both sides."""

    def __init__(
        self,
        ours: Result,
        names: list[str],
        tolerances: tuple[float, float],
        feasibility: float,
        second_opinion: Callable[[], Result],
    ) -> None:
        self._ours, self._names, self._second_opinion = ours, names, second_opinion
        self._bounds = _by_literal(ours)
        size = np.abs(np.nan_to_num(self._bounds, posinf=0, neginf=0))
        self._equal_within = tolerances[0] + tolerances[1] * size
        # Each side may stop, round or fix within its feasibility tolerance.
        self._explained_within = self._equal_within + 2 * feasibility * np.maximum(1, size)

    def judge(self, peer: str, theirs: PeerResult) -> Verdict:
        verdict, ours = Verdict(peer, peer_status=theirs.status), self._ours
        statuses = {ours.status, theirs.status}
        if Status.INFEASIBLE in statuses:
            verdict.not_comparable = len(self._bounds)
            confirmed = ours.status is Status.LIMIT or theirs.status is Status.INFEASIBLE
            if Status.CONVERGED in statuses or not confirmed:
                fail(verdict, f"the statuses conflict: ours {ours.status}, theirs {theirs.status}")
            return verdict

        bounds, lead = _by_literal(theirs), self._lead_over(theirs)
        ahead = (lead > self._equal_within) & (theirs.status is Status.CONVERGED)
        behind = self._behind(theirs, self._equal_within)
        verdict.equal = int(np.sum(np.abs(lead) <= self._equal_within))
        verdict.ours_tighter, verdict.theirs_tighter = int(ahead.sum()), int(behind.sum())
        verdict.not_comparable = len(lead) - verdict.equal - int(ahead.sum() + behind.sum())
        verdict.differences = self._largest(behind, lead, bounds) + self._largest(
            ahead, lead, bounds
        )

        if weak := int(self._behind(theirs, self._explained_within).sum()):
            fail(verdict, f"{peer} is tighter beyond the tolerances on {counted(weak, 'bound')}")
        if ahead.any():
            second = self._second_opinion()
            alone = int(np.sum(ahead & (self._lead_over(second) > self._explained_within)))
            if alone or second.status is Status.INFEASIBLE:
                fail(
                    verdict, f"{second.backend} does not confirm {counted(alone, 'tighter bound')}"
                )
            else:
                verdict.notes.append(f"our tighter bounds are confirmed by {second.backend}")
        return verdict

    def judge_restart(self, verdict: Verdict, theirs: PeerResult) -> None:
        """The paper's check: started from our bounds, the peer must find nothing more."""
        if theirs.status is Status.INFEASIBLE:
            fail(verdict, f"given our bounds, {verdict.peer} finds the model infeasible")
        elif more := int(self._behind(theirs, self._explained_within).sum()):
            fail(
                verdict, f"given our bounds, {verdict.peer} tightens {counted(more, 'more bound')}"
            )

    def _lead_over(self, theirs: PeerResult | Result) -> Reals:
        bounds = _by_literal(theirs)
        with np.errstate(invalid="ignore"):
            return np.where(self._bounds == bounds, 0, self._bounds - bounds)

    def _behind(self, theirs: PeerResult, within: Reals) -> Flags:
        in_range = np.abs(_by_literal(theirs)) < _IGNORED_FROM
        return (
            (self._lead_over(theirs) < -within) & in_range & (self._ours.status is Status.CONVERGED)
        )

    def _largest(self, chosen: Flags, lead: Reals, theirs: Reals) -> list[Difference]:
        literals = np.flatnonzero(chosen)
        largest = literals[np.argsort(-np.abs(lead[literals]), kind="stable")[:_LISTED]]
        differences = []
        for literal in largest.tolist():
            side, ours = side_and_bound(literal, float(self._bounds[literal]))
            _, other = side_and_bound(literal, float(theirs[literal]))
            differences.append(Difference(self._names[literal // 2], side, ours, other))
        return differences


def _by_literal(result: PeerResult | Result) -> Reals:
    return np.column_stack([result.lower, -result.upper]).reshape(-1)
