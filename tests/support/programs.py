"""Seeded programs that use SCIP as people do: with callbacks, pauses, limits and threads.

Each adds a row that cuts off its optimum. Wherever plain SCIP gives the right status and an optimum
that passes its check on the original model, the plugins must too. Two errors of SCIP's own
solutions are allowed, since any change of its path can bring them about: a gain from its tolerance
in a badly scaled model, and an optimum of an unbounded one, also after a stop before the tree.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyscipopt
import pytest
from pyscipopt import SCIP_EVENTTYPE, SCIP_HEURTIMING, SCIP_PARAMSETTING, SCIP_RESULT, quicksum

import scip_gpuprop as gp
from scip_gpuprop.libscip import api
from scip_gpuprop.plugins.primal.solve import Solve

from ..workers.helpers import EARLY, HURRIED, NO_SEARCH
from .mips import Answer, answer_of, market_split, quiet_model, random_mip

IDLE = {"result": SCIP_RESULT.DIDNOTRUN}
FEASIBLE = {"result": SCIP_RESULT.FEASIBLE}

# A row that comes later than these is safe only without heuristics, in plain SCIP too.
BEFORE_HEURISTICS = [
    *("presolinit", "presolinitpre", "presolexec", "presolexitpre", "PRESOLVEROUND"),
    *("consinit", "consinitpre", "consexitpre", "consinitsol", "propinitsol", "heurinitsol"),
    *("NODEFOCUSED", "propexec", "heurexec"),
]
AFTER_HEURISTICS = ["sepaexeclp", "branchexeclp", "FIRSTLPSOLVED", "one node"]
PAUSES = ["presolve()", "no time", "no node", "freeTransform()"]
PLACES = [*BEFORE_HEURISTICS, *AFTER_HEURISTICS, *PAUSES, "lazy", *["nowhere"] * 8]
WAYS = "model.optimize", "gp.optimize", "workers at once", "workers alone"
STOPS = ["presolexec", "presolexitpre", "PRESOLVEROUND", "NODEFOCUSED", "propexec"]


def knapsacks(seed):
    rng, model = np.random.default_rng(seed), quiet_model()
    x = [model.addVar(vtype="B", obj=int(gain)) for gain in rng.integers(10, 60, 14)]
    for weights in rng.integers(1, 30, (3, len(x))).tolist():
        model.addCons(quicksum(a * var for a, var in zip(weights, x, strict=True)) <= 100)
    model.addCons(quicksum(x) >= 2)
    model.addObjoffset(100)
    model.setMaximize()
    return model


def wide_integers(seed):
    """With a bound of a million folded into a side, SCIP's tolerance is a whole unit."""
    rng, model = np.random.default_rng(seed), quiet_model()
    uppers = [1, 1, 1, 1, 20, 1e6, 1e6]
    x = [model.addVar(vtype="I", ub=ub, obj=int(rng.integers(-9, 10))) for ub in uppers]
    for _ in range(2):
        terms = (int(rng.integers(-7, 8)) * x[j] for j in rng.choice(len(x), 4, replace=False))
        model.addCons(quicksum(terms) <= int(rng.integers(0, 15)))
    model.setMaximize()
    return model


def branching(seed):
    """A tree in which a time limit can fall."""
    return market_split(seed, rows=2, size=13)


def badly_scaled(seed):
    """Rows around a point, with coefficients from 1e-3 to 1e5."""
    rng, model = np.random.default_rng(seed), quiet_model()
    size = int(rng.integers(5, 11))
    lower, kinds = rng.integers(-7, 3, size), rng.choice(["I", "C"], size)
    upper = lower + rng.choice([1, 1, 5, 20, 100], size)

    def numbers(count):
        sizes = 10 ** rng.uniform(-3, 5, count) * rng.choice([-1, 1], count)
        return [float(f"{each:.3g}") for each in sizes]

    columns = zip(kinds.tolist(), lower.tolist(), upper.tolist(), numbers(size), strict=True)
    x, point = [model.addVar("", *each) for each in columns], rng.integers(lower, upper + 1)
    for _ in range(size // 2):
        chosen = rng.choice(size, int(rng.integers(2, 6)), replace=False)
        values = numbers(len(chosen))
        total = quicksum(a * x[j] for a, j in zip(values, chosen, strict=True))
        level = round(float(np.dot(values, point[chosen])), 6)
        model.addCons(total == level if rng.random() < 0.3 else total <= level + rng.integers(9))
    return model


def unbounded(seed):
    """Two further integers form a ray, with or without a switch that opens it."""
    rng, model = np.random.default_rng([seed, 3]), random_mip(seed)
    x = model.getVars()
    gain, other = model.addVar(vtype="I", obj=-7), model.addVar(vtype="I", lb=None, obj=0.5)
    a, b = rng.choice([1.3, 2, 4.3, 6.9], 2).tolist()
    model.addCons(a * gain - b * other + x[int(rng.integers(len(x)))] <= int(rng.integers(9)))
    model.addCons(2 * a * gain - b * other + x[int(rng.integers(len(x)))] >= -9)
    if rng.random() < 0.5:
        model.addConsIndicator(gain <= 3, model.addVar(vtype="B", obj=-8))
    return model


MODELS = random_mip, knapsacks, wide_integers, branching, badly_scaled, unbounded


def worst_violation(model):
    """The optimum is compared to six digits, which a whole unit may not reach."""
    problem = gp.Problem.from_model(model, transformed=False)
    activity = problem.matrix @ [model.getVal(var) for var in model.getVars()]
    return max(*(problem.lhs - activity), *(activity - problem.rhs))


class Caller:
    """Gives a PySCIPOpt plugin of any kind the method that `place` names."""

    def __init__(self, place, action):
        if place.isupper():
            self.kind, self.eventexec = getattr(SCIP_EVENTTYPE, place), lambda event: action()
        else:
            setattr(self, place, lambda *arguments: action() or IDLE)

    def eventinit(self):
        self.model.catchEvent(self.kind, self)

    def eventexit(self):
        self.model.dropEvent(self.kind, self)

    def idle(self, *arguments):
        return IDLE

    def accept(self, *arguments):
        return FEASIBLE

    presolexec = propexec = heurexec = sepaexeclp = branchexeclp = branchexecps = conslock = idle
    conscheck = consenfolp = consenfops = accept


def call_at(model, place, action, name="user"):
    def plugin(base):
        return type("Plugin", (Caller, base), {})(place, action)

    if place.isupper():
        model.includeEventhdlr(plugin(pyscipopt.Eventhdlr), name, "")
    elif place.startswith("presol"):
        model.includePresol(plugin(pyscipopt.Presol), name, "", 10**7, -1)
    elif place.startswith("cons"):
        model.includeConshdlr(plugin(pyscipopt.Conshdlr), name, "", needscons=False)
    elif place.startswith("prop"):
        timing = pyscipopt.SCIP_PROPTIMING.BEFORELP
        model.includeProp(plugin(pyscipopt.Prop), name, "", 0, 0, timing, delay=False)
    elif place.startswith("heur"):
        timing = SCIP_HEURTIMING.BEFORENODE
        model.includeHeur(plugin(pyscipopt.Heur), name, "", "u", priority=10**5, timingmask=timing)
    elif place.startswith("sepa"):
        model.includeSepa(plugin(pyscipopt.Sepa), name, "", priority=10**5, freq=1)
    else:
        model.includeBranchrule(plugin(pyscipopt.Branchrule), name, "", 10**6, -1, 1)


@dataclass
class Row:
    values: list
    side: float

    def over(self, x):
        return quicksum(a * var for a, var in zip(self.values, x, strict=True)) <= self.side

    def holds(self, model, x, solution):
        point = [model.getSolVal(solution, var) for var in x]
        return np.dot(self.values, point) <= self.side + 1e-5


class Lazy(pyscipopt.Conshdlr):
    def __init__(self, row, x):
        self.row, self.x = row, x

    def conscheck(self, constraints, solution, *flags):
        holds = self.row.holds(self.model, self.x, solution)
        return FEASIBLE if holds else {"result": SCIP_RESULT.INFEASIBLE}

    def consenfolp(self, *arguments):
        if self.row.holds(self.model, self.x, None):
            return FEASIBLE
        self.model.addCons(self.row.over(self.x))
        return {"result": SCIP_RESULT.CONSADDED}

    consenfops = consenfolp

    def conslock(self, constraint, locktype, up, down):
        for var in self.x:
            self.model.addVarLocks(var, up + down, up + down)


@dataclass
class Run:
    answer: Answer = None
    has_row: bool = False
    finder: str = ""
    has_our_solution: bool = False
    faults: list = field(default_factory=list)
    stops: list = field(default_factory=list)


class Program:
    """It adds one row, which cuts off the optimum, at some place. It may be stopped and resumed."""

    def __init__(self, seed):
        rng = np.random.default_rng([seed, 1])
        self.seed, self.place = seed, PLACES[seed % len(PLACES)]
        self.make = rng.choice(MODELS, p=[0.25, 0.15, 0.1, 0.15, 0.2, 0.15])
        if self.make is unbounded and self.place == "lazy":  # plain SCIP may enforce it for ever
            self.place = "nowhere"
        self.stop = str(rng.choice(STOPS)) if rng.random() < 0.3 else None
        self.in_thread, self.presolves, self.has_dual_reductions = rng.random(3) < [0.2, 0.8, 0.3]
        self.options = {"threads": int(rng.integers(1, 3)), "probing": rng.choice([None, True])}
        self.way, self.mode = str(rng.choice(WAYS)), int(rng.integers(2))
        self.limit = str(rng.choice(["none", "time", "solutions"], p=[0.4, 0.35, 0.25]))
        self.last_node = int(rng.integers(1, 30))
        model = self._bounded_in_nodes()
        self.without_row = answer_of(model)
        x = model.getVars()
        values = rng.integers(-3, 4, len(x)) * [var.getUbOriginal() < 200 for var in x]
        is_solved = self.without_row.status == "optimal"
        best = [model.getVal(var) for var in x] if is_solved else np.zeros(len(x))
        self.row = Row(values.tolist(), np.floor(values @ best) - int(rng.integers(1, 4)))
        model = self._bounded_in_nodes()
        model.addCons(self.row.over(model.getVars()))
        self.with_row = answer_of(model)

    def __repr__(self):
        stops = f"stop at {self.stop}, limit on {self.limit}"
        return f"Program({self.seed}): {self.make.__name__}, {self.place}, {self.way}, {stops}"

    def is_right(self, outcome):
        expected = self.with_row if outcome.has_row else self.without_row
        if self.make is unbounded:  # SCIP need not tell it from an infeasible one, nor end at all
            # On some paths, SCIP's own incumbent leads it to an optimum. Ours must not, unless
            # the user has asked for it by a stop before the tree.
            is_ours = outcome.answer.status == "optimal" and outcome.has_our_solution
            is_ours &= all(stop.endswith("in the tree") for stop in outcome.stops)
            is_wrong = is_ours or outcome.answer.status == "infeasible"
            return not (outcome.faults or (is_wrong and expected.status != "infeasible"))
        # In a badly scaled row SCIP's own tolerance is worth something, on some paths of its own.
        is_lower = (
            outcome.answer.status == expected.status and outcome.answer.optimum < expected.optimum
        )
        is_lower |= (outcome.answer.status, expected.status) == ("optimal", "infeasible")
        is_by_scip = self.make is badly_scaled and is_lower and outcome.finder != "gpusearch"
        return (outcome.answer == expected or is_by_scip) and not outcome.faults

    def is_valid(self):
        """A row that comes after a dual reduction breaks a program, unless it is lucky."""
        plain = self.run(with_plugins=False)
        is_lucky = self.has_dual_reductions and self.place != "nowhere" and not plain.has_row
        return self.is_right(plain) and not is_lucky

    def run(self, with_plugins):
        model, outcome = self._bounded_in_nodes(), Run()
        self._configure(model)
        plugins = gp.enable(model, strict=True, **self.options) if with_plugins else None
        optimize = model.optimizeNogil if self.in_thread else model.optimize
        if plugins and self.way == "gp.optimize":
            optimize = partial(gp.optimize, model)
        elif plugins and self.way != "model.optimize":
            parameters = EARLY if self.last_node % 2 else HURRIED
            optimize = lambda: Solve(model, plugins, parameters).run()  # noqa: E731
            if self.way == "workers alone":
                plugins.heuristic.budget = NO_SEARCH
        with ThreadPoolExecutor(1) as pool:
            solve = partial(self._solve, model, optimize, outcome)
            pool.submit(solve).result() if self.in_thread else solve()
        outcome.answer = answer_of(model)
        if outcome.answer.status == "optimal":
            if not model.checkSol(model.getBestSol(), printreason=False, original=True):
                outcome.faults.append("the optimum fails SCIP's check")
            if outcome.has_row and not self.row.holds(model, model.getVars(), model.getBestSol()):
                outcome.faults.append("the optimum breaks the added row")
            if self.make is not badly_scaled and (worst := worst_violation(model)) > 0.01:
                outcome.faults.append(f"the optimum breaks a row by {worst}")
            outcome.has_our_solution = not plugins or plugins.heuristic.stats.solutions > 0
            outcome.finder = plugins.history[-1].method if plugins else ""
            last = [each.objective for each in plugins.history[-1:]] if plugins else None
            if plugins and last != pytest.approx([model.getObjVal()]):
                outcome.faults.append(f"the history ends with {last}")
        model.freeProb()
        return outcome

    def _bounded_in_nodes(self):
        model = self.make(self.seed)
        model.setParam("limits/totalnodes", 300 if self.make is unbounded else -1)
        return model

    def _configure(self, model):
        model.setParams({"misc/catchctrlc": False, "heuristics/trivial/freq": -1})
        model.setParam("parallel/mode", self.mode)
        model.setParam("limits/memory", 1000)
        if not self.has_dual_reductions:
            model.setParams({f"misc/allow{kind}dualreds": False for kind in ("strong", "weak")})
        if self.place == "lazy" or not self.has_dual_reductions:
            model.setParam("misc/usesymmetry", 0)
        if not self.presolves:
            model.setPresolve(SCIP_PARAMSETTING.OFF)
        if self.place in AFTER_HEURISTICS:
            model.setHeuristics(SCIP_PARAMSETTING.OFF)

    def _solve(self, model, optimize, outcome):
        x, has_stopped, has_set_limit = model.getVars(), [], []

        def add_row():
            # SCIP calls the plugins' exitpre and initsol for a model that presolving has solved.
            is_solved = model.getStatus() in ("optimal", "infeasible", "unbounded", "inforunbd")
            if not outcome.has_row and not is_solved:
                outcome.has_row = True
                model.addCons(self.row.over(x))

        def may_stop():  # a solution that the user has seen cannot be taken back
            return outcome.has_row or self.place == "nowhere"

        def stop():
            if may_stop() and not has_stopped:
                has_stopped.append(model.interruptSolve())

        def set_limit():
            """It falls at the next look at the clock, or a little later."""
            if may_stop() and model.getNNodes() == self.last_node and not has_set_limit:
                has_set_limit.append(True)
                model.setParam("limits/time", model.getSolvingTime() + self.seed % 3 / 1000)

        if self.place == "lazy":
            lazy, outcome.has_row = Lazy(self.row, x), True
            model.includeConshdlr(lazy, "lazy", "", -1, -1, -1, needscons=False)
        elif self.place not in (*PAUSES, "one node", "nowhere"):
            call_at(model, self.place, add_row)
        if self.stop:
            call_at(model, self.stop, stop, "stops")
        if self.limit == "time" and self.place != "nowhere":
            call_at(model, "NODEFOCUSED", set_limit, "limits")
        if self.place in (*PAUSES, "one node"):
            self._pause(model, optimize)
            add_row()
        if self.limit == "time" and self.place == "nowhere":  # with no plugin of the user's
            model.setParam("limits/time", self.last_node / 500)
        elif self.limit == "solutions" and may_stop():
            model.setParam("limits/solutions", 1)
        optimize()
        while (status := model.getStatus()) in ("userinterrupt", "timelimit", "sollimit"):
            best = model.getBestSol() if model.getNSols() else None
            is_checked = best is not None and outcome.has_row
            if is_checked and self.make is unbounded:  # SCIP's own points on a ray may ignore it
                is_checked = api.finder_of_best(model) == "gpusearch"
            if is_checked and not self.row.holds(model, x, best):
                outcome.faults.append(f"the solution at the {status} breaks the row")
            is_early = model.getStage() < pyscipopt.SCIP_STAGE.SOLVING
            if status == "sollimit" and is_early and not has_stopped:
                outcome.faults.append("the limit on solutions has stopped it before the root")
            outcome.stops.append(status + " in the tree" * (model.getNTotalNodes() > 1))
            model.resetParam("limits/time")
            model.resetParam("limits/solutions")
            optimize()

    def _pause(self, model, optimize):
        limits = {"no time": ("time", 0), "no node": ("nodes", 0), "one node": ("nodes", 1)}
        if self.place in limits:
            name, value = limits[self.place]
            model.setParam(f"limits/{name}", value)
            optimize()
            model.resetParam(f"limits/{name}")
        elif self.place == "presolve()":
            model.presolve()
        else:
            optimize()
            model.freeTransform()
