"""SCIP with and without the plugins, on one model after another."""

import ctypes
import gc
import math
from dataclasses import dataclass, fields
from pathlib import Path
from statistics import fmean, geometric_mean, median
from time import perf_counter, process_time
from typing import Literal, NamedTuple

from pyscipopt import SCIP_PARAMSETTING, Model

from ..files.reading import read_model
from ..files.text import split_name
from ..libscip import api
from ..plugins.enabling import enable
from ..plugins.primal.solve import optimize
from ..plugins.propagator import NAME
from .summary import mean

Mode = Literal["solve", "presolve", "alone"]
"""In "alone", presolving is off and the plugin replaces SCIP's linear propagation."""

_SHIFT_SECONDS = 1.0
_SECONDS_TO_REPEAT = 10.0
_FINISHED = ("optimal", "infeasible", "unbounded", "inforunbd")


@dataclass
class Run:
    status: str
    objective: float | None
    seconds: float
    presolve_seconds: float
    variables_left: int
    nodes: int
    propagation_seconds: float
    """By SCIP's own clocks: of its linear constraints when plain, else of the plugin."""
    root_gap: float | None = None
    """From the dual bound of the root to the optimum, over the larger of the two."""


@dataclass
class Pair:
    model: str
    seed: int
    plain: Run
    gpuprop: Run

    @property
    def agrees(self) -> bool:
        """False if both finished, with different answers."""
        a, b = self.plain, self.gpuprop
        if a.status not in _FINISHED or b.status not in _FINISHED:
            return True
        if "optimal" not in (a.status, b.status):
            return a.status == b.status or "inforunbd" in (a.status, b.status)
        both = a.objective or 0, b.objective or 0
        return a.status == b.status and math.isclose(*both, rel_tol=1e-6, abs_tol=1e-5)


@dataclass
class SolveSummary:
    """Ratios are of gpuprop to plain SCIP, and geometric means unless they say otherwise."""

    runs: int
    disagreements: int
    presolve_speedup: float
    least_presolve_speedup: float
    variables_ratio: float
    time_ratio: float
    """Of the geometric means, shifted by one second."""
    node_rate_ratio: float | None
    most_propagator_share: float
    propagation_per_node_ratio: float | None
    root_gap_difference: float | None
    """The arithmetic mean, over the runs that both sides solved."""


class Setting(NamedTuple):
    mode: Mode
    time_limit: float
    repeats: int
    threads: int | None
    search: bool
    by_processor_time: bool


def run_pairs(path: Path, setting: Setting, seeds: int) -> list[Pair]:
    """The two take turns. A solve repeats exactly, so repeats only steady the times."""
    pairs = []
    for seed in range(seeds):
        plain: list[Run] = []
        ours: list[Run] = []
        while (
            len(plain) < setting.repeats
            and sum(run.seconds for run in plain + ours) < _SECONDS_TO_REPEAT
        ):
            plain.append(_run(path, setting, seed, with_plugins=False))
            ours.append(_run(path, setting, seed, with_plugins=True))
        pairs.append(Pair(split_name(path)[0], seed, _steadied(plain), _steadied(ours)))
    return pairs


def _steadied(runs: list[Run]) -> Run:
    run = runs[0]
    for name in (field.name for field in fields(Run) if field.name.endswith("seconds")):
        setattr(run, name, median(getattr(each, name) for each in runs))
    run.nodes = round(median(each.nodes for each in runs))
    return run


def _run(path: Path, setting: Setting, seed: int, with_plugins: bool) -> Run:
    model, mode = read_model(path), setting.mode
    clock = process_time if setting.by_processor_time else perf_counter
    model.setParam("timing/clocktype", 1 if setting.by_processor_time else 2)
    model.setParams(
        {"limits/time": min(setting.time_limit, 1e20), "randomization/randomseedshift": seed}
    )
    if mode == "alone":
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setParam("constraints/linear/propfreq", -1 if with_plugins else 1)
    solve = optimize if with_plugins else Model.optimize  # only that has workers
    gc.collect()  # or an earlier model would be freed on this one's time
    began = clock()
    plugins = (
        enable(model, threads=setting.threads, search=setting.search) if with_plugins else None
    )
    model.presolve()
    presolved, variables = clock(), model.getNVars()
    if mode != "presolve" and model.getStatus() == "unknown":
        solve(model)
    seconds, status = clock() - began, model.getStatus()
    if status == "userinterrupt":
        raise KeyboardInterrupt
    if plugins is not None and plugins.error is not None:
        raise plugins.error
    return Run(
        status="presolved" if status == "unknown" else status,
        objective=model.getPrimalbound() if model.getNSols() else None,
        seconds=seconds,
        presolve_seconds=presolved - began,
        variables_left=variables,
        nodes=model.getNTotalNodes() if mode != "presolve" else 0,
        propagation_seconds=_propagation_seconds(model, plugins is not None),
        root_gap=_root_gap(model) if status == "optimal" else None,
    )


def _root_gap(model: Model) -> float | None:
    if model.getNTotalNodes() <= 1:
        return 0.0
    bounds: list[float] = [model.getDualboundRoot(), model.getObjVal()]
    # Once the tree has cut the root off, SCIP reports one of these in place of its bound.
    if bounds[0] == bounds[1] or model.isInfinity(abs(bounds[0])):
        return None
    return min(1, abs(bounds[0] - bounds[1]) / max(*map(abs, bounds), 1e-9))


def _propagation_seconds(model: Model, of_plugin: bool) -> float:
    if api.library() is None:
        return 0.0
    find, name, prefix, clock = (
        ("SCIPfindProp", NAME, "SCIPpropGet", "Time")
        if of_plugin
        else ("SCIPfindConshdlr", "linear", "SCIPconshdlrGet", "PropTime")
    )
    plugin = api.call(find, ctypes.c_void_p, api.address_of(model), name)
    clocks = prefix + clock, prefix + "StrongBranchPropTime"
    return float(sum(api.call(each, ctypes.c_double, plugin) for each in clocks))


def summarise_pairs(pairs: list[Pair]) -> SolveSummary:
    speedups = [p.plain.presolve_seconds / p.gpuprop.presolve_seconds for p in pairs]
    trees = [(p.plain, p.gpuprop) for p in pairs if min(p.plain.nodes, p.gpuprop.nodes) > 1]
    gaps = [(p.plain.root_gap, p.gpuprop.root_gap) for p in pairs]
    differences = [b - a for a, b in gaps if a is not None and b is not None]
    return SolveSummary(
        root_gap_difference=fmean(differences) if differences else None,
        runs=len(pairs),
        disagreements=sum(not pair.agrees for pair in pairs),
        presolve_speedup=geometric_mean(speedups),
        least_presolve_speedup=min(speedups),
        variables_ratio=geometric_mean(
            (p.gpuprop.variables_left + 1) / (p.plain.variables_left + 1) for p in pairs
        ),
        time_ratio=_shifted([p.gpuprop for p in pairs]) / _shifted([p.plain for p in pairs]),
        node_rate_ratio=mean(b.nodes / b.seconds / (a.nodes / a.seconds) for a, b in trees),
        most_propagator_share=max(p.gpuprop.propagation_seconds / p.gpuprop.seconds for p in pairs),
        propagation_per_node_ratio=mean(
            b.propagation_seconds / b.nodes / (a.propagation_seconds / a.nodes)
            for a, b in trees
            if a.propagation_seconds
        ),
    )


def _shifted(runs: list[Run]) -> float:
    return geometric_mean(run.seconds + _SHIFT_SECONDS for run in runs) - _SHIFT_SECONDS
