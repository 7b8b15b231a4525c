"""Timing the two ways of getting a model's rows out of SCIP."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from time import perf_counter

from pyscipopt import Model

from ..files.reading import read_model
from ..files.text import split_name
from ..libscip import api
from ..libscip.extraction import CompiledSnapshot
from ..libscip.public_methods import PublicSnapshot
from ..libscip.snapshot import Snapshot
from ..problem import to_problem


@dataclass
class ExtractionTiming:
    model: str
    nonzeros: int
    compiled_seconds: float
    public_seconds: float
    speedup: float


def time_extraction(path: Path, repeats: int) -> ExtractionTiming:
    """From the model as read to a validated `Problem`."""
    if api.library() is None:
        raise ValueError(f"there is no compiled extraction to time: {api.describe()}")
    model = read_model(path)
    times: dict[Callable[[Model, bool], Snapshot], list[float]] = {
        CompiledSnapshot: [],
        PublicSnapshot: [],
    }
    for _ in range(repeats):
        for kind, own in times.items():
            began = perf_counter()
            problem = to_problem(kind(model, False))
            own.append(perf_counter() - began)
    compiled, public = map(median, times.values())
    return ExtractionTiming(
        split_name(path)[0], problem.matrix.nnz, compiled, public, public / compiled
    )
