import sys

import pytest
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, quicksum

import scip_gpuprop as gp
from scip_gpuprop.plugins.primal.budget import Budget, has_further_step

from ...support.mips import answer_of, market_split, quiet_model, random_mip, statistics_row


def test_scips_statistics_credit_its_solutions(either_path):
    model = random_mip(3, size=40)
    plugins = gp.enable(model, strict=True)
    model.optimize()
    row = statistics_row(model, "Primal Heuristics", "gpusearch")
    assert row["Best"] == plugins.heuristic.stats.solutions > 0


def test_it_runs_again_on_the_presolved_model_and_in_the_tree(either_path):
    model = market_split(rows=4, size=30)
    model.setParam("limits/nodes", 2500)
    plugins, entered = gp.enable(model, strict=True), []
    sys.setprofile(lambda frame, event, _: entered.append((event, frame.f_code.co_name)))
    try:
        model.optimize()
    finally:
        sys.setprofile(None)
    calls = plugins.heuristic.stats.calls
    assert 2 < calls < 20
    assert either_path != "compiled" or entered.count(("call", "heurexec")) < 100


def test_maximisation_with_an_offset(either_path):
    models = [random_mip(3, size=40) for _ in range(2)]
    for model in models:
        model.setObjective(100 - model.getObjective(), "maximize")
    plugins = gp.enable(models[0], strict=True)
    assert answer_of(models[0]) == answer_of(models[1])
    assert plugins.heuristic.stats.solutions > 0


class AtMostOne(Conshdlr):
    """A lazy constraint, which the search cannot see."""

    def verdict(self, solution):
        return sum(self.model.getSolVal(solution, var) for var in self.x) < 1.5

    def conscheck(self, constraints, solution, *flags):
        return {
            "result": SCIP_RESULT.FEASIBLE if self.verdict(solution) else SCIP_RESULT.INFEASIBLE
        }

    def consenfolp(self, *arguments):
        if self.verdict(None):
            return {"result": SCIP_RESULT.FEASIBLE}
        self.model.addCons(quicksum(self.x) <= 1)
        return {"result": SCIP_RESULT.CONSADDED}

    def conslock(self, constraint, locktype, up, down):
        for var in self.x:
            self.model.addVarLocks(var, up + down, up + down)


def test_scip_rejects_what_breaks_an_unseen_constraint(either_path):
    model, lazy = quiet_model(), AtMostOne()
    lazy.x = [model.addVar(vtype="B", obj=-cost) for cost in range(1, 9)]
    model.addCons(quicksum(lazy.x) <= 5)
    model.includeConshdlr(lazy, "lazy", "", enfopriority=-1, chckpriority=-1, needscons=False)
    model.setParam("misc/usesymmetry", 0)
    plugins = gp.enable(model, strict=True)
    assert (answer_of(model).optimum, plugins.heuristic.stats.calls > 0) == (-8, True)
    model.freeProb()


def test_it_searches_a_continuous_model_with_sos_constraints(compiled):
    models = [quiet_model() for _ in range(2)]
    for model in models:
        x = [model.addVar(ub=9, obj=1 + 7 * j % 11) for j in range(12)]
        for first in range(0, 12, 3):
            model.addConsSOS1(x[first : first + 3])
        model.addCons(quicksum((1 + j % 5) * var for j, var in enumerate(x)) == 77)
    plugins = gp.enable(models[0], strict=True)
    assert answer_of(models[0]) == answer_of(models[1])
    assert plugins.heuristic.stats.solutions > 0


def test_counting_is_left_alone(either_path):
    model = quiet_model()
    x = [model.addVar(vtype="B", obj=1) for _ in range(6)]
    model.addCons(quicksum(x) == 3)
    model.setParamsCountsols()
    plugins = gp.enable(model, strict=True, probing=True, backoff=False)
    model.count()
    assert (model.getNCountedSols(), plugins.heuristic.stats.calls, plugins.stats.calls) == (
        20,
        0,
        0,
    )


@pytest.mark.parametrize(
    ("search", "change"),
    [
        (False, lambda model: None),
        (False, lambda model: model.setHeuristics(SCIP_PARAMSETTING.AGGRESSIVE)),
        (True, lambda model: model.setHeuristics(SCIP_PARAMSETTING.OFF)),
        (True, lambda model: model.setParam("constraints/benders/active", True)),
        (True, lambda model: model.relax()),
    ],
    ids=["keyword", "keyword and emphasis", "heuristics off", "Benders", "LP"],
)
def test_stays_out(search, change):
    model = random_mip(3, size=20)
    plugins = gp.enable(model, strict=True, search=search)
    change(model)
    assert (answer_of(model).status, plugins.heuristic.stats.calls) == ("optimal", 0)


def test_stays_out_where_heuristics_were_off_before_enable(either_path):
    model = random_mip(3, size=20)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    plugins = gp.enable(model, strict=True)
    assert (answer_of(model).status, plugins.heuristic.stats.calls) == ("optimal", 0)


def test_without_a_solution_a_small_model_soon_goes_to_presolving():
    budget, gains = Budget(), [0.0] * Budget().steps_before_short_presolving
    cases = (100, False), (100, True), (budget.small, False)
    goes_on = [has_further_step(budget, gains, size, False, done) for size, done in cases]
    assert goes_on == [False, True, True]
