from itertools import pairwise

import pytest
from pyscipopt import SCIP_EVENTTYPE

import scip_gpuprop as gp
from scip_gpuprop.libscip.clock import tick_of

from ...support.mips import market_split, random_mip


def assert_it_leads_to_the_answer(history, model):
    sign = -1 if model.getObjectiveSense() == "maximize" else 1
    assert all(
        a.seconds <= b.seconds and sign * a.objective > sign * b.objective
        for a, b in pairwise(history)
    )
    assert history[0].seconds >= 0
    assert history[-1].seconds <= model.getSolvingTime() + tick_of(model)
    assert history[-1].objective == pytest.approx(model.getObjVal(), rel=1e-12)


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_it_is_in_the_users_terms(either_path, sense):
    model = random_mip(3, size=40)
    model.setObjective(7.5 + 10 * model.getObjective(), sense)
    plugins = gp.enable(model, strict=True)
    assert plugins.history == []
    model.optimize()
    assert all(isinstance(each, gp.Improvement) for each in plugins.history)
    assert_it_leads_to_the_answer(plugins.history, model)


def test_it_has_each_best_solution_of_scips(either_path):
    def note(model, event):
        values.append(model.getSolObjVal(model.getBestSol()))

    model, values = market_split(), []
    model.attachEventHandlerCallback(note, [SCIP_EVENTTYPE.BESTSOLFOUND])
    plugins = gp.enable(model, strict=True, search=False)
    model.optimize()
    assert len(values) > 2
    assert [each.objective for each in plugins.history] == values


def test_a_new_solve_begins_with_the_solution_that_scip_has_kept(either_path):
    model = market_split()
    plugins = gp.enable(model, strict=True)
    model.optimize()
    first = plugins.history
    model.freeTransform()
    assert plugins.history == first
    model.optimize()
    assert [each.objective for each in plugins.history] == [first[-1].objective]


def test_it_is_empty_for_an_infeasible_model(either_path):
    model = market_split()
    model.addCons(model.getVars()[0] >= 2)
    plugins = gp.enable(model, strict=True)
    model.optimize()
    assert (model.getStatus(), plugins.history) == ("infeasible", [])


def test_each_reoptimisation_has_its_own(either_path):
    model = random_mip(3, size=20)
    model.enableReoptimization()
    plugins = gp.enable(model, strict=True)
    model.optimize()
    model.freeReoptSolve()
    model.chgReoptObjective(sum(model.getVars()[:8]) + 0, "maximize")
    model.optimize()
    assert_it_leads_to_the_answer(plugins.history, model)


def test_getval_in_a_callback_still_reads_the_lp(either_path):
    def compare(model, event):
        if model.getNSols():
            agreements.append(all(model.getVal(var) == model.getSolVal(None, var) for var in x))

    outcomes = []
    for is_enabled in (False, True):
        model, agreements = market_split(), []
        x = model.getVars()
        model.attachEventHandlerCallback(compare, [SCIP_EVENTTYPE.LPSOLVED])
        if is_enabled:
            gp.enable(model, strict=True)
        model.optimize()
        outcomes.append(set(agreements))
    assert outcomes[0] == outcomes[1] != set()


def test_each_entry_names_its_finder(either_path):
    model = market_split()
    plugins = gp.enable(model, strict=True)
    model.optimize()
    finders = {each.method for each in plugins.history} - {"relaxation"}
    assert "gpusearch" in finders
    assert all(f"heuristics/{name}/freq" in model.getParams() for name in finders)
    model.freeTransform()
    model.optimize()
    assert [each.method for each in plugins.history] == ["start"]
