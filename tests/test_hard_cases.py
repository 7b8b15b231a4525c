"""Small inputs on which propagators go wrong, on every back end."""

import numpy as np
import pytest

import scip_gpuprop as gp

from .support.problems import INF, problem_of

FREE, SEVENTH = (-INF, INF), 1 / 7
X_MINUS_Y, Y_MINUS_X = [(0, 1), (1, -1)], [(0, -1), (1, 1)]

# name: rows, bounds, integer columns, the exact box
EXACT = {
    "one infinite term": (
        [(-INF, [(0, 1), (1, 2), (2, -1)], 10)],
        [FREE, (1, 4), (0, 3)],
        [],
        [(-INF, 11), (1, 4), (0, 3)],
    ),
    "one infinite negative term": (
        [(-4, [(0, -2), (1, 1)], 6)],
        [FREE, (0, 2)],
        [],
        [(-3, 3), (0, 2)],
    ),
    "two infinite terms": ([(-INF, [(0, 1), (1, 1)], 5)], [FREE, FREE], [], [FREE, FREE]),
    "stored zero": ([(-INF, [(0, 0), (1, 1)], 5)], [FREE, (0, INF)], [], [FREE, (0, 5)]),
    "repeated entry": ([(-INF, [(0, 1), (0, -1), (1, 1)], 1)], [FREE, (0, 9)], [], [FREE, (0, 1)]),
    "solver infinity": (
        [(-1e30, [(0, 1), (1, 1)], 5)],
        [(-1e20, 1e20), (0, 1e30)],
        [],
        [(-INF, 5), (0, INF)],
    ),
    "near-integer quotient": ([(-INF, [(0, 0.1)], 0.3)], [(0, INF)], [0], [(0, 3)]),
    "fractional integer bounds": ([], [(0.5, 3.7)], [0], [(1, 3)]),
    "violation within tolerance": ([(1.00000001, [(0, 1)], INF)], [(0, 1)], [], [(1, 1)]),
    "given bounds cross within tolerance": ([], [(1.00000001, 1)] * 9, [], [(1, 1)] * 9),
    "rows cross within tolerance": (
        [(-INF, [(0, 1)], 1), (1, [(0, 1)], INF), (1.00000001, [(0, 1)], INF)],
        [(0, 1)],
        [],
        [(1, 1)],
    ),
    "big M": ([(-INF, [(0, 1), (1, -1e5)], 0)], [(2, 50), (0, 1)], [1], [(2, 50), (1, 1)]),
    "own term swamps its residual": (
        [(-INF, X_MINUS_Y, 0)],
        [(-1e17, 100), (0, 7)],
        [],
        [(-1e17, 7), (0, 7)],
    ),
    "own term swamps the step": (
        [(-INF, X_MINUS_Y, 0)],
        [(-1e17, 8), (0, 7)],
        [],
        [(-1e17, 7), (0, 7)],
    ),
    "huge candidate": ([(-INF, [(0, 1e-6)], 1e10)], [(0, INF)], [], [(0, INF)]),
    "one step of a large integer": ([(-INF, [(0, 1)], 4e9 - 1)], [(0, 4e9)], [0], [(0, 4e9 - 1)]),
    "sevenths": (
        [(1, [(j, 1) for j in range(7)], 1), *((SEVENTH, [(j, 1)], SEVENTH) for j in range(7))],
        [(0, INF)] * 7,
        [],
        [(SEVENTH, SEVENTH)] * 7,
    ),
    "huge integer bounds": (
        [],
        [(-1e17, 1e17), (1e14 + 0.5, INF)],
        [0, 1],
        [(-1e17, 1e17), (1e14 + 1, INF)],
    ),
    "nothing at all": ([], [], [], []),
}

INFEASIBLE = {
    "no integer in range": ([(1, [(0, 2)], 1)], [(0, 5)], [0]),
    "no integer between the bounds": ([], [(0.2, 0.8)] * 9, range(9)),
    "empty row": ([(1, [], INF)], [(0, 1)], []),
    "crossed bounds": ([(-INF, [(0, 1)], 9)], [(3, 2)], []),
    "crossed sides": ([(3, [(0, 1), (1, 1)], 2)], [FREE, FREE], []),
    "infinite left-hand side": ([(INF, [(0, 1)], INF)], [FREE], []),
    "infinite lower bound": ([], [(INF, INF)] * 9, []),
    "all fixed and violated": ([(-INF, [(0, 1), (1, 1)], 1)], [(1, 1), (1, 1)], []),
    "two rows cross": ([(5, [(0, 1)], INF), (-INF, [(0, 1)], 3)], [(0, 9)], []),
    "violation just beyond tolerance": ([(1.00001, [(0, 1)], INF)], [(0, 1)], []),
    "large integers": ([(-INF, X_MINUS_Y, 0)], [(1e7 + 1, 2e7), (0, 1e7)], [0, 1]),
}

# name: rows, bounds, integer columns, a feasible point
WITNESSED = {
    "cancelling big terms": (
        [(-INF, [(0, 1e8), (1, -1), (2, -1e8), (3, 1)], 0)],
        [(1e8, 1e8), (0, 1), (1e8, 1e8), (0, 1)],
        [3],
        [1e8, 1, 1e8, 1],
    ),
    "tiny coefficient": ([(50, [(0, 1e-10), (1, 1)], INF)], [(0, 1e12), (0, 10)], [], [4e11, 10]),
    "halving": (
        [(-INF, [(0, 2), (1, -1)], 0), (-INF, [(0, -1), (1, 2)], 0)],
        [(0, 1)] * 2,
        [],
        [0, 0],
    ),
}


@pytest.mark.parametrize("name", EXACT)
def test_exact_box(name, backend):
    *parts, box = EXACT[name]
    result = gp.propagate(problem_of(*parts), backend=backend)
    assert (result.status, result.backend) == ("converged", backend)
    assert list(zip(result.lower, result.upper, strict=True)) == box
    bounds = np.concatenate([result.lower, result.upper])
    assert not np.signbit(bounds[bounds == 0]).any()


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible(name, backend):
    assert gp.propagate(problem_of(*INFEASIBLE[name]), backend=backend).status == "infeasible"


@pytest.mark.parametrize("name", INFEASIBLE)
def test_every_infeasibility_has_an_explanation(name):
    explanation = gp.explain(problem_of(*INFEASIBLE[name]))
    assert explanation.status == "infeasible"
    assert explanation.steps[-1].variable is None


@pytest.mark.parametrize("name", WITNESSED)
def test_feasible_point_stays(name, backend):
    *parts, point = WITNESSED[name]
    result = gp.propagate(problem_of(*parts), backend=backend)
    assert result.status == "converged"
    assert np.all((result.lower <= point) & (point <= result.upper))


def test_halving_ends_near_its_limit_point(backend):
    result = gp.propagate(problem_of(*WITNESSED["halving"][:3]), backend=backend)
    assert result.upper.max() < 1e-8


def test_endless_climb_stops_by_default(backend):
    problem = problem_of([(1, X_MINUS_Y, INF), (1, Y_MINUS_X, INF)], [(0, INF)] * 2, [0, 1])
    result = gp.propagate(problem, backend=backend)
    assert result.status == "limit"
    assert np.all(np.isfinite(result.lower) & (result.lower > 100))


def test_doubling_climb_does_not_overflow(backend):
    rows = [(0, [(0, 1), (1, -2)], INF), (0, [(0, -2), (1, 1)], INF)]
    result = gp.propagate(problem_of(rows, [(1, INF)] * 2), backend=backend)
    assert np.all((result.lower > 1e13) & (result.lower < 1e15))
