"""Seeded MIPs for SCIP, and what SCIP's statistics say about a plugin."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

import scip_gpuprop as gp


def quiet_model():
    model = Model()
    model.hideOutput()
    return model


def random_mip(seed, size=14):
    """Knapsacks, covers, equations and variable bounds around a point; a few are infeasible."""
    rng, model = np.random.default_rng(seed), quiet_model()
    kinds = rng.choice(["B", "I", "C"], size, p=[0.55, 0.25, 0.2])
    upper = np.where(kinds == "B", 1, rng.integers(2, 12, size))
    lower = np.where(kinds == "B", 0, rng.choice([0, 0, -3], size))
    costs = rng.integers(-20, 10, size)
    x = [
        model.addVar(f"x{j}", str(kinds[j]), float(lower[j]), float(upper[j]), float(costs[j]))
        for j in range(size)
    ]
    point = rng.integers(lower, upper + 1)
    for _ in range(size * 2 // 3):
        chosen = rng.choice(size, rng.integers(2, min(size, 9)), replace=False)
        values = rng.choice([-7, -3, -1, 1, 1, 1, 2, 5, 11, 2.5], len(chosen))
        total = quicksum(float(a) * x[j] for a, j in zip(values, chosen, strict=True))
        level, sense = float(values @ point[chosen]), rng.random()
        if sense < 0.15:
            model.addCons(total == level + (rng.random() < 0.1))
        elif sense < 0.6:
            model.addCons(total <= level + int(rng.integers(0, 4)))
        else:
            model.addCons(total >= level - int(rng.integers(0, 4)))
    return model


def market_split(seed=0, rows=2, size=16):
    """Small, and yet a tree of hundreds of nodes."""
    rng, model = np.random.default_rng(seed), quiet_model()
    x = [model.addVar(f"x{j}", "B") for j in range(size)]
    for row in rng.integers(1, 100, (rows, size)).tolist():
        over, under = (model.addVar(vtype="I", ub=999, obj=1) for _ in range(2))
        total = quicksum(a * var for a, var in zip(row, x, strict=True))
        model.addCons(total - over + under == sum(row) // 2)
    return model


def branch_only(model):
    for switch in (model.setPresolve, model.setHeuristics, model.setSeparating):
        switch(SCIP_PARAMSETTING.OFF)
    return model


def enable_alone(model, **options):
    """The plugin in place of SCIP's linear propagation."""
    plugins = gp.enable(model, **{"strict": True, "search": False} | options)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setParam("constraints/linear/propfreq", -1)
    return plugins


@dataclass(eq=False)
class Answer:
    status: str
    optimum: float = 0.0

    def __eq__(self, other):
        return self.status == other.status and self.optimum == pytest.approx(
            other.optimum, 1e-6, 1e-6
        )


def answer_of(model):
    """Solve if need be."""
    if model.getStatus() == "unknown":
        model.optimize()
    status = model.getStatus()
    return Answer(status, model.getObjVal() if status == "optimal" else 0)


def statistics_row(model, table, plugin):
    with tempfile.TemporaryDirectory() as folder:
        model.writeStatistics(str(Path(folder, "statistics")))
        text = Path(folder, "statistics").read_text()
    header, row = re.search(rf"\n{table} *:(.*)\n(?:  .*\n)*?  {plugin} *:(.*)", text).groups()
    return dict(zip(header.split(), map(float, row.split()), strict=False))


def lots(weeks=10):
    """Lot sizing, where nothing is in stock at first."""
    model, level = quiet_model(), 0
    for week in range(weeks):
        make, setup = model.addVar(f"make{week}"), model.addVar(f"setup{week}", "B", obj=90)
        before, level = level, model.addVar(f"stock{week}", obj=1)
        model.addCons(before + make - level == 30 + 10 * (week % 3))
        model.addCons(make <= 150 * setup)
    return model
