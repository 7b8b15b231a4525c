"""No feasible point is cut off: by enumeration, and in exact fractions with no tolerance."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import scip_gpuprop as gp

from .support.problems import INF, assert_same_bounds, feasible_points, seeds, small_integer_problem


def outward(exact, direction):
    near = float(exact)
    is_inside = Fraction(near) < exact if direction > 0 else Fraction(near) > exact
    return math.nextafter(near, direction * INF) if is_inside else near


def badly_scaled(seed):
    """Return a problem whose sides are the nearest doubles that a planted point satisfies."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 8), rng.choice([2, 3, 5, 8, 40])
    spread = rng.choice([1, 6, 10])

    def numbers(shape):
        return rng.choice([-1, 1], shape) * 10.0 ** rng.uniform(-spread, spread, shape)

    matrix = numbers((rows, columns)) * (rng.random((rows, columns)) < 0.8)
    matrix[rng.random(matrix.shape) < 0.02] *= 1e-35  # below the range of a float
    integer = rng.random(columns) < 0.3
    point = np.where(integer, np.round(numbers(columns)), numbers(columns))
    room = np.abs(numbers((2, columns))) * rng.choice([0, 0, 0, 1, 1, 1e7, INF], (2, columns))
    exact = [sum(map(lambda a, x: Fraction(a) * Fraction(x), row, point)) for row in matrix]
    lhs = [outward(value, -1) if rng.random() < 0.7 else -INF for value in exact]
    rhs = [outward(value, 1) if rng.random() < 0.7 else INF for value in exact]
    lhs, rhs = np.minimum(lhs, 1e19), np.maximum(rhs, -1e19)
    return gp.Problem(matrix, lhs, rhs, point - room[0], point + room[1], integer), point


def assert_holds(result, problem, points):
    assert result.status != "infeasible"
    assert np.all((result.lower <= points) & (points <= result.upper))
    # Rounding an integer's bound may move it outward by the tolerance.
    slack = 1e-6 * problem.integer
    assert np.all((result.lower >= problem.lower - slack) & (result.upper <= problem.upper + slack))


@given(seeds)
def test_enumerated_points_stay(backend, seed):
    problem = small_integer_problem(seed)
    result, points = gp.propagate(problem, backend=backend), feasible_points(problem)
    if len(points):
        assert_holds(result, problem, points)
    assert_same_bounds(result, gp.propagate(problem, backend="sequential"), tolerance=0)


@given(seeds)
def test_planted_point_stays(backend, seed):
    problem, point = badly_scaled(seed)
    assert_holds(gp.propagate(problem, backend=backend, max_rounds=100), problem, point)


@pytest.mark.parametrize("fast_math", [False, True])
@given(seeds)
def test_planted_point_stays_in_single_precision(cupy, fast_math, seed):
    problem, point = badly_scaled(seed)
    options = {"precision": "single", "fast_math": fast_math, "max_rounds": 100}
    assert_holds(gp.propagate(problem, backend="cuda", **options), problem, point)


@given(seeds)
def test_planted_point_satisfies_every_explained_step(seed):
    problem, point = badly_scaled(seed)
    explanation = gp.explain(problem, 0, max_work=10_000)
    assert explanation.status != "infeasible"
    for step in explanation.steps:
        value = point[problem.names.index(step.variable)]
        assert value >= step.bound if step.side == "lower" else value <= step.bound


def test_the_callers_rounding_mode_is_left_alone(backend):
    gp.propagate(badly_scaled(1)[0], backend=backend, max_rounds=10)
    tenth = np.float64(1) / np.arange(10, 11)
    assert tenth[0] == 0.1
