"""Probing: fix a binary to 0 and to 1, propagate both, and keep what follows."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Flags, Indices, Reals
from .backends.interface import DEDUCTION, UNLIMITED, Box, Deductions, Kind, Probed, side_and_bound
from .engine import Prepared
from .options import EngineKeywords, Options, require_count
from .problem import Problem, csr_of, logic_of, size_of
from .result import Status

MAX_IMPLICATIONS = 100_000
SMALL_SIZE = 50_000  # in presolving, a smaller model gets the effort of one with so many non-zeros

_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples, modulo 1, spread evenly


class Aggregation(NamedTuple):
    """``x[column] == offset + scale * x[probe]``."""

    column: int
    probe: int
    offset: float
    scale: float


class Implication(NamedTuple):
    """``x[probe] == value`` implies this "lower" or "upper" bound of ``x[column]``."""

    probe: int
    value: int
    column: int
    side: str
    bound: float


@dataclass(slots=True, eq=False)
class ProbingResult:
    """What probing found. All of it holds for every feasible point.

    Attributes
    ----------
    status
        "converged" if probing has nothing more to find, "limit" if the budget ended it, or
        "infeasible".
    lower, upper
        The new bounds, fixings included.
    aggregations
        Variables that a binary determines; at most one for each `column`, and never in a cycle.
    implications
        Bounds that hold on one side of a probe.
    probes
        The number of probes, each with two sides.
    seconds, backend
        As in `Result`.
    """

    status: Status
    lower: Reals
    upper: Reals
    aggregations: list[Aggregation]
    implications: list[Implication]
    probes: int
    seconds: float
    backend: str


def probe(
    problem: Problem,
    *,
    budget: int | None = None,
    max_implications: int = MAX_IMPLICATIONS,
    **options: Unpack[EngineKeywords],
) -> ProbingResult:
    """Propagate, then probe the binaries, the most promising first. Takes `Engine`'s options.

    Parameters
    ----------
    problem
        The problem.
    budget
        For all probes together, in matrix entries visited. It counts work, not time, so results
        repeat. Default: twenty million plus 200 for each non-zero, row and column.
    max_implications
        The most that are kept. Default 100,000.
    """
    require_count("budget", budget)
    require_count("max_implications", max_implications)
    return probe_watched(
        Prepared(problem, Options(**options)), budget, max_implications, lambda share: None
    )


def probe_watched(
    engine: Prepared,
    budget: int | None,
    max_implications: int,
    watch: Callable[[float], None],
) -> ProbingResult:
    """As `probe`. `watch` gets the share of the budget spent."""
    began, problem = perf_counter(), engine.problem
    work = default_budget(problem) if budget is None else budget
    deadline = began + engine.limits.seconds
    run = ProbingRun(engine, Effort(work, max_implications, max_implications))

    def stop() -> bool:
        watch(run.work / max(work, 1))
        engine.limit_time(deadline - perf_counter())
        return perf_counter() >= deadline

    while run.probe_all(stop) and run.status is Status.CONVERGED:
        run.forget_implications()  # the next pass finds them again, for the tighter box
    firm = run.aggregations().tolist()
    aggregations = [Aggregation(lit // 2, p, at0, at1 - at0) for _, p, lit, _, at0, at1 in firm]
    implications = [
        Implication(p, int(kind == Kind.IMPLIED_BY_ONE), lit // 2, *side_and_bound(lit, value))
        for kind, p, lit, _, value, _ in run.implications().tolist()
    ]
    found = run.status, run.lower, run.upper, aggregations, implications, run.probes
    return ProbingResult(*found, perf_counter() - began, engine.backend.name)


def default_budget(problem: Problem) -> int:
    return 2 * 10**7 + 200 * size_of(problem)


def less_gap(value: Reals, gap: ArrayLike) -> Reals:
    """Return deduced bounds as they are on the widened sides."""
    return np.where(np.greater(gap, 0), np.nextafter(np.subtract(value, gap), -np.inf), value)


def free_binaries(integer: Flags, lower: Reals, upper: Reals) -> Flags:
    binary: Flags = integer & (lower == 0) & (upper == 1)
    return binary


def most_promising_first(problem: Problem, lower: Reals, upper: Reals) -> Indices:
    """Order the free binaries: those in the most rows first, in turns with an even sample.

    No cheap score foresees which probes will succeed, but where any do there are usually many.
    The sample finds that out early.
    """
    score = np.bincount(csr_of(problem).indices, minlength=len(lower))
    columns = np.flatnonzero(free_binaries(problem.integer, lower, upper))
    columns = columns[np.argsort(-score[columns], kind="stable")]
    rank = np.arange(len(columns))
    turn = np.minimum(rank, (rank * _GOLDEN_RATIO % 1) * len(columns) / 3)
    return columns[np.argsort(turn, kind="stable")].astype(np.int32)


class Patience(NamedTuple):
    """Probing gives up after so many probes without success, within these limits on their work."""

    probes: int = 0
    least_work: int = UNLIMITED
    most_work: int = UNLIMITED


class Effort(NamedTuple):
    """How far probing goes."""

    work: int
    implications: int
    implications_per_probe: int
    skips_obvious: bool = False
    earned_work: int = 0
    """Added to `work` for fixing or aggregating every variable, and in proportion for fewer."""
    first_patience: Patience = Patience()
    patience: Patience = Patience()
    """Before the first fixing or aggregation, and after the latest."""
    seconds_between_polls: float = 0.05
    """How often a batch is interrupted to ask whether to stop."""


def effort_in_presolving(problem: Problem, share: float) -> Effort:
    """The rest of SCIP's presolving takes about as long as 500 passes over the matrix."""
    size = max(size_of(problem), SMALL_SIZE) * share
    return Effort(
        work=int(200 * size),
        earned_work=int(20_000 * size),  # 200 passes for each percent of the variables that goes
        implications=int(size / 10),
        implications_per_probe=100,
        skips_obvious=True,
        first_patience=Patience(int(256 * share), int(8 * size), int(30 * size)),
        patience=Patience(int(2048 * share), int(30 * size), int(200 * size)),
    )


class ProbingRun:
    """Probes in batches, and folds each batch's findings into the box before the next.

    `lower` and `upper` are what is reported. Probes start from `widened`, which has the margins.
    """

    status: Status
    lower: Reals
    upper: Reals
    widened: Box

    # Batches grow while they are cheap. Their sizes follow from work alone, so runs repeat.
    _FIRST_BATCH = 16
    _LARGEST_BATCH = 4096

    def __init__(self, engine: Prepared, effort: Effort) -> None:
        self._engine, self._effort, self._problem = engine, effort, engine.problem
        self._size = size_of(engine.problem)
        given = engine.problem.lower, engine.problem.upper
        self._settle(given, given)
        self._fixed = np.count_nonzero(self.lower == self.upper)
        self.probes = self.work = self._implication_count = 0
        self._last_success = 0, 0  # probes and work at the time
        self.successes: list[int] = []  # the probes that tightened a bound
        self._aggregations: list[Deductions] = []
        self._implications: list[Deductions] = []
        self._aggregated = np.zeros(len(self.lower), np.bool_)
        if self.status is not Status.INFEASIBLE:
            self._prober = engine.backend.prober(*self.widened, logic_of(engine.problem))
            self._prober.move_to(self.widened, (self.lower, self.upper))

    def probe_all(self, stop: Callable[[], bool]) -> bool:
        """Go once through the columns that are binary by now. Return whether a bound changed."""
        order = most_promising_first(self._problem, self.lower, self.upper)
        changed, size = False, self._FIRST_BATCH
        while self.status is not Status.INFEASIBLE:
            is_open = (self.lower[order] < self.upper[order]) & ~self._aggregated[order]
            order = order[is_open]
            if not order.size:
                break
            if self._is_spent() or self._is_useless() or stop():
                self.status = Status.LIMIT
                break
            found = self._probe(order[:size], stop)
            batch, order = np.split(order, [len(found.work)])
            spent = int(found.work.sum())
            self.probes += len(batch)
            self.work += spent
            changed |= self._absorb(batch, found)
            if spent < 100_000 + 2 * self._size:
                size = min(2 * size, self._LARGEST_BATCH)
        return changed

    def aggregations(self) -> Deductions:
        return self._still_open(self._aggregations)

    def implications(self) -> Deductions:
        found = self._still_open(self._implications)
        columns, is_upper = np.divmod(found["literal"], 2)
        return found[found["value"] > np.where(is_upper, -self.upper[columns], self.lower[columns])]

    def forget_implications(self) -> None:
        self._implications, self._implication_count = [], 0

    def _probe(self, batch: Indices, stop: Callable[[], bool]) -> Probed:
        """All probes start from one box, so the findings do not depend on where the clock falls."""
        effort, parts = self._effort, list[Probed]()
        room = min(effort.implications_per_probe, effort.implications - self._implication_count)
        limits = 10_000 + 4 * self._size, min(room, 2**30), effort.skips_obvious
        while batch.size and not (parts and stop()):
            parts.append(self._prober.probe(batch, *limits, effort.seconds_between_polls))
            batch = batch[len(parts[-1].work) :]
        return Probed(*map(np.concatenate, zip(*parts, strict=True)))

    def _is_spent(self) -> bool:
        removed = np.count_nonzero((self.lower == self.upper) | self._aggregated) - self._fixed
        return self.work >= self._effort.work + self._effort.earned_work * int(removed) // len(
            self.lower
        )

    def _is_useless(self) -> bool:
        probes, work = self._last_success
        patience = self._effort.patience if probes else self._effort.first_patience
        limit = (
            patience.least_work if self.probes - probes >= patience.probes else patience.most_work
        )
        return self.work - work >= limit

    def _still_open(self, parts: list[Deductions]) -> Deductions:
        found = np.concatenate([np.empty(0, DEDUCTION), *parts])
        if self.status is Status.INFEASIBLE:
            return found[:0]
        still_open: Deductions = found[self.lower[found["probe"]] < self.upper[found["probe"]]]
        return still_open

    def _absorb(self, batch: Indices, found: Probed) -> bool:
        kinds = found.deductions["kind"]
        self._keep_aggregations(found.deductions[kinds == Kind.AGGREGATION])
        implications = found.deductions[kinds >= Kind.IMPLIED_BY_ZERO]
        self._implications.append(
            implications[: self._effort.implications - self._implication_count]
        )
        self._implication_count += len(self._implications[-1])

        bounds = found.deductions[kinds == Kind.BOUND]
        if not (bounds.size or found.outcome.any()):
            return False
        self.successes += batch[(found.outcome > 0) | np.isin(batch, bounds["probe"])].tolist()
        boxes = []
        for (lower, upper), gap in ((self.widened, bounds["gap"]), ((self.lower, self.upper), 0)):
            box = np.column_stack([lower, -upper])
            np.maximum.at(box.reshape(-1), bounds["literal"], less_gap(bounds["value"], gap))
            box[batch[found.fails(0)], 0] = 1
            box[batch[found.fails(1)], 1] = 0
            boxes.append((box[:, 0].copy(), -box[:, 1]))
        # Where deductions contradict each other, the box crosses and the engine says so.
        lower, upper = self.lower, self.upper
        self._settle(*boxes)
        self.work += self._size
        if self.status is not Status.INFEASIBLE:
            self._prober.move_to(self.widened, (self.lower, self.upper))
        moved = (self.lower > lower) | (self.upper < upper)
        if np.any(moved & (self._problem.integer | (self.lower == self.upper))):
            self._last_success = self.probes, self.work
        return bool(moved.any())

    def _settle(self, widened: Box, given: Box) -> None:
        self.status, self.widened = self._engine.propagate_widened(*widened)
        self.lower, self.upper = self.widened
        if self.status is not Status.INFEASIBLE:
            # Bounds without margins may cross where those with margins do not.
            lower = np.minimum(given[0], self.widened[1])
            given = lower, np.maximum(given[1], np.maximum(lower, self.widened[0]))
            self.lower, self.upper = self._engine.as_given(given, self.widened)

    def _keep_aggregations(self, found: Deductions) -> None:
        """Each rests on a probe that is not aggregated itself at the time, so there is no cycle."""
        kept = []
        pairs = zip(found["probe"].tolist(), (found["literal"] // 2).tolist(), strict=True)
        for index, (binary, column) in enumerate(pairs):
            if not self._aggregated[binary] and not self._aggregated[column]:
                self._aggregated[column] = True
                kept.append(index)
        if kept:
            self._aggregations.append(found[kept])
            self._last_success = self.probes, self.work
