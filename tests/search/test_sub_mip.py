"""Branch and cut on subproblems, and the restarts of a search that has stalled."""

import signal
import threading
from dataclasses import replace

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.search.context import Context
from scip_gpuprop.search.diver import Diver
from scip_gpuprop.search.methods.restarts import Restarts
from scip_gpuprop.search.methods.sub_mip_repair import SubMipRepair
from scip_gpuprop.search.sub_mip import SubMip

from ..support.mips import answer_of, random_mip
from ..support.problems import INF
from .support import allow_sub_mips, assignment, context_of, finish, portfolio_of


def test_it_finds_the_optimum_and_then_proves_that_nothing_is_better(compiled, capfd):
    model = random_mip(3, size=40)
    problem = gp.Problem.from_model(model)
    context = Context(portfolio_of(problem, Restarts).shared, np.random.default_rng(0))
    solver, subproblem = SubMip(context), Diver(context).subproblem()
    assert [finish(solver.solve(subproblem, 10**9)) for _ in range(2)] == [True, True]
    assert context.improvements == 1
    value = (
        problem.objective @ context.presolved.to_original(context.incumbent.point) + problem.offset
    )
    assert value == pytest.approx(answer_of(model).optimum)
    assert capfd.readouterr() == ("", "")


def test_it_keeps_to_its_work_and_repeats(compiled, hard):
    def outcome():
        context = context_of(hard, checks=False)
        assert not finish(SubMip(context).solve(context.presolved.root, 10**7))
        return context.work, context.incumbent.point.tolist()

    first = outcome()
    assert 10**7 <= first[0] < 1.2 * 10**7
    assert first == outcome()


def test_ctrl_c_ends_it(compiled, hard):
    context = context_of(hard, checks=False)
    context.shared.releases_gil = True
    solver, subproblem = SubMip(context), context.presolved.root
    steps = solver.solve(subproblem, 10**15)
    next(steps)
    threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        finish(steps)
    assert not finish(solver.solve(subproblem, 10**6))


def test_an_error_of_a_signal_handler_is_not_taken_for_one_of_scip(compiled, hard):
    def handle(number, frame):
        raise RuntimeError("out of patience")

    context = context_of(hard, checks=False)
    context.shared.releases_gil = True
    steps = SubMip(context).solve(context.presolved.root, 10**15)
    next(steps)
    before = signal.signal(signal.SIGINT, handle)
    try:
        threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(RuntimeError, match="out of patience"):
            finish(steps)
    finally:
        signal.signal(signal.SIGINT, before)


def test_it_does_not_count_through_the_values_of_a_wide_equation(compiled):
    rows = [[1e12, 1e12, 1, 1, 1], [1, 2, 0, 1, -1], [1, 0, 3, 1, -1]]
    sides = [5e11, -INF, -INF], [5e11, 1e12, 1e12]
    box = [-5, -5, -1e12, -1e12, 0], [5, 5, 1e12, 1e12, 9]
    context = context_of(gp.Problem(rows, *sides, *box, True, objective=[1, 2, 1, -1, 1]))
    assert finish(SubMip(context).solve(context.presolved.root, 10**6))
    assert context.incumbent.value == pytest.approx(-1.5e12)


def test_a_coefficient_that_presolving_makes_infinite_prints_no_error(compiled, capfd):
    rows = [[1000, -1, 0, 0, 0], [0, 1e18, 1, 1, -1], [1, 0, 1, -1, 1], [1, 0, 2, 3, 1]]
    sides, box = ([0, -INF, -INF, 1], [0, 5, 4, 9]), (-5, [5, 5000, 5, 5, 5])
    problem = gp.Problem(rows, *sides, *box, [0, 0, 1, 1, 1], objective=[-1, 0, 1, -2, 1])
    context = Context(portfolio_of(problem, Restarts).shared, np.random.default_rng(0))
    assert context.presolved.root.rows.data.max() == 1e21
    assert not finish(SubMip(context).solve(context.presolved.root, 10**7))
    assert capfd.readouterr() == ("", "")


def test_repair_mends_a_point_and_keeps_what_is_far_from_its_violations(compiled):
    portfolio, point = portfolio_of(assignment(30), SubMipRepair), np.eye(30)[::-1].copy()
    point[0] = 0
    allow_sub_mips(portfolio)
    portfolio.shared.pool.failed_dive = point.ravel()
    portfolio.run(10**8, INF, lambda: None)
    found = portfolio.best.reshape(30, 30)
    assert found.sum(axis=0).tolist() == found.sum(axis=1).tolist() == [1] * 30
    assert (found * point).sum() > 10
    assert portfolio.is_finished


def test_a_stalled_search_starts_afresh_and_keeps_the_better_solution(hard):
    class EarlyRestarts(Restarts):
        parameters = replace(Restarts.parameters, least_work=10**6, least_passes=0)

    poor = gp.search(hard, threads=1, callback=lambda x, found: True).x
    portfolio = portfolio_of(hard, EarlyRestarts)
    portfolio.adopt(poor)
    assert portfolio.is_finished  # nothing has stalled yet
    for _ in range(20):  # each gain ends the stall
        if not portfolio.shared.pool.others:
            portfolio.shared.work = 3 * portfolio.work + 10**6
            portfolio.run(10**7, INF, lambda: None)
    assert hard.objective @ portfolio.best < hard.objective @ poor
    assert len(portfolio.shared.pool.others) > 0
