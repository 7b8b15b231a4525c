"""What `search` takes and gives besides a problem and a point."""

import pickle

import numpy as np
import pyscipopt
import pytest

import scip_gpuprop as gp

from ..support.mips import market_split, quiet_model

LIMITS = {"max_work": 10**6, "threads": 1}


def knapsack(maximize):
    random, sign = np.random.default_rng(0), 1 if maximize else -1
    weights = random.integers(10, 99, (5, 60))
    values = sign * (weights.mean(axis=0) + random.random(60) * 20)
    room = weights.sum(axis=1) // 3
    return gp.Problem(weights, -np.inf, room, 0, 1, True, objective=values, maximize=maximize)


def values_of(found):
    return [each.objective for each in found.history]


def test_the_callback_hears_of_each_solution_and_cannot_harm_it():
    problem, heard = knapsack(True), []

    def listen(x, improvement):
        heard.append((problem.objective @ x, improvement))
        x[:] = 7

    found, unwatched = gp.search(problem, **LIMITS, callback=listen), gp.search(problem, **LIMITS)
    assert len(heard) > 2
    assert heard == [(pytest.approx(each.objective), each) for each in found.history]
    assert (values_of(found), found.x.tolist()) == (values_of(unwatched), unwatched.x.tolist())


@pytest.mark.parametrize("threads", [1, 2])
def test_the_callback_stops_the_search(threads):
    answers = iter([None, True])
    found = gp.search(knapsack(True), 3600, threads=threads, callback=lambda *_: next(answers))
    assert (found.status, len(found.history), found.interrupted) == ("feasible", 2, False)


def test_exceptions_in_the_callback():
    def interrupt(x, improvement):
        raise KeyboardInterrupt

    found = gp.search(knapsack(True), 3600, callback=interrupt)
    assert (found.interrupted, len(found.history)) == (True, 1)
    with pytest.raises(ZeroDivisionError):
        gp.search(knapsack(True), 3600, callback=lambda *_: 1 / 0)


@pytest.mark.parametrize("maximize", [False, True])
def test_the_search_stops_at_the_target_and_not_before(maximize):
    problem = knapsack(maximize)
    values = values_of(gp.search(problem, **LIMITS))
    assert len(values) > 2
    for target in (values[1], (values[0] + values[1]) / 2):
        assert values_of(gp.search(problem, **LIMITS, target=target)) == values[:2]
    assert values_of(gp.search(problem, **LIMITS, target=2 * values[-1])) == values


@pytest.mark.parametrize(("scale", "offset"), [(1, 1e12), (1, -1e12), (1e-9, 1)])
def test_an_offset_does_not_blur_the_target(scale, offset):
    problem = gp.Problem([[1, 1]], 0, 9, 0, 9, True, objective=-scale, offset=offset)
    target = offset - scale
    found = gp.search(problem, **LIMITS, start=[0, 0], target=target)
    assert (found.history[0].objective, found.objective <= target) == (offset, True)


def test_a_path_gives_values_by_name(examples, tmp_path):
    (tmp_path / "a.sol").write_text("chairs 6\ntables 3\nrent_lathe 1\n")
    for path in (examples / "workshop.lp", str(examples / "workshop.lp")):
        found = gp.search(path, **LIMITS, start=tmp_path / "a.sol")
        assert found.values == {"chairs": 8, "tables": 3, "rent_lathe": 1, "overtime": 0}
        assert found.history[0].objective == 105
    assert pickle.loads(pickle.dumps(found)).values == found.values
    assert gp.search(examples / "overbooked.lp").values is None


@pytest.mark.parametrize("stage", ["problem", "presolve", "optimize"])
def test_a_model_is_searched_as_it_was_stated_and_left_as_it_is(stage):
    model = market_split(size=10)
    getattr(model, stage, lambda: None)()
    before = model.getStage(), model.getParams(), model.getNSols()
    found = gp.search(model, **LIMITS)
    assert (model.getStage(), model.getParams(), model.getNSols()) == before
    twin = market_split(size=10)
    point = twin.createSol()
    for variable in twin.getVars():
        point[variable] = found.values[variable.name]
    assert twin.checkSol(point, original=True)
    assert twin.getSolObjVal(point) == pytest.approx(found.objective)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["product", "SOS1", "indicator"])
def test_scip_checks_all_of_a_model_and_its_log_stays_on(kind, capfd):
    model = pyscipopt.Model()
    x, y = (model.addVar(name, "B") for name in "xy")
    model.addCons(x + y >= 1)
    model.setObjective(2 * x + y, "maximize")
    if kind == "product":
        model.addCons(x * y <= 0)
    elif kind == "SOS1":
        model.addConsSOS1([x, y])
    else:
        model.addConsIndicator(y <= 0, x)
    gp.enable(model)
    found = gp.search(model, **LIMITS, start={"x": 0, "y": 1})
    assert found.objective in (1, 2)
    assert capfd.readouterr() == ("", "")
    model.optimize()
    assert model.getObjVal() == 2
    assert "SCIP Status" in capfd.readouterr().out


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"max_work": 0}])
def test_a_feasible_start_needs_neither_time_nor_work(limit):
    problem = gp.Problem([[2, 3]], -np.inf, 7, 0, 9, True, objective=[1, 2], maximize=True)
    found = gp.search(problem, **limit, start=[2, 1])
    assert (found.status, found.values, found.objective) == ("feasible", {"x0": 2, "x1": 1}, 4)
    assert [each.method for each in found.history] == ["start"]
    for other in ([2, 2], [2, np.nan]):
        assert gp.search(problem, **limit, start=other).status == "limit"


def test_a_feasible_start_outlasts_presolving_that_does_not_see_a_constraint():
    model = quiet_model()
    x, y = model.addVar(ub=3, obj=-1), model.addVar(ub=7, obj=-2)
    model.addCons(x * y <= 2)
    assert gp.search(model, **LIMITS, start=[1, 2]).history[0].objective == -5
    assert gp.search(model, time_limit=0, start=[2, 2]).x is None


def test_a_start_that_breaks_a_problems_logic_is_no_solution(compiled):
    model = quiet_model()
    model.addConsSOS1([model.addVar(ub=1), model.addVar(ub=1)])
    problem = gp.Problem.from_model(model)
    assert gp.search(problem, time_limit=0, start=[1, 0]).status == "feasible"
    assert gp.search(problem, time_limit=0, start=[1, 1]).status == "limit"


def test_a_constraint_handler_of_the_users_gets_a_warning():
    model = quiet_model()
    model.addVar("x", "B", obj=-1)
    model.includeConshdlr(pyscipopt.Conshdlr(), "subtours", "", needscons=False)
    with pytest.warns(UserWarning, match=r"own constraint handlers \(subtours\)") as caught:
        gp.search(model, **LIMITS)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"problem": [[1]]}, TypeError, "a Problem, a pyscipopt.Model or a path, not list"),
        ({"problem": "gone.lp"}, gp.ReadError, "no such file"),
        ({"callback": 3}, TypeError, "callback must be a function"),
        ({"target": float("nan")}, ValueError, "target must be"),
        ({"target": "7"}, ValueError, "target must be"),
    ],
)
def test_bad_arguments(arguments, error, cause):
    with pytest.raises(error, match=cause):
        gp.search(**{"problem": knapsack(True), **arguments})
