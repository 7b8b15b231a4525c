"""The pending solution: when SCIP gets it, and when not."""

import signal

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, SCIP_STAGE, Model, quicksum

import scip_gpuprop as gp
from scip_gpuprop.plugins import presolver
from scip_gpuprop.plugins.primal.incumbents import Incumbents

from ...support.mips import answer_of, quiet_model, statistics_row
from ...support.programs import STOPS, Lazy, Row, call_at, knapsacks


def covering(seed=0, size=14):
    rng, model = np.random.default_rng(seed), quiet_model()
    x = [model.addVar(vtype="B", obj=int(cost)) for cost in rng.integers(1, 60, size)]
    for _ in range(size // 3):
        terms = (int(rng.integers(1, 10)) * x[j] for j in rng.choice(size, 7, replace=False))
        model.addCons(quicksum(terms) >= 9)
    model.addCons(quicksum(x) <= size - 3)
    return model


def assert_it_has_ours(model, plugins, status):
    assert (model.getStatus(), model.getNSols() > 0) == (status, True)
    assert model.checkSol(model.getBestSol(), original=True)
    assert plugins.heuristic.stats.solutions == 1
    assert plugins.history[-1].objective == pytest.approx(model.getObjVal())


def test_the_presolved_problem_keeps_its_optimum(either_path, tmp_path):
    for seed in range(12):
        model, again = covering(seed), quiet_model()
        plugins = gp.enable(model, strict=True)
        model.presolve()
        if model.getStage() == SCIP_STAGE.PRESOLVED:
            assert (plugins.heuristic.stats.calls, plugins.heuristic.stats.solutions) == (1, 0)
        model.writeProblem(str(tmp_path / "presolved.cip"), trans=True, verbose=False)
        again.readProblem(str(tmp_path / "presolved.cip"))
        assert answer_of(again) == answer_of(covering(seed)), seed


def test_the_history_has_it_from_before_presolving(compiled, monkeypatch):
    def note_time(*arguments):
        began.append(plugins.heuristic.history.clock.read(model))
        return genuine(*arguments)

    model, began, genuine = covering(size=60), [], presolver.Prepared
    monkeypatch.setattr(presolver, "Prepared", note_time)
    plugins = gp.enable(model, strict=True)
    model.optimize()
    assert plugins.history[0].seconds <= began[0]


@pytest.mark.parametrize(
    ("place", "solve"),
    [(place, gp.optimize) for place in [*STOPS, "heurexec"]]
    + [(place, Model.optimize) for place in ("presolexec", "presolexitpre", "propexitpre")],
)
def test_an_interrupt_from_a_callback_gets_it(either_path, place, solve):
    model = knapsacks(1)
    model.setParam("heuristics/trivial/freq", -1)
    plugins = gp.enable(model, threads=1, strict=True)
    call_at(model, place, model.interruptSolve)
    solve(model)
    assert_it_has_ours(model, plugins, "userinterrupt")
    model.freeProb()


def run_out_of_time(model):
    model.setParam("limits/time", model.getSolvingTime() + 1e-4)
    while model.getSolvingTime() < model.getParam("limits/time"):
        pass


each_stop = pytest.mark.parametrize(
    ("stop", "status"),
    [
        (run_out_of_time, "timelimit"),
        (lambda model: signal.raise_signal(signal.SIGINT), "userinterrupt"),
    ],
    ids=["time limit", "Ctrl-C"],
)


@each_stop
@pytest.mark.parametrize(
    ("module", "name"),
    [(presolver, "Prepared"), (Incumbents, "hold")],
    ids=["in presolving", "in the search"],
)
def test_a_limit_gets_it_and_the_solve_can_go_on(
    either_path, monkeypatch, module, name, stop, status
):
    def stop_once(*arguments):
        monkeypatch.setattr(module, name, genuine)
        stop(model)
        return genuine(*arguments)

    model, genuine = knapsacks(1), getattr(module, name)
    monkeypatch.setattr(module, name, stop_once)
    plugins = gp.enable(model, strict=True)
    model.optimize()
    assert model.getStage() == SCIP_STAGE.PRESOLVING
    assert_it_has_ours(model, plugins, status)
    model.resetParam("limits/time")
    model.optimize()
    assert answer_of(model) == answer_of(knapsacks(1))


def test_it_comes_before_scips_slow_heuristics(either_path):
    """A limit that falls in one of those ends the solve with no further call."""
    model = covering(size=60)
    model.setParams({"heuristics/trivial/freq": -1, "limits/solutions": 1})
    plugins = gp.enable(model, strict=True)
    model.optimize()
    assert_it_has_ours(model, plugins, "sollimit")
    assert statistics_row(model, "Primal Heuristics", "locks")["Calls"] == 0


def test_an_exception_from_a_signal_in_the_search_leaves_it_with_scip(either_path, monkeypatch):
    def hold_and_raise(*arguments):
        genuine(*arguments)
        raise KeyboardInterrupt

    model, genuine = knapsacks(1), Incumbents.hold
    monkeypatch.setattr(Incumbents, "hold", hold_and_raise)
    gp.enable(model, strict=True)
    with pytest.raises(KeyboardInterrupt):
        model.optimize()
    assert model.checkSol(model.getBestSol(), original=True)


def test_one_that_a_later_row_cuts_off_is_repaired_at_a_stop(either_path):
    def add_and_stop():
        model.addCons(quicksum(x) <= 3)
        model.interruptSolve()

    model = knapsacks(1)
    x = model.getVars()
    model.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False})
    plugins = gp.enable(model, strict=True)
    call_at(model, "presolexec", add_and_stop)
    model.optimize()
    assert_it_has_ours(model, plugins, "userinterrupt")
    assert sum(map(model.getVal, x)) < 3.5
    assert len(plugins.history) == 1
    model.freeProb()


def test_presolved_bounds_do_not_push_it_over_a_large_side(either_path):
    """SCIP's presolving takes the row for redundant once its tolerance is three units."""
    model = quiet_model()
    x = [model.addVar(vtype="I", ub=ub, obj=gain) for ub, gain in [(1, -6), (1, -5), (2e6, -4)]]
    y = model.addVar(vtype="I", ub=2e6, obj=1)
    row = 7 * x[0] - 2 * x[1] - 6 * x[2] + 3 * y
    model.addCons(row <= 3000009)
    model.setMaximize()
    gp.enable(model, strict=True)
    model.presolve()
    model.optimize()
    assert (model.getObjVal(), model.getVal(row)) == (1000003, 3000009)


def test_it_counts_where_presolving_solves_the_model(either_path):
    model = quiet_model()
    x, y = (model.addVar(vtype="I", ub=9, obj=cost) for cost in (2, 3))
    model.addCons(x + y == 5)
    plugins = gp.enable(model, strict=True)
    model.optimize()
    assert (model.getNNodes(), plugins.heuristic.stats.solutions) == (0, 1)
    assert plugins.history[-1].objective == model.getObjVal() == 10


def test_heuristics_that_are_turned_off_after_presolving_take_it_along(either_path):
    model = knapsacks(1)
    plugins = gp.enable(model, strict=True)
    model.presolve()
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    assert answer_of(model) == answer_of(knapsacks(1))
    assert plugins.heuristic.stats.solutions == 0


def test_a_model_that_is_dropped_while_it_is_held_is_freed_in_silence(either_path):
    model = knapsacks(1)
    plugins = gp.enable(model, strict=True)
    model.presolve()
    model.setParam("limits/time", 0)
    model.optimize()
    del model
    assert plugins.error is None


def test_a_users_constraint_handler_is_not_asked_before_it_is_ready(either_path):
    class SetUpLate(Lazy):
        def consinitsol(self, constraints):
            self.row = Row([1] * len(self.x), 3)

    models = [knapsacks(1) for _ in range(2)]
    for model in models:
        lazy = SetUpLate(None, model.getVars())
        model.includeConshdlr(lazy, "lazy", "", -1, -1, -(10**7), needscons=False)
        model.setParam("misc/usesymmetry", 0)
    plugins = gp.enable(models[0], strict=True)
    assert answer_of(models[0]) == answer_of(models[1])
    assert max(each.objective for each in plugins.history) == pytest.approx(models[0].getObjVal())
    for model in models:
        model.freeProb()


def solutions_in_presolving(model, monkeypatch):
    def note_solutions(*arguments):
        counts.append(model.getNSols())
        return genuine(*arguments)

    counts, genuine = [], presolver.Prepared
    monkeypatch.setattr(presolver, "Prepared", note_solutions)
    model.setParam("heuristics/trivial/freq", -1)
    gp.optimize(model, threads=1, strict=True)
    model.freeProb()
    return counts[0]


def without_objective():
    model = knapsacks(1)
    model.setObjective(0)
    return model


def test_presolving_gets_it_only_if_it_is_proven_optimal(monkeypatch):
    assert solutions_in_presolving(knapsacks(1), monkeypatch) == 0
    assert solutions_in_presolving(without_objective(), monkeypatch) == 1


@pytest.mark.parametrize(
    "change",
    [
        lambda model: model.setParam("limits/nodes", 0),
        lambda model: model.setParam("limits/solutions", 1),
        lambda model: call_at(model, "NODEFOCUSED", lambda: None),
    ],
    ids=["a pause follows", "it would stop the solve", "a plugin of the user's"],
)
def test_and_even_then_not_always(monkeypatch, change):
    change(model := without_objective())
    assert solutions_in_presolving(model, monkeypatch) == 0


def test_a_limit_on_solutions_stops_where_slacks_can_be_read(either_path):
    model = covering(size=60)
    model.setParams({"heuristics/trivial/freq": -1, "limits/solutions": 1})
    assert_it_has_ours(model, gp.optimize(model, threads=1, strict=True), "sollimit")
    assert model.getStage() == SCIP_STAGE.SOLVING


def test_it_leaves_scip_its_rapid_learning():
    """Branching alone takes thousands of nodes on such an equation."""
    model = quiet_model()
    x, y = model.addVar(vtype="I", lb=-3, ub=97, obj=7.14), model.addVar(vtype="I", obj=1.37)
    model.addCons(4.741 * model.addVar(vtype="I", lb=None) - 3.33 * x - 7.3 * y == -259.477)
    plugins = gp.optimize(model, threads=1, strict=True)
    assert (model.getStatus(), model.getNNodes()) == ("optimal", 1)
    assert plugins.history[0].method == "gpusearch"


@pytest.mark.parametrize("solve", [gp.optimize, Model.optimize])
def test_it_waits_until_the_model_is_known_to_be_bounded(either_path, solve):
    def make(most):
        model = quiet_model()
        x, y, z = (model.addVar(vtype="I", lb=None, obj=cost) for cost in (-3, -2, 0))
        model.addCons(2 * x - 3 * y + z == 1)
        model.addCons(x + 2 * y - 5 * z <= 7)
        model.addCons(3 * x + y + 2 * z <= most)
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParam("limits/nodes", 1)
        return model

    for most, is_taken in ((40, True), (1e20, False)):
        model = make(most)
        plugins = gp.enable(model, threads=1, presolve=False, strict=True)
        solve(model)
        taken = statistics_row(model, "Primal Heuristics", "gpusearch")["Found"]
        assert (bool(plugins.heuristic.history.of_search), taken > 0) == (True, is_taken)
        model.freeProb()
