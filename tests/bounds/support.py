"""Small models whose solutions are all known."""

import numpy as np

import scip_gpuprop as gp
from scip_gpuprop.bounds.view import Lp
from scip_gpuprop.problem import csr_of

from ..support.problems import feasible_points, small_integer_problem


def priced(problem, objective, **keywords):
    parts = problem.lhs, problem.rhs, problem.lower, problem.upper, problem.integer
    return gp.Problem(problem.matrix, *parts, objective=objective, **keywords)


def enumerated(seed):
    """Return a problem, its solutions, and their objective values."""
    rng, problem = np.random.default_rng(seed), small_integer_problem(seed, binary=seed % 2)
    cost = rng.integers(-9, 10, len(problem.lower)) * rng.choice([1, 1, 3, 0.25, 0.1, np.pi])
    offset = float(rng.choice([0, 0, 0.5, -1000]))
    points = feasible_points(problem)
    return (
        priced(problem, cost, maximize=seed % 3 == 0, offset=offset),
        points,
        points @ cost + offset,
    )


def lp_of(problem):
    sides, box = (problem.lhs, problem.rhs), (problem.lower, problem.upper)
    return Lp(csr_of(problem), sides, box, problem.objective)


def bits_of(bound):
    return bound.value, bound.iterations, bound.duals.tobytes()
