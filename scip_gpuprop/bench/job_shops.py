"""What our propagator gains in place of SCIP's, on job shops.

Run ``python -m scip_gpuprop.bench.job_shops``.
"""

import sys
from argparse import ArgumentParser
from collections.abc import Callable
from itertools import combinations, pairwise, product
from statistics import geometric_mean
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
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


def makespan(model: Model, lengths: NDArray[np.int64]) -> Any:
    return model.addVar("makespan", "I", ub=int(lengths.sum()), obj=1)


def job_shop(
    jobs: int,
    machines: int,
    seed: int,
    deadline_for: Callable[[Model, NDArray[np.int64]], Any] = makespan,
) -> Model:
    """Each job visits all machines in its own order. Big-M rows order the jobs on a machine."""
    model, rng = Model(), np.random.default_rng(seed)
    lengths = rng.integers(1, 99, (jobs, machines))
    length, horizon = lengths.tolist(), int(lengths.sum())
    deadline = deadline_for(model, lengths)
    start = {
        k: model.addVar("start_{}_{}".format(*k), "I", ub=horizon)
        for k in product(range(jobs), range(machines))
    }
    end = {(j, m): start[j, m] + length[j][m] for j, m in start}
    for j in range(jobs):
        route = rng.permutation(machines).tolist()
        for first, second in pairwise(route):
            model.addCons(end[j, first] <= start[j, second], f"route_{j}_{first}")
        model.addCons(end[j, route[-1]] <= deadline, f"deadline_{j}")
    for (i, j), m in product(combinations(range(jobs), 2), range(machines)):
        leads = model.addVar(f"leads_{i}_{j}_{m}", "B")
        model.addCons(end[i, m] <= start[j, m] + horizon * (1 - leads), f"before_{i}_{j}_{m}")
        model.addCons(end[j, m] <= start[i, m] + horizon * leads, f"after_{i}_{j}_{m}")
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
