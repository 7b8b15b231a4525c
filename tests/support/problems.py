"""Small problems, by hand and at random."""

import itertools

import numpy as np
import scipy.sparse
from hypothesis import strategies

import scip_gpuprop as gp
from scip_gpuprop._arrays import on_host

INF = np.inf

seeds = strategies.integers(0, 2**32 - 1)


def problem_of(rows, bounds, integer=()):
    """Rows are (lhs, [(column, coefficient), ...], rhs), and entries stay as they are listed."""
    start = np.cumsum([0, *(len(terms) for _, terms, _ in rows)])
    terms = np.array([term for _, row, _ in rows for term in row], float).reshape(-1, 2)
    parts = terms[:, 1], terms[:, 0].astype(int), start
    matrix = scipy.sparse.csr_array(parts, shape=(len(rows), len(bounds)))
    lower, upper = np.array(bounds, float).reshape(-1, 2).T
    mask = np.isin(np.arange(len(bounds)), integer)
    return gp.Problem(matrix, [r[0] for r in rows], [r[2] for r in rows], lower, upper, mask)


def chain(links, step=0, shuffled=True):
    """x[i] + step <= x[i + 1], from x[0] >= 1."""
    order = np.random.default_rng(0).permutation(links) if shuffled else np.arange(links)
    columns = np.column_stack([order, order + 1]).reshape(-1)
    parts = np.tile([1.0, -1.0], links), columns, np.arange(0, 2 * links + 1, 2)
    return gp.Problem(
        scipy.sparse.csr_array(parts), -INF, -step, np.append(1, np.zeros(links)), INF
    )


def small_integer_problem(seed, binary=False):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 7), rng.integers(2, 9 if binary else 6)
    matrix = rng.integers(-4, 5, (rows, columns)) * (rng.random((rows, columns)) < 0.6)
    lower = np.zeros(columns) if binary else rng.integers(-2, 2, columns)
    upper = lower + (rng.choice([1, 1, 1, 3], columns) if binary else rng.integers(0, 4, columns))
    middle = matrix @ rng.integers(lower, upper + 1) + rng.choice([0, 0, 0, 0, 1, -2], rows)
    lhs = middle - rng.choice([0, 1, 2.5, INF], rows)
    return gp.Problem(matrix, lhs, middle + rng.choice([0, 0.5, 2, INF], rows), lower, upper, True)


def feasible_points(problem):
    ranges = (range(int(a), int(b) + 1) for a, b in zip(problem.lower, problem.upper, strict=True))
    points = np.array(list(itertools.product(*ranges)), float)
    activity = points @ problem.matrix.toarray().T
    return points[np.all((activity >= problem.lhs) & (activity <= problem.rhs), axis=1)]


def rows_of_lengths(lengths, seed=0, columns=None):
    """Return a problem in which most rows tighten something, and a feasible point."""
    rng = np.random.default_rng(seed)
    columns = columns or max(50, 2 * max(lengths, default=0))
    picked = [rng.choice(columns, length, replace=False) for length in lengths]
    start = np.cumsum([0, *lengths])
    values = rng.choice([1, 1, 2, 0.5, 3], start[-1]) * np.repeat(
        rng.choice([-1, 1], len(lengths)), lengths
    )
    parts = values, np.concatenate([np.empty(0, int), *picked]), start
    matrix = scipy.sparse.csr_array(parts, shape=(len(lengths), columns))
    point = (rng.random(columns) < 0.02) * 2.0
    activity = matrix @ point
    sides = rng.integers(0, 3, len(lengths))
    lhs, rhs = np.where(sides == 0, -INF, activity - 7), np.where(sides == 1, INF, activity + 7)
    upper = rng.choice([5, 1000, INF], columns)
    return gp.Problem(matrix, lhs, rhs, 0, upper, rng.random(columns) < 0.5), point


def assert_same_bounds(result, expected, tolerance=1e-7):
    assert result.status == expected.status
    if expected.status != "infeasible":
        np.testing.assert_allclose(result.lower, expected.lower, tolerance, tolerance)
        np.testing.assert_allclose(result.upper, expected.upper, tolerance, tolerance)


def bits_of(result):
    return (
        result.status,
        result.rounds,
        *(on_host(each).tobytes() for each in (result.lower, result.upper)),
    )


def assert_holds_at(x, probed):
    """Check all that probing found at the feasible points `x`."""
    if not len(x):
        return
    assert probed.status == "converged"
    assert np.all((probed.lower <= x) & (x <= probed.upper))
    for column, probe, offset, scale in probed.aggregations:
        assert np.all(x[:, column] == offset + scale * x[:, probe])
    for probe, value, column, side, bound in probed.implications:
        values = x[x[:, probe] == value, column]
        assert np.all(values >= bound if side == "lower" else values <= bound)
