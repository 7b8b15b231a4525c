"""Node propagation, checked at each node against a propagation from scratch."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from pyscipopt import SCIP_PROPTIMING, SCIP_RESULT, quicksum

import scip_gpuprop as gp
from scip_gpuprop.plugins.propagator import NodeParameters

from ..support.mips import (
    answer_of,
    branch_only,
    enable_alone,
    market_split,
    quiet_model,
    random_mip,
    statistics_row,
)


class CheckedPropagator(gp.GpuPropagator):
    def propinitsol(self):
        super().propinitsol()
        self.engine, self.checked, self.faults = None, Counter(), []

    def local_bounds(self):
        return np.array([(var.getLbLocal(), var.getUbLocal()) for var in self.variables]).T

    def propexec(self, proptiming):
        if self.engine is None:
            self.variables = self.model.getVars(transformed=True)
            self.engine = gp.Engine(gp.Problem.from_model(self.model), "sequential")
        expected = self.engine.propagate(*self.local_bounds())
        answer = super().propexec(proptiming)
        is_cutoff = answer["result"] == SCIP_RESULT.CUTOFF
        self.checked[
            "probing" if self.model.inProbing() else "cutoffs" if is_cutoff else "nodes"
        ] += 1
        if not self._options["objective"] and not (
            expected.status == "infeasible"
            if is_cutoff
            else np.allclose(self.local_bounds(), [expected.lower, expected.upper], 1e-5, 1e-5)
        ):
            self.faults.append(f"other bounds at node {self.model.getNNodes()}")
        for explanation in self._nodes.take_audit():
            self.checked["explanations"] += 1
            if not self.is_implied(*explanation):
                self.faults.append(explanation)
        return answer

    def is_implied(self, terms, side, literal, bound, reasons):
        """In exact fractions. Of two reasons for one literal, the later is the tighter."""
        known, weights = dict(reasons), dict(terms)
        others = (Fraction(w) * Fraction(known[lit]) for lit, w in terms if lit != literal ^ 1)
        excess = sum(others) - Fraction(side)
        if literal < 0:
            return excess > 0
        implied = excess / Fraction(weights[literal ^ 1])
        if self.engine.problem.integer[literal // 2]:
            implied = math.ceil(implied - Fraction(1, 10**6))
        return implied >= bound - 1e-9 * max(1, abs(bound))  # SCIP snaps bounds within its epsilon


def checked_solve(model, objective):
    propagator = CheckedPropagator(
        strict=True, objective=objective, _parameters=NodeParameters(keeps_explanations=True)
    )
    model.includeProp(propagator, "gpuprop", "", 0, 0, SCIP_PROPTIMING.BEFORELP, priority=-1)
    propagator.attach()
    branch_only(model).setParams({"constraints/linear/propfreq": -1, "numerics/boundstreps": 1e-9})
    model.optimize()
    assert propagator.faults == []
    return propagator.checked


@pytest.mark.parametrize("objective", [False, True])
def test_bounds_equal_a_fresh_propagation_and_reasons_imply_them(compiled, objective):
    checked = Counter()
    for model in [*(random_mip(seed, size=22) for seed in range(40)), market_split()]:
        checked += checked_solve(model, objective)
    assert min(checked[what] for what in ("nodes", "probing", "cutoffs", "explanations")) > 20


def long_rows(seed, size):
    """Few items are taken, and each decision excludes many."""
    rng, model = np.random.default_rng(seed), quiet_model()
    x = [model.addVar(vtype="I", lb=-(j % 2), ub=2, obj=rng.integers(20, 99)) for j in range(size)]
    shifted = [var + j % 2 for j, var in enumerate(x)]
    for row in rng.integers(1, 60, (3, size)).tolist():
        model.addCons(quicksum(a * var for a, var in zip(row, shifted, strict=True)) == 100)
    model.setParams({"limits/nodes": 100, "lp/solvefreq": -1})
    return model


def test_reasons_from_long_rows_imply_their_bounds(compiled):
    model = long_rows(seed=1, size=100)
    model.setObjlimit(sum(var.getObj() * var.getLbOriginal() for var in model.getVars()) + 300)
    assert checked_solve(model, objective=True)["explanations"] > 100


def exact_answer(model, seed, expected):
    """SCIP's heuristics may beat the optimum within `numerics/feastol`, on any path.

    Such a solution must pass SCIP's check, and is judged by the LP under its integers.
    """
    answer = answer_of(model)
    if answer == expected or answer.status != "optimal" or answer.optimum > expected.optimum:
        return answer
    assert model.checkSol(model.getBestSol(), original=True)
    fixed = random_mip(seed)
    for own, solved in zip(fixed.getVars(), model.getVars(), strict=True):
        if own.vtype() != "CONTINUOUS":
            fixed.addCons(own == round(model.getVal(solved)))
    return answer_of(fixed)


@pytest.mark.parametrize(
    "scip_seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))]
)
def test_random_mips_reach_plain_scips_answer(scip_seed):
    statuses = set()
    for seed in range(200):
        plain, default, eager, alone = models = [random_mip(seed) for _ in range(4)]
        for model in models:
            model.setParam("randomization/randomseedshift", scip_seed)
        gp.enable(default, strict=True)
        gp.enable(eager, strict=True, backoff=False, continuous=True)
        enable_alone(alone)
        expected = answer_of(plain)
        answers = [exact_answer(each, seed, expected) for each in (default, eager, alone)]
        assert answers == [expected] * 3, seed
        statuses.add(plain.getStatus())
    assert statuses == {"optimal", "infeasible"}


def test_public_methods_reach_plain_scips_answer(without_api):
    without_api()
    total = gp.Stats()
    for seed in range(40):
        model = branch_only(random_mip(seed))
        plugins = enable_alone(model)
        assert answer_of(model) == answer_of(random_mip(seed)), seed
        total += plugins.stats
    assert min(total.tightenings, total.fixings, total.cutoffs) > 0


def test_scips_statistics_show_reductions_and_explanations(compiled):
    model = branch_only(market_split())
    plugins = enable_alone(model)
    model.optimize()
    row = statistics_row(model, "Propagators", "gpuprop")
    assert min(row["DomReds"], row["#ResProp"], row["Cutoffs"]) > 0
    assert row["Cutoffs"] == plugins.stats.cutoffs


@pytest.mark.parametrize(
    ("objective", "allowed", "used"),
    [(True, True, True), (True, False, False), (False, True, False)],
)
def test_the_cutoff_bound_is_a_row_where_allowed(compiled, objective, allowed, used):
    """With no constraints that could propagate, every deduction comes from the objective."""
    model = branch_only(market_split())
    for cons in model.getConss():
        model.addCons(
            sum(
                a * var
                for var, a in zip(model.getConsVars(cons), model.getConsVals(cons), strict=True)
            )
            == model.getRhs(cons),
            propagate=False,
        )
        model.delCons(cons)
    plugins = enable_alone(model, objective=objective)
    model.setParams({"misc/allowweakdualreds": allowed, "propagating/pseudoobj/freq": -1})
    assert answer_of(model) == answer_of(market_split())
    assert (plugins.stats.tightenings > 0) == used


def test_backs_off_where_it_finds_nothing(compiled):
    calls = {}
    for backoff in (False, True):
        model = branch_only(market_split(rows=3, size=22))
        plugins = gp.enable(model, backoff=backoff, objective=False, strict=True)
        model.optimize()
        calls[backoff] = plugins.propagator.stats.calls
    assert 0 < calls[True] < calls[False] / 4


def test_costly_calls_wait_for_scips_own_work(compiled):
    """Every call finds much, and a node without an LP earns little."""
    calls = []
    for share in (NodeParameters.share, 1e9):
        model = branch_only(long_rows(seed=0, size=500))
        model.setObjlimit(sum(var.getObj() * var.getLbOriginal() for var in model.getVars()) + 150)
        model.setParams({"limits/nodes": 300, "propagating/pseudoobj/freq": -1})
        parameters = NodeParameters(first_pause=0, share=share)
        propagator = gp.GpuPropagator(strict=True, _parameters=parameters)
        model.includeProp(propagator, "gpuprop", "", 0, 0, SCIP_PROPTIMING.BEFORELP, priority=-1)
        propagator.attach()
        model.optimize()
        calls.append(propagator.stats.calls)
    assert 0 < calls[0] < calls[1] / 3


@pytest.mark.parametrize("attach", [False, True])
def test_included_by_hand(attach):
    model, propagator = branch_only(market_split()), gp.GpuPropagator(strict=True, backoff=False)
    model.includeProp(propagator, "gpuprop", "", 1, -1, SCIP_PROPTIMING.BEFORELP, delay=False)
    if attach:
        propagator.attach()
    model.setParam("presolving/maxrounds", 1)
    assert answer_of(model) == answer_of(market_split())
    assert propagator.stats.fixings > 0


@pytest.mark.emulated
def test_the_gpu_takes_the_root_and_no_other_node(compiled, emulated):
    model = branch_only(market_split())
    enable_alone(model, backend="cuda")
    assert answer_of(model) == answer_of(market_split())
    assert emulated.counts["load_boxes"] == 1
