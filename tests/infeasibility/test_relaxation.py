import pytest

import scip_gpuprop as gp
from scip_gpuprop.bench.infeasible import roster
from scip_gpuprop.files.reading import read_model
from scip_gpuprop.infeasibility.limits import Limits
from scip_gpuprop.infeasibility.plan import details_of
from scip_gpuprop.infeasibility.reading import system_of
from scip_gpuprop.infeasibility.relaxation import Relaxing, weights_of

from ..support.problems import INF


def relax_with(source, solve):
    system = system_of(source)
    return Relaxing(system, weights_of(system, None), Limits(), solve).run()


def test_the_model_stays_as_it_is(examples):
    model = read_model(examples / "ward/roster.lp")
    before = model.getNVars(), model.getNConss(), model.getStage(), model.getParams()
    plan = gp.relax(model, {"cover_*": 1, "cover_5": 0.25}, threads=1)
    assert (plan.status, plan.violations, plan.cost) == ("optimal", {"cover_5": 2}, 0.5)
    assert (model.getNVars(), model.getNConss(), model.getStage(), model.getParams()) == before


def test_a_parity_is_proven_least_without_cuts_or_branching():
    def solve(model):
        model.setParams({"limits/nodes": 1, "separating/maxroundsroot": 0})
        gp.optimize(model, threads=1)

    plan = relax_with(roster(12, "parity"), solve)
    assert (plan.status, plan.cost, len(plan.violations)) == ("optimal", 1, 1)


def test_a_feasible_model_gets_its_optimum(examples):
    plan = gp.relax(examples / "depots.mps", threads=1)
    assert (plan.status, plan.violations, plan.cost) == ("optimal", {}, 0)
    assert str(plan) == "The plan breaks no row.\nIts objective is 240, the best at this violation."


def test_an_unbounded_objective_keeps_the_plan():
    problem = gp.Problem([[1, 0], [1, 0]], [3, 0], [INF, 1], 0, INF, objective=[0, -1], offset=5)
    plan = gp.relax(problem, "r0", threads=1)
    assert (plan.status, plan.violations, plan.objective) == ("optimal", {"r0": 2}, 5)
    assert "unbounded" in str(plan)


def test_a_stop_keeps_the_plan_and_claims_no_more_than_is_proven(examples):
    def first_solution(model):
        model.setParam("limits/solutions", 1)
        model.optimize()

    def interrupted_later(model):
        if solves:
            raise KeyboardInterrupt
        solves.append(model.optimize())

    plan, solves = relax_with(examples / "ward/roster.lp", first_solution), []
    assert (plan.status, plan.cost > 2, "not proven least" in str(plan)) == ("feasible", True, True)
    plan = relax_with(examples / "ward/roster.lp", interrupted_later)
    assert (plan.status, plan.cost, details_of(plan).is_interrupted) == ("optimal", 2, True)
    assert "not proven best" in str(plan)
    plan = gp.relax(examples / "ward/roster.lp", time_limit=0)
    assert (plan.status, plan.values, plan.cost) == ("limit", None, None)


def test_a_keyboard_interrupt_out_of_the_solve_keeps_its_plan(examples):
    def interrupted(model):
        model.setParam("limits/solutions", 1)
        model.optimize()
        raise KeyboardInterrupt

    plan = relax_with(examples / "ward/roster.lp", interrupted)
    assert (plan.status, details_of(plan).is_interrupted) == ("feasible", True)


def test_the_objective_is_not_bought_with_more_violation():
    def with_room(model):
        """As SCIP's tolerance may, it lets the cost exceed the least by a ten-millionth."""
        if model.getObjectiveSense() == "maximize":
            budget = model.getConss()[-1]
            model.chgRhs(budget, model.getRhs(budget) * (1 + 1e-7))
        model.optimize()

    problem = gp.Problem(
        [[1, 0], [0, 1]], [1e8, -INF], [INF, 1], 0, [0, 99], objective=[0, 1], maximize=True
    )
    plan = relax_with(problem, with_room)
    assert (plan.status, plan.violations) == ("optimal", {"r0": 1e8})
    assert "not proven best" in str(plan)


def test_weights_that_are_too_far_apart(examples):
    with pytest.raises(ValueError, match="may differ by a factor"):
        gp.relax(examples / "ward/roster.lp", {"cover_*": 1e12, "wish_*": 1e-12})


@pytest.mark.parametrize("weight", [0, -1, float("nan"), INF, "2"])
def test_bad_weights(examples, weight):
    with pytest.raises(ValueError, match=r"the weight of 'cover_\*'"):
        gp.relax(examples / "ward/roster.lp", {"cover_*": weight})
