"""The kernel of local search, without a portfolio around it."""

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop import _core

from ..support.problems import INF
from .support import assignment, context_of

RULES = pytest.mark.parametrize("rules", [(False, False), (True, True)], ids=["single", "chains"])


def search_from(problem, start, rules, cutoff=INF, work=20_000):
    """Return the kernel after a run, and whether that found a solution."""
    presolved, limits = context_of(problem).presolved, (work, 1e20, False)
    kernel = _core.LocalSearch(presolved.core, *rules, 0)
    kernel.restart(np.full(len(presolved.cost), start, float), False, limits)
    return kernel, kernel.run(cutoff, presolved.costs.safe_step, limits)[0]


@RULES
@pytest.mark.parametrize(("integer", "value"), [(True, 334), (False, 1000.5 / 3)])
def test_one_move_just_meets_a_row(rules, integer, value):
    problem = gp.Problem([[3, -1]], 1000.5, INF, 0, INF, integer)
    kernel, has_found = search_from(problem, 0, rules, work=100)
    assert has_found
    assert kernel.best().tolist() == [value, 0]


@RULES
def test_a_solution_is_first_lifted_by_its_dearest_columns(rules):
    problem = gp.Problem([[1, 1, 1]], 7, INF, 0, 5, True, objective=[1, 3, 2])
    kernel, has_found = search_from(problem, 5, rules, work=1)
    assert has_found
    assert kernel.best().tolist() == [5, 0, 2]


@RULES
@pytest.mark.parametrize("start", [0, 1, np.eye(5)[::-1].ravel()], ids=["empty", "full", "worst"])
def test_it_passes_through_violated_equations_to_the_optimum(rules, start):
    kernel, has_found = search_from(assignment(5), start, rules, work=100_000)
    assert has_found
    assert np.array_equal(kernel.best(), np.eye(5).ravel())


@RULES
def test_nothing_above_the_cutoff_is_reported(rules):
    _, has_found = search_from(assignment(4), np.eye(4).ravel(), rules, cutoff=3.5)
    assert not has_found


@RULES
def test_without_a_solution_it_counts_the_fewest_violated_rows(rules):
    problem = gp.Problem([[1, 1, 0], [0, 1, 1], [1, 0, 1]], 1, 1, 0, 1, True)
    kernel, has_found = search_from(problem, 0, rules)
    assert (has_found, kernel.fewest_violated) == (False, 1)
    assert set(kernel.point()) <= {0, 1}


def test_a_chain_swaps_within_an_equation_in_one_step():
    problem = gp.Problem([[1, 1]], 1, 1, 0, 1, True, objective=[1.5, 1])
    single, chained = (
        search_from(problem, [1, 0], (True, chains), cutoff=1.25, work=1)[0].point().tolist()
        for chains in (False, True)
    )
    assert (single, chained) == ([0, 0], [0, 1])
