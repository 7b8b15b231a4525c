"""Models in which a violation within the tolerance would save a visible share of the cost."""

from itertools import product

import numpy as np
import pytest
from pyscipopt import Model, quicksum

import scip_gpuprop as gp
from scip_gpuprop.search.logic import Logic
from scip_gpuprop.search.methods import BASIC_METHODS
from scip_gpuprop.search.methods.dives import Dives
from scip_gpuprop.search.solution_check import SolutionCheck

from ..support.problems import INF
from .support import allow_sub_mips, context_of, portfolio_of

ROUND_OFF = 1e-8  # relative


def unit_commitment(seed, has_indicators=False):
    """Return plants with a costly shortfall and demands from 1e-4 to 1, and the exact optimum."""
    random = np.random.default_rng(seed)
    plants, periods = random.integers(1, 4, 2)
    least = 10 ** random.uniform(-3, 2.5, plants)
    most, price = least * random.uniform(2, 50, plants), np.sort(random.uniform(1, 9, plants))
    fixed, penalty = random.uniform(0, 2, plants), 10 ** random.uniform(2, 4)
    demands, scales = 10 ** random.uniform(-4, 0, periods), 10.0 ** random.integers(-2, 2, periods)

    def cost_of(on, demand):
        """By merit order."""
        cost, missing = on @ (fixed + price * least), max(demand - on @ least, 0)
        for room, each in zip(on * (most - least), price, strict=True):
            cost, missing = cost + each * min(room, missing), max(missing - room, 0)
        return cost + penalty * missing

    model, costs = Model(), []
    model.hideOutput()
    on = [model.addVar(vtype="B") for _ in range(plants)]
    for demand, scale in zip(demands, scales, strict=True):
        shortfall, power = model.addVar(), [model.addVar() for _ in on]
        model.addCons(scale * (quicksum(power) + shortfall) >= scale * demand)
        for j in range(plants):
            if has_indicators:
                model.addCons(power[j] <= most[j])
                model.addConsIndicator(power[j] <= 0, on[j], activeone=False)
            else:
                model.addCons(power[j] <= most[j] * on[j])
            model.addCons(power[j] >= least[j] * on[j])
            costs.append(price[j] * power[j] + fixed[j] * on[j])
        costs.append(penalty * shortfall)
    total = quicksum(costs)
    if seed % 3 == 0:  # the objective as a row
        model.addCons((bound := model.addVar()) >= total)
        total = bound
    model.setObjective(total)
    choices = map(np.array, product((0, 1), repeat=plants))
    return model, min(sum(cost_of(on, demand) for demand in demands) for on in choices)


def test_the_search_reaches_the_optimum_and_never_passes_it():
    for seed in range(40):
        model, optimum = unit_commitment(seed)
        found = gp.search(gp.Problem.from_model(model), max_work=10**6, threads=1)
        assert optimum * (1 - ROUND_OFF) <= found.objective <= optimum * (1 + 1e-4), seed


def test_the_tolerance_of_an_indicator_gains_nothing(compiled):
    for seed in range(8):
        model, optimum = unit_commitment(seed, has_indicators=True)
        found = gp.search(model, max_work=10**6, threads=1)
        assert found.objective >= optimum * (1 - ROUND_OFF), seed


@pytest.mark.parametrize("method", BASIC_METHODS, ids=lambda method: method.name)
def test_no_method_passes_the_optimum(method, compiled):
    for seed in range(40, 45):
        model, optimum = unit_commitment(seed)
        problem = gp.Problem.from_model(model)
        portfolio = portfolio_of(problem, Dives, method)
        allow_sub_mips(portfolio)
        portfolio.run(5 * 10**5, INF, lambda: None)
        assert problem.objective @ portfolio.best >= optimum * (1 - ROUND_OFF), seed


def test_scip_gets_no_solution_beyond_the_optimum():
    for seed in range(50, 60):
        model, optimum = unit_commitment(seed)
        gp.optimize(model, threads=1, strict=True)
        assert model.getObjVal() == pytest.approx(optimum, rel=ROUND_OFF), seed


def two_sources(supply):
    """Two continuous columns meet a demand of 0.01, and the cheap one needs a binary."""
    rows = [[1, 1, 0], [1, 0, -supply]]
    box = 0, [1, 0.005, 1], [False, False, True]
    return gp.Problem(rows, [0.01, -INF], [INF, 0], *box, objective=[1, 900, 1])


def test_a_point_within_the_tolerance_gets_the_values_of_its_lp():
    context = context_of(two_sources(0.008))
    assert context.offer(np.array([0.008, 0.002 - 5e-7, 1]))
    assert context.incumbent.point == pytest.approx([0.008, 0.002, 1], abs=1e-15)


def test_a_solution_that_needs_the_tolerance_is_kept():
    context = context_of(two_sources(0.005 - 5e-7))
    assert context.offer(np.array([0.005 - 5e-7, 0.005, 1]))
    assert context.incumbent.violation == pytest.approx(5e-7)
    assert gp.search(two_sources(0.005 - 5e-7), max_work=10**6, threads=1).status == "feasible"


def test_the_violation_of_an_sos_counts_like_that_of_a_row(compiled):
    model = Model()
    model.addConsSOS1([model.addVar(), model.addVar()])
    problem = gp.Problem.from_model(model)
    check = SolutionCheck(problem, Logic.of(problem), 1e-6)
    assert [check.violation(np.array([3, x])) for x in (0, 5e-7, 2e-6)] == [0, 5e-7, INF]
