"""What SCIP and its workers give each other, and when."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, quicksum

import scip_gpuprop as gp
from scip_gpuprop.libscip.clock import tick_of
from scip_gpuprop.plugins.primal.solve import Solve
from scip_gpuprop.workers.pool import WorkerPool

from ...support.mips import answer_of, market_split, quiet_model, statistics_row
from ...support.programs import call_at, knapsacks
from ...workers.helpers import (
    HURRIED,
    NO_SEARCH,
    WITHOUT_TASKS,
    found_by_search,
    solve_of,
    until,
    worker_pids,
)
from .test_incumbents import each_stop


def without_scips_heuristics(model):
    """With one of them left, ours stays on."""
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParams({"heuristics/feaspump/freq": 0, "heuristics/feaspump/freqofs": 1000})
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    return model


def with_workers_alone(model, place="presolexitpre", then=lambda: None):
    """At that place, the solve waits until they have a solution."""
    bests, has_waited = [], threading.Event()

    def wait():
        if not has_waited.is_set():
            has_waited.set()
            bests.append(until(lambda: found_by_search(solve))[-1])
            then()

    call_at(without_scips_heuristics(model), place, wait)
    solve, plugins = solve_of(model, WITHOUT_TASKS, NO_SEARCH)
    return solve, plugins, bests


@pytest.mark.parametrize("mode", [0, 1])
@pytest.mark.parametrize("place", ["presolexec", "FIRSTLPSOLVED"])
@each_stop
def test_their_best_is_handed_over_after_a_stop(either_path, mode, place, stop, status):
    model = knapsacks(1)
    model.setParams({"parallel/mode": mode, "misc/allowstrongdualreds": False})
    solve, plugins, bests = with_workers_alone(model, place, lambda: stop(model))
    solve.run()
    assert model.getStatus() == status
    assert model.getObjVal() == model.getPrimalbound() >= bests[0]
    assert model.checkSol(model.getBestSol(), original=True)
    assert plugins.history[-1].objective == pytest.approx(model.getObjVal())
    assert plugins.history[0].seconds < model.getSolTime(model.getSols()[-1]) + tick_of(model)
    model.resetParam("limits/time")
    gp.optimize(model)
    assert answer_of(model) == answer_of(knapsacks(1))
    model.freeProb()


def test_progress_has_their_solutions_and_so_has_the_history():
    def interrupt_after_two():
        until(lambda: len(found_by_search(solve)) > 1)
        seen = found_by_search(solve)
        model.interruptSolve()
        return seen

    model = without_scips_heuristics(market_split(rows=6, size=50))
    model.setParams({"lp/solvefreq": -1, "limits/time": 60})
    solve, plugins = solve_of(model, WITHOUT_TASKS, NO_SEARCH)
    with ThreadPoolExecutor(1) as pool:
        watching = pool.submit(interrupt_after_two)
        solve.run()
    assert (model.getStatus(), plugins.history[-1].method) == ("userinterrupt", "gpusearch")
    assert model.getObjVal() <= min(watching.result())
    assert min(watching.result()) in [each.objective for each in plugins.history]


def test_progress_keeps_a_solution_that_is_recorded_meanwhile(monkeypatch):
    def poll_while_scip_records(pool):
        if threading.current_thread() is threading.main_thread():
            return genuine(pool)
        until(lambda: solve.history.of_search)
        return None

    def read_once():
        try:
            until(has_started.is_set)
            return found_by_search(solve)
        finally:
            model.interruptSolve()

    genuine, start, has_started = WorkerPool.poll, WorkerPool.start, threading.Event()
    monkeypatch.setattr(WorkerPool, "poll", poll_while_scip_records)
    monkeypatch.setattr(WorkerPool, "start", lambda *given: (start(*given), has_started.set()))
    model = without_scips_heuristics(market_split(rows=6, size=50))
    model.setParams({"lp/solvefreq": -1, "limits/time": 60})
    solve, _ = solve_of(model, WITHOUT_TASKS, NO_SEARCH)
    with ThreadPoolExecutor(1) as pool:
        reading = pool.submit(read_once)
        solve.run()
    assert reading.result()


@pytest.mark.parametrize(("mode", "solutions"), [(0, True), (1, False)])
def test_a_node_limit_gets_it_only_if_the_run_need_not_repeat(mode, solutions):
    model = market_split(rows=4, size=30)
    model.setParams({"parallel/mode": mode, "limits/nodes": 1})
    solve, plugins, bests = with_workers_alone(model)
    solve.run()
    assert (len(bests), model.getNSols() > 0, bool(plugins.history)) == (1, solutions, solutions)
    model.freeProb()


@pytest.mark.parametrize(
    "first", [gp.optimize, lambda model: model.optimize()], ids=["gp", "plain"]
)
def test_a_row_from_a_pause_before_any_call_of_ours_holds(monkeypatch, first):
    def start_and_wait(pool, *arguments):
        genuine(pool, *arguments)
        bests.append(until(lambda: pool.poll() or pool.best).objective)

    model, genuine, bests = without_scips_heuristics(knapsacks(1)), WorkerPool.start, []
    monkeypatch.setattr(WorkerPool, "start", start_and_wait)
    x = model.getVars()
    model.setParams({"limits/time": 0, "parallel/mode": 0})
    model.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False})
    solve, plugins = solve_of(model, HURRIED, NO_SEARCH)
    first(model)
    model.addCons(quicksum(x) <= 2)
    model.resetParam("limits/time")
    solve.run()
    assert bests[0] > model.getObjVal() == plugins.history[-1].objective
    assert sum(map(model.getVal, x)) == pytest.approx(2)


def test_they_meet_sos_constraints(compiled):
    models = [quiet_model() for _ in range(2)]
    for model in models:
        x = [model.addVar(ub=9, obj=1 + 7 * j % 11) for j in range(12)]
        for first in range(0, 12, 3):
            model.addConsSOS1(x[first : first + 3])
        model.addCons(quicksum((1 + j % 5) * var for j, var in enumerate(x)) == 77)
        model.setParam("parallel/mode", 0)
    solve, _, bests = with_workers_alone(models[0])
    solve.run()
    assert answer_of(models[0]) == answer_of(models[1])
    assert bests[0] >= models[1].getObjVal() - 1e-6
    assert statistics_row(models[0], "Primal Heuristics", "gpusearch")["Best"] > 0
    models[0].freeProb()


def test_they_get_scips_incumbent_and_root_lp_in_the_original_columns(monkeypatch):
    def make():
        model = without_scips_heuristics(knapsacks(1))
        model.addCons(model.getVars()[0] + model.getVars()[1] == 1)  # an aggregation
        return model

    solved, model, shared = make(), make(), []
    solved.optimize()
    best, start = [solved.getVal(var) for var in solved.getVars()], model.createSol()
    for var, value in zip(model.getVars(), best, strict=True):
        start[var] = value
    model.addSol(start)
    monkeypatch.setattr(WorkerPool, "share", lambda pool, *points: shared.append(points))
    problem = gp.Problem.from_model(model)
    solve_of(model, WITHOUT_TASKS, NO_SEARCH)[0].run()
    incumbent, relaxed = (
        next(p for p in each if p is not None) for each in zip(*shared, strict=True)
    )
    assert incumbent == pytest.approx(best)
    assert problem.objective @ relaxed > problem.objective @ best
    assert np.all(problem.matrix @ relaxed <= problem.rhs + 1e-6)


def trace_of(model, plugins):
    values = [model.getVal(var) for var in model.getVars()]
    return (
        model.getNTotalNodes(),
        model.getNLPIterations(),
        plugins.heuristic.stats.solutions,
        values,
    )


@contextmanager
def workers_held_up():
    def hold_up():
        while not has_ended.wait(0.01):
            for pid in worker_pids():
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGSTOP)

    has_ended = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        holding = pool.submit(hold_up)
        try:
            yield
        finally:
            has_ended.set()
            holding.result()
            for pid in worker_pids():
                os.kill(pid, signal.SIGCONT)


@pytest.mark.posix("SIGSTOP")
@pytest.mark.parametrize("limits", [[-1], [20, -1]], ids=["in one go", "with a pause"])
def test_the_results_of_tasks_repeat(limits):
    def trace(threads):
        model = without_scips_heuristics(market_split(3, rows=3, size=14))
        _, plugins = solve_of(model, budget=NO_SEARCH, threads=threads)
        for limit in limits:
            model.setParam("limits/nodes", limit)
            Solve(model, plugins, HURRIED).run()
        return trace_of(model, plugins)

    expected = trace(2)
    with workers_held_up():
        assert (trace(3), expected[2] > 0) == (expected, True)


@pytest.mark.slow
@pytest.mark.posix("SIGSTOP")
def test_a_run_repeats_as_shipped_however_the_workers_fare():
    def trace(threads):
        model = without_scips_heuristics(market_split(2, rows=10, size=90))
        model.setParam("limits/totalnodes", 8_000)  # the third task gives the best solution
        return trace_of(model, gp.optimize(model, threads=threads, strict=True))

    expected = trace(2)
    assert trace(3) == expected
    with workers_held_up():
        assert trace(2) == expected
    assert (len(worker_pids()) > 0, expected[2] > 1) == (True, True)
