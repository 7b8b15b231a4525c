"""The classes of the search by themselves, always in the checking mode."""

import numpy as np

import scip_gpuprop as gp
from scip_gpuprop.options import Options
from scip_gpuprop.problem import core_matrix
from scip_gpuprop.search.context import Context, Shared
from scip_gpuprop.search.logic import Logic
from scip_gpuprop.search.portfolio import Portfolio
from scip_gpuprop.search.presolved import PresolvedProblem
from scip_gpuprop.search.reformulation import Reformulation
from scip_gpuprop.search.sub_mip import FIRST_SOLVE_AT
from scip_gpuprop.search.subproblem import RESTRICTING, Parent, Subproblem


def subproblem_of(problem, presolving=RESTRICTING):
    parent = Parent(core_matrix(problem), problem.integer, problem.objective, 1e-6)
    return Subproblem.of(parent, (problem.lower, problem.upper), presolving, (10**18, 1e20, False))[
        0
    ]


def context_of(problem, seed=0, checks=True, work=0):
    """Nothing is propagated, and the presolved problem has the problem's own columns."""
    root = subproblem_of(problem)
    assert len(root.columns) == len(problem.lower)
    presolved = PresolvedProblem(Reformulation(problem, Logic()), root, 1e-6, checks)
    return Context(Shared(presolved, releases_gil=False, work=work), np.random.default_rng(seed))


def portfolio_of(problem, *methods):
    return Portfolio(problem, Options(threads=1), 0, methods, checks=True)


def allow_sub_mips(portfolio):
    """Count as done the work that a search does before its first one."""
    portfolio.shared.work += FIRST_SOLVE_AT


def finish(steps):
    """Return the result of a job."""
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value


def assignment(size):
    """Put one 1 in each row and column of a square. The optimum, `size`, is its diagonal."""
    one, ones = np.eye(size), np.ones(size)
    rows = np.vstack([np.kron(one, ones), np.kron(ones, one)])
    costs = 1 + np.abs(np.subtract.outer(range(size), range(size))).ravel()
    return gp.Problem(rows, 1, 1, 0, 1, True, objective=costs)
