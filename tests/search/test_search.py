import signal
import threading

import numpy as np
import pytest
from hypothesis import given, settings

import scip_gpuprop as gp
from scip_gpuprop.bench.generators import covering
from scip_gpuprop.options import Options
from scip_gpuprop.search.methods import METHODS
from scip_gpuprop.search.portfolio import Portfolio

from ..support.decimals import planted_decimals
from ..support.mips import answer_of, random_mip
from ..support.problems import INF, feasible_points, problem_of, seeds, small_integer_problem
from .support import allow_sub_mips


def with_objective(problem, objective, **keywords):
    parts = problem.matrix, problem.lhs, problem.rhs, problem.lower, problem.upper, problem.integer
    return gp.Problem(*parts, objective=objective, **keywords)


def assert_is_solution(problem, x):
    activity, allowed = problem.matrix @ x, 1e-6 + 1e-14 * (abs(problem.matrix) @ np.abs(x))
    assert np.all((problem.lhs - allowed <= activity) & (activity <= problem.rhs + allowed))
    assert np.all((problem.lower <= x) & (x <= problem.upper))
    assert np.array_equal(x[problem.integer], np.round(x[problem.integer]))


@given(seeds)
@settings(max_examples=80)
def test_tiny_problems_are_solved_or_have_no_solution(seed):
    rng, plain = np.random.default_rng(seed), small_integer_problem(seed)
    maximize, points = bool(seed % 2), feasible_points(plain)
    problem = with_objective(
        plain, rng.integers(-9, 10, len(plain.lower)), offset=7, maximize=maximize
    )
    found = gp.search(problem, max_work=10**6, threads=1)
    if not len(points):
        is_refuted = gp.propagate(problem).status is gp.Status.INFEASIBLE
        assert found.status == ("infeasible" if is_refuted else "limit")
        assert (found.x, found.objective, found.history) == (None, None, [])
        return
    assert found.status == "feasible"
    assert_is_solution(problem, found.x)
    assert found.objective == 7 + (max if maximize else min)(points @ problem.objective)


def test_mixed_problems_come_near_scips_optimum():
    optimal = 0
    for seed in range(30):
        model = random_mip(seed, size=20)
        problem = gp.Problem.from_model(model)
        found, answer = gp.search(problem, max_work=3 * 10**6, threads=1), answer_of(model)
        is_refuted = gp.propagate(problem).status is gp.Status.INFEASIBLE
        without = "infeasible" if is_refuted else "limit"
        assert found.status == ("feasible" if answer.status == "optimal" else without), seed
        if found.x is not None:
            assert_is_solution(problem, found.x)
            assert found.objective >= answer.optimum - 1e-5
            optimal += found.objective <= answer.optimum + 1e-5
    assert optimal >= 25


def test_badly_scaled_problems_are_never_refuted_or_solved_wrongly():
    statuses = []
    for problem, _ in map(planted_decimals, range(60)):
        found = gp.search(problem, max_work=300_000, threads=1)
        statuses.append(found.status)
        if found.x is not None:
            assert_is_solution(problem, found.x)
    assert "infeasible" not in statuses
    assert statuses.count("feasible") >= 50


IMPROVING = [each for each in METHODS if each.name not in ("sub_mip_repair", "pump", "restarts")]


@pytest.mark.parametrize("method", IMPROVING, ids=lambda method: method.name)
def test_each_method_improves_a_poor_solution_by_itself(method, request):
    model = random_mip(3, size=40)
    problem, options = gp.Problem.from_model(model), Options(threads=1)
    poor = gp.search(with_objective(problem, -problem.objective), max_work=10**6, threads=1).x
    portfolio = Portfolio(problem, options, 0, (method,))
    if method.name == "sub_mip_lns":
        request.getfixturevalue("compiled")
        allow_sub_mips(portfolio)
    portfolio.adopt(poor)
    poor = portfolio.best  # presolving has improved it
    portfolio.run(3 * 10**6, INF, lambda: None)
    assert_is_solution(problem, portfolio.best)
    assert problem.objective @ portfolio.best < problem.objective @ poor - 10


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("is_equation", [False, True])
def test_an_objective_that_is_one_variable_is_searched_like_any_other(maximize, is_equation):
    costs, sign = np.array([3, 5, 4, 7]), -1 if maximize else 1
    matrix = [[2, 3, 3, 5, 0], [*-costs, 2 * sign]]
    box = [0, 0, 0, 0, -INF], [1, 1, 1, 1, INF], [True] * 4 + [False]
    problem = gp.Problem(
        matrix,
        [8, 1],
        [INF, 1 if is_equation else INF],
        *box,
        objective=[0, 0, 0, 0, 1],
        maximize=maximize,
    )
    root = Portfolio(problem, Options(threads=1), 0).shared.presolved.root
    assert (root.columns.tolist(), root.cost.tolist()) == ([0, 1, 2, 3], [*(costs / 2)])
    assert gp.search(problem, max_work=10**6).x.tolist() == [0, 0, 1, 1, 6 * sign]


def test_free_and_general_integer_variables():
    rows = [(1000.5, [(0, 3), (1, -7), (2, 1)], 1000.5), (-0.5, [(2, 1)], 0.5), (50, [(1, 1)], INF)]
    problem = with_objective(problem_of(rows, [(-INF, INF)] * 3, [0, 1]), [1, 1, 0])
    assert gp.search(problem, max_work=10**7).x.tolist() == [450, 50, 0.5]


@pytest.mark.parametrize(
    ("problem", "status", "objective"),
    [
        (gp.Problem([[1, 1]], 3, INF, 0, 1, True), "infeasible", None),
        (gp.Problem([[1, 1], [1, -1]], [1, 0], [1, 0], 0, 1, True), "limit", None),
        (gp.Problem([[1, 1]], 2, INF, 0, 1, True, objective=[1, 2]), "feasible", 3),
        (gp.Problem([[1, 1]], 1.5, INF, 0, 1, objective=[1, 2]), "feasible", 2),
        (gp.Problem(np.zeros((0, 2)), 0, 0, -1, 4, True, objective=[1, -1]), "feasible", -5),
        (gp.Problem(np.zeros((0, 0)), 0, 0, 0, 0, offset=2), "feasible", 2),
    ],
    ids=["refuted", "infeasible", "all fixed", "LP", "no rows", "nothing"],
)
def test_corner_cases(problem, status, objective):
    found = gp.search(problem, max_work=10**6)
    assert (found.status, found.objective) == (status, objective)


def test_an_unbounded_problem_gives_a_finite_solution():
    problem = gp.Problem([[1, -1]], -INF, 3, 0, INF, [True, False], objective=[-1, 0])
    assert_is_solution(problem, gp.search(problem, max_work=10**6).x)


def test_without_an_objective_the_first_solution_ends_it():
    found = gp.search(covering(20_000), time_limit=60)
    assert (found.status, len(found.history)) == ("feasible", 1)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_seed_and_a_thread_count_repeat(hard, threads):
    def trace(seed):
        found = gp.search(hard, max_work=10**7, seed=seed, threads=threads)
        values = [each.objective for each in found.history]
        assert values == sorted(set(values), reverse=True)
        return values, found.x.tolist()

    assert trace(1) == trace(1) != trace(2)


def test_start_points(hard):
    good = gp.search(hard, max_work=10**7, threads=1)
    binaries = hard.upper == 1
    partial = np.where(binaries, good.x, np.nan)
    by_name = {name: value for name, value in zip(hard.names, partial, strict=True) if value >= 0}
    for start in (good.x, partial, by_name):
        assert gp.search(hard, max_work=1, threads=1, start=start).objective == good.objective
    assert_is_solution(hard, gp.search(hard, max_work=10**5, start=np.full(len(partial), 7.5)).x)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"start": [1]}, "start has shape"),
        ({"start": {"nobody": 1}}, "no variable 'nobody'"),
        ({"start": {0: INF}}, "start of column 0.* is infinite"),
        ({"seed": -1}, "seed must be"),
        ({"max_work": 0.5}, "max_work must be"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"threads": 0}, "threads must be"),
    ],
)
def test_bad_arguments(hard, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        gp.search(hard, **keywords)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_the_best_solution(hard, threads):
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    found = gp.search(hard, time_limit=60, threads=threads)
    assert (found.interrupted, found.status) == (True, "feasible")
    assert_is_solution(hard, found.x)
