"""What the plugins have done."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from time import perf_counter

from .._text import counted
from ..libscip.snapshot import Reductions


@dataclass(slots=True)
class Stats:
    """Counts and wall-clock times, over all solves of a model.

    Attributes
    ----------
    calls
        The calls in which work was done.
    tightenings, fixings
        What SCIP accepted. A bound change that fixes its variable counts as a fixing only.
    aggregations, implications
        What probing handed to SCIP.
    cutoffs
        Proofs that the problem, or a node, is infeasible.
    extraction_seconds, propagation_seconds, handback_seconds
        Reading the model; setting up and running the engine; giving SCIP the reductions.
    """

    calls: int = 0
    tightenings: int = 0
    fixings: int = 0
    aggregations: int = 0
    implications: int = 0
    cutoffs: int = 0
    extraction_seconds: float = 0.0
    propagation_seconds: float = 0.0
    handback_seconds: float = 0.0

    def __add__(self, other: "Stats") -> "Stats":
        return Stats(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def __str__(self) -> str:
        nouns = "call", "tightening", "fixing", "aggregation", "implication", "cutoff"
        counts = ", ".join(counted(getattr(self, f"{noun}s"), noun) for noun in nouns)
        return (
            f"gpuprop: {counts}; "
            f"extraction {self.extraction_seconds:.3f} s, "
            f"propagation {self.propagation_seconds:.3f} s, "
            f"hand-back {self.handback_seconds:.3f} s"
        )


def count(stats: Stats, made: Reductions) -> None:
    stats.tightenings += made.tightenings
    stats.fixings += made.fixings
    stats.aggregations += made.aggregations
    stats.implications += made.implications
    stats.cutoffs += made.infeasible


@contextmanager
def timed(stats: Stats, field: str) -> Iterator[None]:
    began = perf_counter()
    try:
        yield
    finally:
        setattr(stats, field, getattr(stats, field) + perf_counter() - began)


@dataclass(slots=True)
class SearchStats:
    """What the heuristic has done, over all solves of a model.

    Attributes
    ----------
    calls
        The calls in which it searched.
    solutions
        Those that became SCIP's best, or were the best known until presolving solved the model.
    seconds
        Its wall-clock time, with extraction and set-up.
    """

    calls: int = 0
    solutions: int = 0
    seconds: float = 0.0

    def __str__(self) -> str:
        calls, solutions = counted(self.calls, "call"), counted(self.solutions, "solution")
        return f"gpusearch: {calls}, {solutions}, {self.seconds:.3f} s"
