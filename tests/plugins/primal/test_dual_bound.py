"""Our dual bound in SCIP: in the user's scale, at any stop, and as the end of a solve."""

from dataclasses import replace

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, quicksum

import scip_gpuprop as gp
from scip_gpuprop.backends.choice import log_once
from scip_gpuprop.libscip import api
from scip_gpuprop.plugins.primal.budget import Budget

from ...support.mips import answer_of, quiet_model, random_mip
from ...support.programs import call_at
from ...workers.helpers import HURRIED, NO_SEARCH, WITHOUT_TASKS, end_workers, solve_of, until

LONG_LP = Budget(least_lp=0, bound_share_of_the_lp=1000, bound_passes=10_000)
"""Every first LP looks long."""
AT_ONCE = replace(WITHOUT_TASKS, large=0, large_before_presolving=0)
NOT_A_USERS = "gpuprogress"
"""The name for a plugin that only looks on, as the live display does."""

each_scale = pytest.mark.parametrize(("factor", "offset"), [(1, 0), (6, 500), (-0.25, -70)])


def cover(factor=1, offset=0):
    """A negative factor maximises. SCIP divides the costs by their common divisor."""
    rng, model = np.random.default_rng(3), quiet_model()
    x = [model.addVar(vtype="B") for _ in range(60)]
    for _ in range(90):
        model.addCons(quicksum(x[j] for j in rng.choice(60, 6, replace=False)) >= 1)
    cost = quicksum(
        factor * int(c) * var for c, var in zip(rng.integers(10, 20, 60), x, strict=True)
    )
    model.setObjective(cost + offset, "maximize" if factor < 0 else "minimize")
    return model


@pytest.fixture(scope="module")
def values():
    """Of the LP, and of the optimum."""
    relaxed = cover()
    relaxed.relax()
    return answer_of(relaxed).optimum, answer_of(cover()).optimum


def assert_has_our_bound(model, values, factor, offset):
    assert 0.9 * values[0] <= (model.getDualbound() - offset) / factor <= values[1] + 1e-9
    assert model.checkSol(model.getBestSol(), original=True)


@each_scale
def test_on_one_thread_it_meets_the_gap_before_the_first_lp(values, factor, offset):
    model, again = cover(factor, offset), cover(factor, offset)
    for each in (model, again):
        each.setParam("limits/absgap", 0.4 * values[0] * abs(factor))
        solve_of(each, budget=LONG_LP, threads=1)[0].run()
    assert (model.getStatus(), model.getNLPIterations()) == ("gaplimit", 0)
    assert_has_our_bound(model, values, factor, offset)
    assert (model.getObjVal(), model.getGap()) == (again.getObjVal(), again.getGap())
    model.resetParam("limits/absgap")
    gp.optimize(model)
    assert model.getObjVal() == pytest.approx(factor * values[1] + offset)


@each_scale
@pytest.mark.parametrize("place", ["presolexec", "presolexitpre", "NODEFOCUSED"])
def test_a_workers_bound_is_handed_over_at_a_stop(values, factor, offset, place):
    def is_near():
        bounds = solve.progress() and solve.dual_bounds()[1]
        return bounds and (bounds[-1][1] - offset) / factor > 0.95 * values[0]

    def stop():
        until(is_near)
        model.interruptSolve()

    model = cover(factor, offset)
    call_at(model, place, stop)
    solve, _ = solve_of(model, AT_ONCE)
    solve.run()
    assert model.getStatus() == "userinterrupt"
    assert_has_our_bound(model, values, factor, offset)


@each_scale
def test_a_worker_ends_the_first_lp_at_the_gap(values, factor, offset, monkeypatch):
    def wait_as_a_long_lp_would():
        if solve._background._interrupter:
            is_due.append(True)
            until(lambda: api.is_stopped(model))

    model, is_due = cover(factor, offset), []
    model.setParam("limits/absgap", 0.4 * values[0] * abs(factor))
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    solve, _ = solve_of(model, AT_ONCE)
    genuine = solve._background._gap_result
    monkeypatch.setattr(solve._background, "_gap_result", lambda: genuine() if is_due else None)
    call_at(model, "propexec", wait_as_a_long_lp_would, NOT_A_USERS)
    solve.run()
    assert (model.getStatus(), solve._background.has_interrupted) == ("gaplimit", True)
    assert_has_our_bound(model, values, factor, offset)


@pytest.mark.parametrize("threads", [1, 2])
def test_at_a_gap_the_optimum_lies_between_scips_two_values(threads):
    for seed in range(15):
        model, expected = random_mip(seed, 25), answer_of(random_mip(seed, 25))
        model.setParam("limits/gap", 0.1)
        parameters = replace(HURRIED, large=0, large_before_presolving=0)
        solve_of(model, parameters, LONG_LP, threads)[0].run()
        if expected.status == "optimal":
            assert model.getDualbound() - 1e-6 <= expected.optimum <= model.getObjVal() + 1e-6
            assert model.getGap() <= 0.1
        else:
            assert model.getStatus() == expected.status


def test_the_gap_does_not_end_presolving_before_the_user_has_added_a_row():
    def wait_for_the_gaps_task():
        background = solve._background
        until(lambda: not background._has_gap_task or background._gap_result())

    def add_row():
        if not rows:
            rows.append(model.addCons(quicksum(x) >= 40))

    model, rows = cover(), []
    model.setParams({f"misc/allow{kind}dualreds": False for kind in ("strong", "weak")})
    model.setParams({"limits/gap": 0.5, "heuristics/trivial/freq": -1})
    x = model.getVars()
    call_at(model, "presolexec", wait_for_the_gaps_task, NOT_A_USERS)
    call_at(model, "NODEFOCUSED", add_row)
    solve, _ = solve_of(model, AT_ONCE)
    solve.run()
    assert sum(map(model.getVal, x)) >= 40 - 1e-6


def interrupters_at(place, model):
    model.setParams({"limits/gap": 1e-4, "limits/nodes": 1})
    seen, parameters = [], replace(AT_ONCE, work_between_calls=10**12)
    call_at(model, place, lambda: seen.append(bool(solve._background._interrupter)), NOT_A_USERS)
    solve, _ = solve_of(model, parameters, NO_SEARCH)
    solve.run()
    return set(seen)


def test_only_the_first_lp_is_interrupted():
    assert True in interrupters_at("propexec", cover())
    assert interrupters_at("sepaexeclp", cover()) == {False}


def test_nothing_is_interrupted_for_a_solution_that_the_objective_limit_may_refuse(values):
    model = cover()
    model.setObjlimit(values[1] - 1)
    assert interrupters_at("propexec", model) == {False}


def test_scip_never_waits_for_the_gaps_task():
    model = cover()
    model.setParams({"limits/gap": 1e-4, "limits/nodes": 1, "limits/time": 20})
    solve_of(model, replace(HURRIED, large=0))[0].run()
    assert model.getStatus() != "timelimit"


def test_where_no_worker_can_start_the_bound_is_that_of_one_thread(values):
    model = cover()
    x = model.getVars()
    model.addCons(x[0] * x[1] + x[2] * x[3] <= 1)
    model.setParam("limits/nodes", 1)
    solve, plugins = solve_of(model, AT_ONCE, LONG_LP)
    solve.run()
    assert not solve.has_workers
    assert plugins.heuristic.history.dual_bounds[-1][1] >= 0.9 * values[0]


def test_a_worker_without_its_gpu_goes_on_and_says_so(compiled, values, monkeypatch, caplog):
    def stop_at_a_bound():
        until(lambda: solve.progress() and "goes on with the CPU" in caplog.text)
        until(
            lambda: solve.progress() and any(b > values[0] / 2 for _, b in solve.dual_bounds()[1])
        )
        model.interruptSolve()

    end_workers()
    log_once.cache_clear()
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    model = cover()
    call_at(model, "presolexec", stop_at_a_bound)
    solve, _ = solve_of(model, AT_ONCE)
    model.setParam("heuristics/gpusearch/backend", "cuda")
    solve.run()
    end_workers()
    assert model.getDualbound() > values[0] / 2
    assert "crashed" not in caplog.text
