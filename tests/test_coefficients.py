from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop import coefficients
from scip_gpuprop.coefficients import tighten_coefficients

INF = np.inf


def tightened_row(row, lhs, rhs, lower, upper, integer):
    problem = gp.Problem([row], lhs, rhs, lower, upper, integer)
    new = tighten_coefficients(problem, problem.lower, problem.upper).problem
    return new.matrix.toarray()[0].tolist(), new.lhs[0], new.rhs[0]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (([1, -1e6], -INF, 0, 0, [901, 1], [0, 1]), ([1, -901], -INF, 0)),
        (([-1, 1e6], 0, INF, [-INF, 0], [901, 1], [0, 1]), ([-1, 901], 0, INF)),
        (([1, 1e6], -INF, 1000005.3, 0, [901, 1], [0, 1]), ([1, 895.7], -INF, 901)),
        (([1, 1e12], -INF, 1e12 + 5, 0, [901, 1], [0, 1]), ([1, 896], -INF, 901)),
        (([1, -50], -INF, -150, [0, 3], [7, INF], [0, 1]), ([1, -7], -INF, -21)),
        (([0.1, 0.2, -9], -INF, 0, 0, 1, [0, 0, 1]), ([0.1, 0.2, -0.3], -INF, 0)),
        (([1, -9], -INF, 0, 0, [0.7000000000000001, 1], [0, 1]), ([1, -0.7], -INF, 0)),
        (([1, -9], -INF, 0, 0, [1 / 3, 1], [0, 1]), ([1, -0.333333333334], -INF, 0)),
        (([1, -9], -INF, 0, 0, [1e-5, 1], [0, 1]), ([1, -1e-3], -INF, 0)),
        (([5, 7, 1], 5, INF, 0, 1, 1), ([5, 5, 1], 5, INF)),
        (([1, -50], -50, 0, 0, [7, 1], [0, 1]), ([1, -7], -INF, 0)),
        (([1, 1e6, -1e6], -INF, 0, [0, 0, 1], [5, 1, 1], [0, 1, 1]), ([1, 5, -5], -INF, 0)),
    ],
)
def test_clean_data_gives_clean_rows(given, expected):
    assert tightened_row(*given) == expected


@pytest.mark.parametrize(
    "given",
    [
        pytest.param(([1, -50], -INF, 0, 0, [INF, 1], [0, 1]), id="no maximum activity"),
        pytest.param(([1, -50], -INF, 0, 0, [7, 1], [0, 0]), id="continuous"),
        pytest.param(([1, -50], -INF, 7, 0, [7, 1], [0, 1]), id="redundant"),
        pytest.param(([1, -50], -45, 0, 0, [7, 1], [0, 1]), id="two sides that bind"),
        pytest.param(([1, -50], 0, 0, 0, [7, 1], [0, 1]), id="equation"),
        pytest.param(([1, -50], -INF, 0, [0, 0.5], [30, 1], [0, 1]), id="bound not rounded"),
        pytest.param(([0, 0], -INF, 0, 0, 1, 1), id="empty"),
        pytest.param(([666666.667] * 3, -INF, 2e6, 0, 1, 1), id="broken within the margin"),
        pytest.param(([1e6, 0.3333, 0.3333], -INF, 1000000.33, 0, 1, 1), id="rounded side"),
        pytest.param(([1e6, -1], -INF, 0, [0, 999999], [1, 2e6], [1, 0]), id="side would grow"),
    ],
)
def test_rows_that_stay(given):
    assert tightened_row(*given) == given[:3]


def random_problem(random):
    """Three integers and one continuous column, with sides near the activity of some point."""
    lower = random.integers(-2, 3, 4)
    upper = lower + random.choice([0, 1, 1, 1, 2], 4)
    tenths = random.integers(-9, 10, (3, 4)) * random.choice([1, 10, 10, 100, 10**7], (3, 4))
    activity = tenths @ random.integers(lower, upper + 1)
    lhs, rhs = (
        (activity + sign * random.choice([0, 3, 20, 10**9, INF, INF], 3)) / 10 for sign in (-1, 1)
    )
    return gp.Problem(tenths / 10, lhs, rhs, lower, upper, [1, 1, 1, 0])


def exact(values):
    return np.array([Fraction(repr(v)) if abs(v) < INF else v for v in values.tolist()], object)


def violation(problem, row, points):
    """In the decimals that are written."""
    activity = points @ exact(problem.matrix.toarray()[row])
    excesses = activity - exact(problem.rhs)[row], exact(problem.lhs)[row] - activity
    return np.maximum(np.maximum(*excesses), 0)


def test_integer_solutions_stay_and_the_lp_is_never_weaker(monkeypatch):
    monkeypatch.setattr(coefficients, "_BATCH", 6)
    random, changed = np.random.default_rng(0), 0
    for _ in range(150):
        problem = random_problem(random)
        box = gp.propagate(problem)
        made = tighten_coefficients(problem, box.lower, box.upper)
        ends = list(zip(exact(box.lower), exact(box.upper), strict=True))
        shares = Fraction(0), Fraction(1, 3), Fraction(1)
        between = [[low + share * (high - low) for share in shares] for low, high in ends]
        whole = [range(int(low), int(high) + 1) for low, high in ends[:3]]
        integral, relaxed = (
            np.array(list(product(*axes)), object) for axes in ([*whole, between[3]], between)
        )
        for row in range(3):
            if row not in made.rows:
                assert made.problem.lhs[row] == problem.lhs[row]
                assert made.problem.rhs[row] == problem.rhs[row]
                continue
            changed += 1
            old, new = (violation(each, row, integral) for each in (problem, made.problem))
            assert abs(new - old).max() < 1e-9  # the new side is rounded to a double
            old, new = (violation(each, row, relaxed) for each in (problem, made.problem))
            assert (new - old).min() > -1e-9
    assert changed > 40
