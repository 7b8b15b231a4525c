"""What our propagator gains in place of SCIP's, on job shops.

Run ``python -m scip_gpuprop.bench.job_shops``.
"""

import sys
from argparse import ArgumentParser
from itertools import combinations, pairwise
from statistics import geometric_mean
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Model

from ..plugins.primal.solve import optimize


class Contender(NamedTuple):
    keywords: dict[str, Any] | None
    """For `optimize`, or None for plain SCIP."""
    keeps_scips_propagation: bool


class Proof(NamedTuple):
    seconds: float
    nodes: int
    makespan: int


CONTENDERS = {
    "Plain SCIP": Contender(None, True),
    "Plain SCIP with the setting": Contender(None, False),
    "Only our propagator, with the setting": Contender(
        {"search": False, "presolve": False, "probing": False}, False
    ),
    "`gp.optimize`": Contender({}, True),
    "`gp.optimize` with the setting": Contender({}, False),
}


def job_shop(jobs: int, machines: int, seed: int) -> Model:
    """Each job visits all machines in its own order. Big-M rows order the jobs on a machine."""
    rng, model = np.random.default_rng(seed), Model()
    durations = rng.integers(1, 100, (jobs, machines))
    horizon = int(durations.sum())
    makespan = model.addVar(vtype="I", ub=horizon, obj=1)
    start = {task: model.addVar(vtype="I", ub=horizon) for task in np.ndindex(jobs, machines)}
    end = {task: start[task] + int(durations[task]) for task in start}
    for job in range(jobs):
        route = [(job, int(machine)) for machine in rng.permutation(machines)]
        for task, later in pairwise(route):
            model.addCons(end[task] <= start[later])
        model.addCons(end[route[-1]] <= makespan)
    for machine in range(machines):
        for one, other in combinations([(job, machine) for job in range(jobs)], 2):
            is_first = model.addVar(vtype="B")
            model.addCons(end[one] <= start[other] + horizon * (1 - is_first))
            model.addCons(end[other] <= start[one] + horizon * is_first)
    return model


def prove(model: Model, contender: Contender) -> Proof:
    model.hideOutput()
    model.setParam("constraints/linear/propfreq", 1 if contender.keeps_scips_propagation else -1)
    began = perf_counter()
    if contender.keywords is None:
        model.optimize()
    else:
        optimize(model, threads=1, strict=True, **contender.keywords)
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    return Proof(perf_counter() - began, model.getNTotalNodes(), round(model.getObjVal()))


def main(arguments: list[str] | None = None) -> int:
    parser = ArgumentParser(description=__doc__)
    for name, default in (("jobs", 8), ("machines", 6), ("instances", 10)):
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args(arguments)
    if min(given.jobs, given.machines, given.instances) < 1:
        parser.error("each count must be at least 1")
    instances = [
        [prove(job_shop(given.jobs, given.machines, seed), each) for each in CONTENDERS.values()]
        for seed in range(given.instances)
    ]
    print("| Solver | Mean time | Mean nodes |\n| --- | --- | --- |")
    for name, proofs in zip(CONTENDERS, zip(*instances, strict=True), strict=True):
        seconds = geometric_mean(each.seconds for each in proofs)
        nodes = geometric_mean(max(each.nodes, 1) for each in proofs)
        print(f"| {name} | {seconds:.2f} s | {nodes:,.0f} |")
    if wrong := sum(len({each.makespan for each in proofs}) > 1 for proofs in instances):
        print(f"WRONG: the optima differ on {wrong} of them.")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
