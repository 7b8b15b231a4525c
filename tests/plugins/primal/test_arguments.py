"""The limits and the start of `gp.optimize`."""

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.libscip.settings import limited

from ...support.mips import answer_of, lots, quiet_model
from ...support.programs import Lazy, Row, knapsacks


def limits_of(model):
    return {name: value for name, value in model.getParams().items() if name.startswith("limits/")}


def test_the_limits_hold_for_one_call():
    model = knapsacks(1)
    model.setParams({"limits/time": 500, "limits/gap": 1e-9})
    gp.enable(model, threads=1, strict=True)
    before = limits_of(model)
    for limit, status in (({"time_limit": 0}, "timelimit"), ({"gap": 9}, "gaplimit")):
        gp.optimize(model, **limit)
        assert (model.getStatus(), limits_of(model)) == (status, before)
    gp.optimize(model, time_limit=np.inf)
    assert answer_of(model) == answer_of(knapsacks(1))


def test_the_time_limit_counts_from_the_call_and_a_callback_may_replace_it():
    model = knapsacks(1)
    model.presolve()
    with limited(model, 5, None):
        assert model.getParam("limits/time") == model.getSolvingTime() + 5
        model.setParam("limits/time", 77)
    assert model.getParam("limits/time") == 77


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"time_limit": -1}, "time_limit must be a number at least 0"),
        ({"gap": "1%"}, "gap must be a number"),
        ({"start": {"sofas": 1}}, "no variable 'sofas'"),
        ({"start": {"setup0": np.inf}}, "'setup0'.* is infinite"),
        ({"start": [1, 2]}, "start"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        gp.optimize(lots(), **arguments)


def test_a_start_needs_a_model_that_is_not_transformed():
    model = lots()
    gp.optimize(model, threads=1, start={}, gap=9)
    with pytest.raises(ValueError, match="too late for a start: call freeTransform"):
        gp.optimize(model, start={"setup0": 1})


def first_solution(model, start):
    model.setParam("limits/solutions", 1)
    plugins = gp.optimize(model, start=start, threads=1, strict=True)
    assert plugins.history[0].method == "start"
    return {var.name: model.getVal(var) for var in model.getVars()}


def best_with(values):
    model = lots()
    for var in model.getVars():
        if var.name in values:
            model.addCons(var == values[var.name])
    model.optimize()
    return pytest.approx(model.getObjVal())


def test_a_partial_start_keeps_its_values_and_gets_the_best_rest(either_path):
    model, start = lots(), {"setup0": 1, "setup1": 1, "make1": 45.5}
    values = first_solution(model, start)
    assert {name: values[name] for name in start} == pytest.approx(start)
    assert model.getObjVal() == best_with(start) != best_with({})


def test_only_values_that_fail_are_freed(compiled):
    model, kept = lots(), {"setup0": 1, "setup1": 1, "setup2": 1}
    values = first_solution(model, kept | {"make0": 1})
    assert {name: values[name] for name in kept} == pytest.approx(kept)
    assert model.getObjVal() == best_with(kept)


def test_a_whole_start_needs_no_time(either_path, tmp_path):
    solved, path = lots(), tmp_path / "a.sol"
    solved.optimize()
    solved.writeBestSol(str(path))
    for start in (path, [solved.getVal(var) for var in solved.getVars()]):
        gp.optimize(model := lots(), start=start, time_limit=0, search=False)
        assert model.getObjVal() == pytest.approx(solved.getObjVal())


def test_the_solutions_of_an_earlier_solve_do_not_crowd_a_start_out(compiled):
    model = lots()
    model.setParam("limits/maxorigsol", 1)
    gp.optimize(model, threads=1, strict=True)
    model.freeTransform()
    model.addCons(sum(var for var in model.getVars() if var.name.startswith("setup")) >= 9)
    first_solution(model, {"setup0": 1})
    assert model.getParam("limits/maxorigsol") == 1


def test_any_number_of_starts_may_end_as_hints():
    model = lots()
    model.setParam("limits/maxorigsol", 1)
    for _ in range(3):
        with pytest.warns(UserWarning, match="as a hint"):
            gp.optimize(model, start={"setup0": 1}, time_limit=0, threads=1)
        model.freeTransform()


def test_a_series_is_taken_by_its_names():
    pandas = pytest.importorskip("pandas")
    solved = lots()
    solved.optimize()
    start = pandas.Series({var.name: solved.getVal(var) for var in reversed(solved.getVars())})
    gp.optimize(model := lots(), start=start, time_limit=0, search=False)
    assert model.getObjVal() == pytest.approx(solved.getObjVal())


@pytest.mark.filterwarnings("ignore:.*as a hint")
def test_a_start_is_not_completed_far_out_on_a_ray():
    model = quiet_model()
    x, y = model.addVar("x", "I", ub=7), model.addVar("y", obj=-1)
    model.addCons(x <= y)
    plugins = gp.optimize(model, start={"x": 1}, threads=1)
    assert model.getStatus() == "unbounded"
    assert all(each.objective > -1e8 for each in plugins.history if each.method == "start")


def test_a_start_does_not_pass_a_constraint_handler_by():
    model = quiet_model()
    x = [model.addVar(vtype="B", obj=-cost) for cost in (1, 2, 3)]
    model.includeConshdlr(Lazy(Row([1] * 3, 1), x), "lazy", "", -1, -1, -(10**7), needscons=False)
    gp.optimize(model, start=[1, 1, 1], threads=1, strict=True)
    assert model.getObjVal() == -3
    model.freeProb()


@pytest.mark.parametrize(("rate", "is_completed"), [(None, True), (0.5, False)])
def test_a_partial_solution_of_scips_is_completed(compiled, rate, is_completed):
    model, name = lots(), "heuristics/completesol/maxunknownrate"
    model.setParam(name, rate := rate or model.getParam(name))
    start = model.createPartialSol()
    model.setSolVal(start, model.getVars()[1], 1)
    model.addSol(start)
    gp.optimize(model, threads=1, search=False, gap=9)
    finders = [each.method for each in gp.optimize(model, gap=9).history]
    assert ("completesol" in finders, model.getParam(name)) == (is_completed, rate)
