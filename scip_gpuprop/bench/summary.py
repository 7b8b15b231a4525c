"""Means and percentiles of the engine timings."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import geometric_mean

import numpy as np

from .engines import Timing

_CLASS_STARTS = (1_000, 10_000, 20_000, 40_000, 80_000, 160_000, 320_000, 640_000)

SIZE_CLASSES = ("<1k", *(f"{start // 1000}k+" for start in _CLASS_STARTS))
"""The paper's eight sets, by the larger of rows and columns, after the models that it left out."""


@dataclass
class Summary:
    """One contender over all models. Means are geometric, and over agreeing results alone."""

    contender: str
    models: int
    agreeing: int
    speedup: float | None
    speedup_by_size: dict[str, float]
    speedup_percentiles: dict[str, float]
    paper_speedup: float | None
    least_paper_speedup: float | None
    products: float | None
    setup_products: float | None
    most_setup_products: float | None
    most_bytes_per_item: float | None
    """Engine memory over non-zeros + 2.5 (rows + columns)."""
    call_products: float | None
    later_paper_speedup: float | None
    least_later_paper_speedup: float | None
    problem_products: float | None


def size_class(timing: Timing) -> str:
    return SIZE_CLASSES[bisect_right(_CLASS_STARTS, max(timing.rows, timing.columns))]


def mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value]
    return geometric_mean(known) if known else None


def summarise(timings: list[Timing]) -> list[Summary]:
    contenders = dict.fromkeys(timing.contender for timing in timings)
    return [_summary([t for t in timings if t.contender == each]) for each in contenders]


def _summary(timings: list[Timing]) -> Summary:
    good = [t for t in timings if t.agrees]
    speedups = [t.speedup for t in good if t.speedup]
    by_size = {c: mean(t.speedup for t in good if size_class(t) == c) for c in SIZE_CLASSES}
    later = [t.later_paper_speedup for t in good if t.later_paper_speedup]
    memory = (t.engine_bytes / _weighted_size(t) for t in timings if t.engine_bytes)
    return Summary(
        contender=timings[0].contender,
        models=len(timings),
        agreeing=len(good),
        speedup=mean(speedups),
        speedup_by_size={name: value for name, value in by_size.items() if value},
        speedup_percentiles={
            str(p): float(np.percentile(speedups, p)) for p in (5, 50, 95) if speedups
        },
        paper_speedup=mean(t.paper_speedup for t in good),
        least_paper_speedup=min((t.paper_speedup for t in good if t.paper_speedup), default=None),
        products=mean(t.products for t in good),
        setup_products=mean(t.setup_products for t in good),
        most_setup_products=max((t.setup_products for t in good if t.setup_products), default=None),
        most_bytes_per_item=max(memory, default=None),
        call_products=mean(t.call_products for t in good),
        later_paper_speedup=mean(later),
        least_later_paper_speedup=min(later, default=None),
        problem_products=mean(t.problem_products for t in good),
    )


def _weighted_size(timing: Timing) -> float:
    return max(1, timing.nonzeros + 2.5 * (timing.rows + timing.columns))
