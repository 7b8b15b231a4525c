"""The search's share of SCIP's core in the tree."""

import pytest

from scip_gpuprop.plugins.primal import budget as budgets
from scip_gpuprop.plugins.primal.searching import ModelSearch

BUDGET, SIZE = budgets.Budget(), 10_000
SECOND = 130_000_000  # about SCIP's work in one


def share_after(seconds, gap, gain=0.0, has_solution=True, has_workers=False):
    """Return the search's work over SCIP's, if SCIP calls whenever the search is due."""
    pace, due = budgets.first_pace(BUDGET, SIZE, 0), 0
    while True:
        due += budgets.work_until_next_call(BUDGET, pace, due, gap, has_solution, has_workers)
        if due > seconds * SECOND:
            return pace.work / (seconds * SECOND)
        pace = budgets.pace_after(BUDGET, pace, pace.work + pace.next_call, gain)


def test_a_short_solve_or_a_small_gap_leaves_little_to_the_search():
    assert share_after(0.1, gap=1) < 0.1
    assert share_after(10, gap=0.001) < 0.05 < 0.4 < share_after(1.5, gap=1)


def test_the_share_stays_high_only_while_the_search_gains():
    assert share_after(20, gap=1, gain=1e-4) > 1.5
    assert 0.2 > share_after(20, gap=1) > 0.03 > share_after(600, gap=1) > 0.005


def test_without_a_solution_it_comes_to_as_much_as_scips():
    assert share_after(600, gap=1, has_solution=False) == pytest.approx(1, abs=0.15)


def test_with_workers_a_wide_gap_earns_nothing():
    assert share_after(10, gap=1, has_workers=True) < 0.03


class Scripted(ModelSearch):
    """A call is due after each 10 million of SCIP's work."""

    def __init__(self, work_of_a_call):
        self._budget, self.portfolio, self.work = BUDGET, self, 0
        self.calls, self._work_of_a_call = 0, work_of_a_call

    def run_in_tree(self, has_lp, moment):
        self.calls, self.work = self.calls + 1, self.work + self._work_of_a_call

    def next_due(self, scips_work, has_workers):
        return scips_work + 10**7


@pytest.mark.parametrize(
    ("late_by", "has_workers", "work_of_a_call", "calls"),
    [
        (35 * 10**6, False, 1, 4),
        (10**12, False, 1, 1 + BUDGET.most_arrears // 10**7),
        (10**12, True, 1, 1),
        (10**12, False, 0, 1),  # a limit has ended the solve
    ],
)
def test_late_calls_are_made_up_for(late_by, has_workers, work_of_a_call, calls):
    search = Scripted(work_of_a_call)
    search.catch_up(0, late_by, False, None, has_workers)
    assert search.calls == calls
