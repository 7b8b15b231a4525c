"""Infeasible models: everyday kinds with too little capacity, and tightened public ones.

In ``sides``, one inequality in five is tightened until SCIP's root refutes the model. In
``lp-budget`` the cost is capped 1% below the LP's value, and in ``budget`` halfway between that
and the optimum.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

from ..files.reading import read_model
from . import job_shops

Maker = Callable[[], Model]

_TIGHTENED = "danoint", "dsbmip", "gen", "p2756", "qiu", "trdta0010"
_BELOW_THE_LP = "egout", "khb05250", "mod010", "modglob", "set1ch"
_BELOW_THE_OPTIMUM = "flugpl", "lseu", "misc03", "p0033", "stein27"


def roster(nurses: int, flaw: str) -> Model:
    """Four weeks. The `flaw` is a "count" of shifts beyond the contracts, or a "parity"."""
    model, staff, days, shifts = Model(), range(nurses), range(28), "ELN"
    x = {k: model.addVar("x_{}_{}_{}".format(*k), "B") for k in product(staff, days, shifts)}
    work = {(n, d): quicksum(x[n, d, s] for s in shifts) for n, d in product(staff, days)}
    need = {(d, s): nurses // (4 + shifts.index(s)) for d, s in product(days, shifts)}
    week = list(product(range(7, 14), shifts))
    while flaw == "count" and sum(need[k] for k in week) < 5 * nurses + 3:
        need[min(week, key=need.__getitem__)] += 1
    for n, d in product(staff, days):
        model.addCons(work[n, d] <= 1, f"shift_{n}_{d}")
        if d:
            model.addCons(x[n, d - 1, "N"] + x[n, d, "E"] + x[n, d, "L"] <= 1, f"rest_{n}_{d}")
    for n, w in product(staff, range(4)):
        model.addCons(quicksum(work[n, 7 * w + d] for d in range(7)) <= 5, f"contract_{n}_w{w}")
        model.addCons(work[n, 7 * w + 5] == work[n, 7 * w + 6], f"weekend_{n}_w{w}")
    for (d, s), count in need.items():
        model.addCons(quicksum(x[n, d, s] for n in staff) >= count, f"cover_{d}_{s}")
    if flaw == "parity":
        odd = 2 * sum(need[19, s] for s in shifts) + 1
        model.addCons(quicksum(work[n, 19] + work[n, 20] for n in staff) == odd, "budget")
    return model


def facilities(count: int) -> Model:
    """Together they can serve 95% of the demand."""
    model, sites, customers = Model(), range(count), range(10 * count)
    demand = np.random.default_rng(0).integers(5, 36, len(customers)).tolist()
    x = {k: model.addVar("x_{}_{}".format(*k), ub=1) for k in product(sites, customers)}
    for j in customers:
        model.addCons(quicksum(x[i, j] for i in sites) == 1, f"serve_{j}")
    for i in sites:
        is_open, load = model.addVar(f"open_{i}", "B"), (demand[j] * x[i, j] for j in customers)
        model.addCons(quicksum(load) <= int(0.95 * sum(demand) / count) * is_open, f"capacity_{i}")
        for j in customers:
            model.addCons(x[i, j] <= is_open, f"link_{i}_{j}")
    return model


def lots(items: int, share: float) -> Model:
    """Lot sizing with setup times. A period can make this `share` of the mean demand."""
    model, periods = Model(), range(20)
    demand = np.random.default_rng(0).integers(0, 180, (items, len(periods)))
    demand[:, 0] //= 2
    load: list[list[object]] = [[] for _ in periods]
    for i in range(items):
        before: Any = 0
        for t in periods:
            made, stock = model.addVar(f"make_{i}_{t}"), model.addVar(f"stock_{i}_{t}")
            setup = model.addVar(f"setup_{i}_{t}", "B")
            model.addCons(before + made - stock == int(demand[i, t]), f"flow_{i}_{t}")
            model.addCons(made <= int(demand[i].sum()) * setup, f"setup_{i}_{t}")
            load[t].append(made + 30 * setup)
            before = stock
    for t in periods:
        model.addCons(quicksum(load[t]) <= int(share * demand.mean() * items), f"capacity_{t}")
    return model


def job_shop(jobs: int, machines: int = 3) -> Model:
    """The deadline is shorter than the work of the busiest machine."""
    return job_shops.job_shop(jobs, machines, 0, lambda _, lengths: int(lengths.sum(0).max()) - 1)


def network(nodes: int, capacity: int) -> Model:
    """Twice as many commodities as nodes, on a ring with chords."""
    model, rng = Model(), np.random.default_rng(0)
    arcs = [(i, (i + step) % nodes) for i in range(nodes) for step in (-3, -1, 1, 3)]
    goods = range(2 * nodes)
    flow = {(a, k): model.addVar("flow_{}_{}_{}".format(*a, k)) for a in arcs for k in goods}
    for k in goods:
        (origin, goal), amount = rng.choice(nodes, 2, replace=False), int(rng.integers(5, 26))
        for i in range(nodes):
            net = quicksum((1 if a[0] == i else -1) * flow[a, k] for a in arcs if i in a)
            model.addCons(net == amount * (int(i == origin) - int(i == goal)), f"node_{i}_{k}")
    for a in arcs:
        built = model.addVar("build_{}_{}".format(*a), "B")
        model.addCons(
            quicksum(flow[a, k] for k in goods) <= capacity * built, "arc_{}_{}".format(*a)
        )
    return model


def tightened(path: Path) -> Model:
    """Move one inequality in five towards its extreme activity, until SCIP's root refutes it."""
    for share in 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95:
        model, rng = read_model(path), np.random.default_rng(0)
        for cons in model.getConss():
            lhs, rhs = model.getLhs(cons), model.getRhs(cons)
            if lhs == rhs or rng.random() > 0.2:
                continue
            sign, side = (-1, lhs) if model.isInfinity(rhs) else (1, rhs)
            terms: Any = model.getConsVars(cons), model.getConsVals(cons)
            least = sum(
                min(sign * a * var.getLbOriginal(), sign * a * var.getUbOriginal())
                for var, a in zip(*terms, strict=True)
            )
            room = sign * side - least if least > -1e15 else max(1, abs(side))
            (model.chgRhs if sign > 0 else model.chgLhs)(cons, side - sign * share * room)
        model.setObjective(0)
        model.setParam("limits/nodes", 1)
        model.optimize()
        if model.getStatus() == "infeasible":
            model.freeTransform()
            return model
    raise ValueError(f"{path}: stays feasible")


def with_budget(path: Path, of_lp: bool) -> Model:
    """Cap the cost at 1% below the LP's value, or halfway between that and the optimum."""
    model, relaxed = read_model(path), read_model(path)
    relaxed.relax()
    relaxed.optimize()
    budget = relaxed.getObjVal() - 0.01 * abs(relaxed.getObjVal())
    if not of_lp:
        model.optimize()
        budget = (relaxed.getObjVal() + model.getObjVal()) / 2
        model.freeTransform()
    model.addCons(model.getObjective() + model.getObjoffset() <= budget, "budget")
    return model


def makers(public: Path | None) -> Iterator[tuple[str, Maker]]:
    """`public` is the folder of the public models, if those are wanted too."""
    for flaw, nurses in product(("count", "parity"), (30, 60)):
        yield f"roster-{flaw}-{nurses}", partial(roster, nurses, flaw)
    yield "facilities-15", partial(facilities, 15)
    yield "lots-90", partial(lots, 30, 0.9)
    yield "lots-75", partial(lots, 30, 0.75)
    yield "job-shop-6", partial(job_shop, 6)
    yield "network-20", partial(network, 20, 16)
    families: tuple[tuple[str, tuple[str, ...], Callable[[Path], Model]], ...] = (
        ("sides", _TIGHTENED, tightened),
        ("lp-budget", _BELOW_THE_LP, partial(with_budget, of_lp=True)),
        ("budget", _BELOW_THE_OPTIMUM, partial(with_budget, of_lp=False)),
    )
    for suffix, names, make in families if public else ():
        for name in names:
            yield f"{name}-{suffix}", partial(make, Path(public or "", "models", f"{name}.mps.gz"))
