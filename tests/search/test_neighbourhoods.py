import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.search.methods.propagation_lns import PropagationLns
from scip_gpuprop.search.neighbourhoods import (
    NEIGHBOURHOODS,
    Crossover,
    Graph,
    LpGraph,
    Mutation,
    Rins,
)
from scip_gpuprop.search.neighbourhoods.neighbourhood import Neighbourhood, Selection
from scip_gpuprop.search.neighbourhoods.violations import Violations
from scip_gpuprop.search.pool import Solution

from ..support.problems import INF
from .support import context_of, portfolio_of

INTEGERS, FIRST_SIZE = 400, 50


@pytest.fixture
def context():
    """Its rows join the columns in a path, and the last ten are continuous."""
    size = INTEGERS + 10
    rows = np.eye(size - 1, size) + np.eye(size - 1, size, 1)
    integer = np.arange(size) < INTEGERS
    context = context_of(gp.Problem(rows, -INF, 1, 0, 1, integer, objective=-np.ones(size)))
    context.pool.lp_solution = (np.arange(size) < 20) / 2
    others = [np.isin(range(size), ones) * 1.0 for ones in ([100, 102], [200])]
    context.pool.others = [Solution(point, -point.sum(), False) for point in others]
    return context


def free_columns(neighbourhood, ones=()):
    centre = np.isin(range(INTEGERS + 10), ones) * 1.0
    return np.flatnonzero(neighbourhood.select(centre).is_free[:INTEGERS])


@pytest.mark.parametrize("kind", NEIGHBOURHOODS)
def test_a_neighbourhood_frees_its_size_in_integer_columns_and_varies_them(context, kind):
    neighbourhood = kind(context)
    context.pool.lp_solution[::7] = 0.5
    first, second = free_columns(neighbourhood), free_columns(neighbourhood)
    assert FIRST_SIZE == neighbourhood.size <= len(first) <= FIRST_SIZE + 1
    assert set(first) != set(second)


def test_the_graph_frees_a_connected_part(context):
    assert set(np.diff(free_columns(Graph(context)))) == {1}


def test_the_graph_by_the_lp_starts_where_that_is_cheaper(context):
    assert free_columns(LpGraph(context)).max() <= FIRST_SIZE


def test_the_graph_of_violations_starts_at_each_violated_row(context):
    free = set(free_columns(Violations(context), ones=[30, 31, 300, 301]))
    assert {30, 31, 300, 301} <= free <= {*range(10, 50), *range(280, 320)}


def test_crossover_frees_what_differs_from_other_solutions(context):
    assert {100, 102, 200} <= set(free_columns(Crossover(context)))
    context.pool.others = []
    assert not Crossover(context).is_ready()


def test_the_bandit_prefers_what_has_improved(context):
    good, bad = Mutation(context), Mutation(context)
    for _ in range(10):
        good.reward(True)
        bad.reward(False)
    draws = [PropagationLns(context).draw([bad, good]) for _ in range(100)]
    assert draws.count(good) > 90


def test_rins_frees_what_differs_from_the_lp_solution(context):
    assert set(range(20)) <= set(free_columns(Rins(context)))
    context.pool.lp_solution = None
    assert not Rins(context).is_ready()


@pytest.mark.parametrize(
    ("was_solved", "was_cheap", "next_size", "last_size"),
    [(True, False, 62, INTEGERS), (True, True, 100, INTEGERS), (False, True, 40, 4)],
)
def test_the_size_follows_the_outcome(context, was_solved, was_cheap, next_size, last_size):
    neighbourhood, sizes = Mutation(context), []
    for _ in range(30):
        neighbourhood.adapt(was_solved, was_cheap)
        sizes.append(neighbourhood.size)
    assert (sizes[0], sizes[-1]) == (next_size, last_size)


def test_only_the_free_columns_change():
    class FirstTwo(Neighbourhood):
        def select(self, centre):
            return Selection(np.arange(6) < 2, np.zeros(6))

    class Search(PropagationLns):
        neighbourhoods = (FirstTwo,)

    problem = gp.Problem([[1] * 6], 2, INF, 0, 1, True, objective=[1] * 6)
    portfolio = portfolio_of(problem, Search)
    portfolio.adopt(np.ones(6))
    portfolio.run(10**5, INF, lambda: None)
    assert portfolio.best.tolist() == [0, 0, 1, 1, 1, 1]
