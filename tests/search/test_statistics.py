import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.files.sources import Source
from scip_gpuprop.problem import size_of
from scip_gpuprop.search.methods import METHODS
from scip_gpuprop.search.running import search_watched


def assert_counts_match_the_history(found):
    first, *later = (each.method for each in found.history)
    firsts = Counter({name: stats.first_solutions for name, stats in found.methods.items()})
    gains = Counter({name: stats.improvements for name, stats in found.methods.items()})
    assert (firsts, gains) == (Counter([first]), Counter(later))
    assert later


@pytest.mark.parametrize("threads", [1, 8])
def test_the_methods_account_for_the_work_and_the_solutions(hard, threads):
    found = gp.search(hard, max_work=10**7, threads=threads)
    assert list(found.methods) == [*(method.name for method in METHODS), "dual_bound"]
    assert_counts_match_the_history(found)
    methods = found.methods.values()
    idle = {name for name, stats in found.methods.items() if not (stats.calls and stats.seconds)}
    late = {"sub_mip_lns", "sub_mip_repair", "restarts"}  # they are for longer searches
    assert idle == (late | {"pump"} if threads == 1 else late)  # a solution comes before its turn
    assert 10**7 - 10 * size_of(hard) <= sum(stats.work for stats in methods) < 3 * 10**7
    assert sum(stats.seconds for stats in methods) <= threads * found.seconds


def test_all_but_the_seconds_repeat(hard):
    def counts():
        methods = gp.search(hard, max_work=3 * 10**6, threads=2).methods
        return {name: replace(stats, seconds=0) for name, stats in methods.items()}

    assert counts() == counts()


def test_a_rejected_solution_counts_for_nobody(hard):
    offered = []

    def accept_every_other(point, found):
        offered.append(found)
        return len(offered) % 2 == 0

    found = search_watched(Source(hard), None, 10**7, 0, 1, None, accept_every_other)
    assert found.history == offered[1::2]
    assert_counts_match_the_history(found)


def test_a_start_point_is_a_method_of_its_own(hard):
    found = gp.search(hard, max_work=1, threads=1, start=np.zeros(len(hard.lower)))
    assert [each.method for each in found.history] == ["start"]
    assert {name for name, stats in found.methods.items() if stats.calls} == {"start"}


def test_no_method_runs_on_a_refuted_problem():
    assert gp.search(gp.Problem([[1, 1]], 3, np.inf, 0, 1, True)).methods == {}


def test_an_improvement_is_a_pair(hard):
    found = gp.search(hard, max_work=10**5, threads=1).history[0]
    seconds, objective = found
    bare = gp.Improvement(seconds, objective)
    assert found == bare == (seconds, objective)
    assert (hash(found), repr(found)) == (hash((seconds, objective)), repr(bare))
    assert found._asdict() == {"seconds": seconds, "objective": objective}
    copy = pickle.loads(pickle.dumps(found))
    assert (type(copy), copy, copy.method, bare.method) == (gp.Improvement, found, "dives", None)


def test_a_result_can_be_made_without_statistics():
    assert gp.SearchResult("limit", None, None, [], 0.0, False).methods == {}
