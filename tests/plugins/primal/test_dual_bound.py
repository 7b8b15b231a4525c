"""Our dual bound in SCIP: in the user's scale, at any stop, and as the end of a solve."""

from dataclasses import replace

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, quicksum

import scip_gpuprop as gp
from scip_gpuprop.libscip import api
from scip_gpuprop.plugins.primal.budget import Budget

from ...support.mips import answer_of, quiet_model, random_mip
from ...support.programs import call_at
from ...workers.helpers import HURRIED, WITHOUT_TASKS, solve_of, until

LONG_LP = Budget(least_lp=0, bound_share_of_the_lp=1000, bound_passes=10_000)
"""Every first LP looks long."""
AT_ONCE = replace(WITHOUT_TASKS, large=0, large_before_presolving=0)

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
    call_at(model, "propexec", wait_as_a_long_lp_would)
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
