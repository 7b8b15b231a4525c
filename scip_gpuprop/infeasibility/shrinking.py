"""The deletion filter: an infeasible set of rows that only ever gets smaller.

After a proof by SCIP, which names no rows, whole components and families are tried first. Then come
batches, which grow after a success, and single rows. Rows that a variable without locks can satisfy
go without a trial. A point that breaks just one row shows that this row is needed, and moving one
of its variables often shows the same for the next.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from time import perf_counter

import numpy as np

from .._arrays import Flags, Indices
from ..libscip.snapshot import indices_where
from .limits import LimitError, Limits
from .names import families
from .rotation import Rotation
from .structure import components, without_idle_rows
from .system import System
from .trials import Feasible, Refuted, TrialParameters, Trials, Undecided, Verdict

Report = Callable[[int, int], None]
"""It hears of the rows in the set, and of how many of them are known to be needed."""


@dataclass(frozen=True)
class ShrinkingParameters:
    seconds_to_refute: float = 1.0
    """The first proof gets at least this long, since there is no answer without one."""
    effort_growth: int = 10
    """From one pass over the undecided rows to the next."""
    patience: int = 3
    """A pass ends once it has left so many more rows undecided than it has settled."""
    most_groups: int = 24
    """Of the components, and of the families, only the largest are tried as a whole."""
    trials: TrialParameters = field(default_factory=TrialParameters)


class Shrinking:
    """All flags are over the rows of the whole system.

    The hard rows are in every trial. So a row is needed if some point meets the rest of the set
    and all hard rows.
    """

    def __init__(
        self,
        system: System,
        hard: Flags,
        limits: Limits,
        report: Report,
        parameters: ShrinkingParameters,
    ) -> None:
        self.proof = np.ones(len(hard), np.bool_)
        """The set, with the hard rows that make it infeasible."""
        self._system, self._hard, self._limits = system, hard, limits
        self._report, self._parameters = report, parameters
        self._is_core = False
        self._needed, self._given_up = np.zeros_like(hard), np.zeros_like(hard)
        self._corrections: list[Indices] = []
        """For each point that was found, the rows of the set that it breaks."""
        self._load(self.proof)

    @property
    def rows(self) -> Flags:
        return self.proof & ~self._hard

    @property
    def is_irreducible(self) -> bool:
        return not np.any(self.rows & ~self._needed)

    def refute(self, is_known: bool) -> bool:
        """Return whether the system is infeasible. If that `is_known`, only look for a core.

        Raises `LimitError` if that is still open at a limit.
        """
        limits, deadline, trials = self._limits, self._limits.deadline, self._trials
        limits.deadline = max(deadline, perf_counter() + self._parameters.seconds_to_refute)
        try:
            verdict = trials.refute(self.proof) if is_known else self._decide_at_any_effort()
        finally:
            limits.deadline = deadline
        if isinstance(verdict, Feasible):
            return False
        self._keep(verdict if isinstance(verdict, Refuted) else Refuted(self.proof, False))
        return True

    def shrink(self) -> None:
        """Go on until the set is irreducible, or SCIP gives up. Raises `LimitError` at a limit."""
        self._report(int(self.rows.sum()), 0)
        if not self._is_core:
            for group in self._groups():
                self._try_without(group, 1)
        if self._is_core:  # most rows that can go have a cheap proof, and the rest is then easier
            self._sweep(0)
        for effort in self._efforts():
            if not np.any(self.rows & ~self._needed & ~self._given_up):
                return
            self._sweep(effort)

    def _efforts(self) -> Iterator[int]:
        return (min(self._parameters.effort_growth**each, 10**9) for each in count())

    def _decide_at_any_effort(self) -> Verdict:
        efforts = self._efforts()
        while isinstance(verdict := self._trials.decide(self.proof, next(efforts)), Undecided):
            if verdict.is_final:
                raise ValueError("SCIP has failed to tell whether the model is feasible")
        return verdict

    def _groups(self) -> Iterator[Indices]:
        """Yield components, and then families. Each is looked up when its turn comes."""
        most, rows = self._parameters.most_groups, indices_where(self.proof)
        labels = components(self._system.subset(self.proof))
        ranks = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]
        for rank in range(min(most, ranks.max(initial=0))):
            yield rows[ranks > rank]  # all smaller ones at once, and else this one
            yield rows[ranks == rank]
        for family in range(most):
            yield indices_where(self._families == family)

    @cached_property
    def _families(self) -> Indices:
        """Rank the families of the set as it now stands, from the largest."""
        rows, ranks = indices_where(self.rows), np.full(len(self.proof), -1, np.int32)
        for rank, members in enumerate(families(self._system.subset(self.rows).row_names)):
            ranks[rows[members]] = rank
        return ranks

    def _sweep(self, effort: int) -> None:
        """Drop rows in batches, which grow after a success and else shrink."""
        size = 1 if self._is_core else max(1, self.rows.sum() // 2)
        postponed, before = self._given_up.copy(), np.sum(self.rows & ~self._needed)
        while (rows := indices_where(self.rows & ~self._needed & ~postponed)).size:
            # A row that points have broken is more likely to be needed, so it comes last.
            breaks = np.bincount(np.concatenate([rows, *self._corrections]))[rows]
            batch = rows[np.lexsort((self._families[rows], breaks))[:size]]
            if self._try_without(batch, effort):
                size = 2 * len(batch)
            else:
                postponed[batch] = len(batch) == 1
                size = max(1, len(batch) // 2)
            is_open = self.rows & ~self._needed
            stuck = np.sum(is_open & postponed & ~self._given_up)
            if effort and stuck > self._parameters.patience + before - is_open.sum():
                return  # this effort settles too few

    def _try_without(self, group: Indices, effort: int) -> bool:
        """Return whether the set has become smaller."""
        self._limits.seconds_left()
        rest = self.rows
        rest[group] = False
        if np.array_equal(rest, self.rows) or np.any(self._needed & ~rest):
            return False
        if any(not rest[each].any() for each in self._corrections):
            return False
        if 2 * np.sum(self.rows | self._hard) <= len(self._loaded):
            self._load(self.rows | self._hard)
        self._trials.prepare_for((self.rows | self._hard)[self._loaded])
        verdict = self._trials.decide((rest | self._hard)[self._loaded], effort)
        if isinstance(verdict, Refuted):
            self._keep(verdict)
        elif isinstance(verdict, Feasible):
            self._learn(verdict, self.rows & ~rest)
        else:
            self._given_up[group] = verdict.is_final and len(group) == 1
        self._report(int(self.rows.sum()), int(self._needed.sum()))
        return isinstance(verdict, Refuted)

    def _load(self, rows: Flags) -> None:
        """Make the trials on a system that has no other rows."""
        self._loaded = indices_where(rows)
        self._trials = Trials(self._system.subset(rows), self._limits, self._parameters.trials)
        self._rotation: Rotation | None = None

    def _keep(self, refuted: Refuted) -> None:
        proof = np.zeros_like(self.proof)
        proof[self._loaded] = without_idle_rows(self._trials.system, refuted.rows)
        self.proof, self._is_core = proof, refuted.is_core
        corrections, self._corrections = self._corrections, []
        for each in corrections:
            self._note(each[proof[each]])

    def _note(self, broken: Indices) -> None:
        if len(broken) == 1:
            self._needed[broken] = True
        elif len(broken) and not self._needed[broken].any():
            self._corrections.append(broken)

    def _learn(self, found: Feasible, dropped: Flags) -> None:
        loaded = self._loaded
        is_broken = found.broken & dropped[loaded]
        # It may break none by more than the tolerance, although together they are infeasible.
        broken = indices_where(is_broken if is_broken.any() else dropped[loaded])
        self._note(loaded[broken])
        if len(broken) > 1 or self._trials.system.is_opaque.any():
            return
        self._rotation = self._rotation or Rotation(self._trials.system)
        rows, wanted = (self.rows | self._hard)[loaded], (self.rows & ~self._needed)[loaded]
        for row in self._rotation.needed_rows(found.point, int(broken[0]), rows, wanted):
            self._needed[loaded[row]] = True
            if self._limits.is_reached:
                raise LimitError
