"""When a solve has workers."""

import os
import signal
import threading
from contextlib import nullcontext

import pytest
from pyscipopt import SCIP_PARAMSETTING, SCIP_STAGE, Model

import scip_gpuprop as gp
from scip_gpuprop.plugins.primal.background import BackgroundParameters

from ...support.mips import answer_of, market_split
from ...support.programs import Lazy, Row, call_at
from ...workers.helpers import (
    EARLY,
    end_workers,
    is_running,
    on_linux,
    shares_memory,
    solve_of,
    until,
    worker_pids,
)


@pytest.fixture(autouse=True)
def _without_idle_workers():
    end_workers()


def one_node_of(model):
    model.setParam("limits/nodes", 1)
    return model


def test_a_short_solve_starts_none():
    solve_of(market_split(), BackgroundParameters(short_solve=1000))[0].run()
    assert worker_pids() == []


def test_a_long_solve_starts_them():
    model = market_split(rows=6, size=50)
    call_at(model, "NODEFOCUSED", lambda: worker_pids() and model.interruptSolve())
    model.setParam("limits/time", 60)
    gp.optimize(model, threads=2, strict=True)
    assert (model.getStatus(), len(worker_pids())) == ("userinterrupt", 1)
    model.freeProb()


def test_plain_optimize_starts_no_worker_and_no_thread():
    model, threads = market_split(rows=6, size=50), set()
    before = set(threading.enumerate())
    call_at(model, "NODEFOCUSED", lambda: threads.update(threading.enumerate()))
    model.setParam("limits/time", 0.5)
    gp.enable(model, threads=2, strict=True)
    model.optimize()
    assert (worker_pids(), threads - before, model.getStatus()) == ([], set(), "timelimit")
    model.freeProb()


def test_a_large_model_starts_them_before_presolving():
    model, seen = one_node_of(market_split()), []
    call_at(model, "presolexec", lambda: seen.append((model.getStage(), len(worker_pids()))))
    solve_of(model, BackgroundParameters(short_solve=1000, large_before_presolving=10))[0].run()
    assert seen[0] == (SCIP_STAGE.PRESOLVING, 1)
    model.freeProb()


def seen_as_scip_begins(model, **keywords):
    """Return the number of workers and the time limit, after the transformation."""
    seen = []
    call_at(
        model,
        "presolinit",
        lambda: seen.append((len(worker_pids()), model.getParam("limits/time"))),
    )
    solve_of(one_node_of(model), EARLY, **keywords)[0].run()
    return seen[0]


def test_a_very_large_model_starts_them_before_the_solve_and_within_its_time():
    model = market_split()
    model.setParam("limits/time", 1000)
    workers, limit = seen_as_scip_begins(model)
    assert (workers, limit < 1000, model.getParam("limits/time")) == (1, True, 1000)
    model.freeProb()


@pytest.mark.parametrize("reason", ["one thread", "an LP", "no heuristics", "reoptimisation"])
def test_they_do_not_start_early_for_a_solve_that_has_none(reason):
    model = market_split()
    if reason == "an LP":
        model.relax()
    elif reason == "no heuristics":
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
    elif reason == "reoptimisation":
        model.enableReoptimization()
    assert seen_as_scip_begins(model, threads=1 if reason == "one thread" else 2) == (0, 1e20)
    model.freeProb()


@pytest.mark.parametrize(("name", "value"), [("primal", 1e6), ("dual", -1e6), ("time", 0)])
def test_an_early_start_leaves_a_limit_its_effect(name, value):
    model = market_split()
    model.setParam(f"limits/{name}", value)
    solve_of(model, EARLY)[0].run()
    assert (model.getStatus(), len(worker_pids())) == (f"{name}limit", name != "time")


def test_a_subclass_may_change_the_model_in_its_method():
    class Growing(Model):
        def optimize(self):
            self.addVar(vtype="B", obj=-1000)
            super().optimize()

    model = Growing(sourceModel=market_split(), origcopy=True)
    model.hideOutput()
    assert seen_as_scip_begins(model) == (0, 1e20)
    assert model.getDualbound() <= -1000 <= model.getObjVal() < 0
    model.freeProb()


def test_an_early_start_without_a_solve_leaves_no_copy_of_the_model(monkeypatch):
    def ring(model):
        raise TimeoutError

    model = Model()
    model.hideOutput()
    x = [model.addVar(vtype="I", ub=9, obj=-1) for _ in range(2)]
    model.addCons(x[0] + 2 * x[1] <= 12)
    with monkeypatch.context() as patch:
        patch.setattr("scip_gpuprop.plugins.primal.solve.optimize_beside_threads", ring)
        with pytest.raises(TimeoutError):
            solve_of(model, EARLY)[0].run()
    model.chgVarUb(x[0], 12)
    model.addCons(x[0] + model.addVar(vtype="I", ub=9, obj=-2) <= 14)
    plugins = gp.optimize(model)
    assert (plugins.error, plugins.history[-1].objective, model.getObjVal()) == (None, -26, -26)


@pytest.mark.parametrize("threads", [1, 3])
def test_threads_counts_scip_and_the_workers_which_solves_share(threads):
    for seed in range(2):
        solve_of(one_node_of(market_split(seed)), threads=threads)[0].run()
    assert len(worker_pids()) == threads - 1


@pytest.mark.parametrize("unseen", ["handler", "nonlinear"])
def test_none_starts_for_constraints_that_it_cannot_see(unseen):
    model = one_node_of(market_split())
    x = model.getVars()
    if unseen == "handler":
        model.includeConshdlr(Lazy(Row([1] * len(x), 99), x), "lazy", "", -1, -1, needscons=False)
    else:
        model.addCons(x[0] * x[1] + x[2] * x[3] <= 1)
    solve, plugins = solve_of(model)
    solve.run()
    assert (worker_pids(), plugins.heuristic.stats.calls > 0) == ([], True)
    model.freeProb()


@on_linux
@pytest.mark.parametrize("error", [None, TimeoutError])
def test_they_stop_with_the_solve_however_it_ends(error):
    class Failing(Model):
        def optimize(self):
            super().optimize()
            if error:
                raise error

    model, shared = Failing(sourceModel=market_split(), origcopy=True), []
    model.hideOutput()
    call_at(model, "NODEFOCUSED", lambda: shared.append(shares_memory("self")))
    solve, _ = solve_of(one_node_of(model))
    with pytest.raises(error) if error else nullcontext():
        solve.run()
    assert (shared, shares_memory("self")) == ([True], False)
    model.freeProb()


def test_the_solve_goes_on_after_a_crash(caplog):
    def kill():
        for pid in worker_pids():
            os.kill(pid, signal.SIGTERM)
            until(lambda pid=pid: not is_running(pid))

    model = market_split()
    call_at(model, "presolexitpre", kill)
    solve, plugins = solve_of(model)
    solve.run()
    assert (answer_of(model), plugins.error) == (answer_of(market_split()), None)
    assert ["has crashed" in each for each in caplog.messages] == [True]
    model.freeProb()


def test_scips_memory_limit_holds_for_them():
    model = one_node_of(market_split())
    model.setParam("limits/memory", 300)
    solve_of(model, threads=8)[0].run()
    assert len(worker_pids()) == 1
