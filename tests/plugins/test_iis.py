from collections import Counter

import numpy as np
import pyscipopt
import pytest

import scip_gpuprop as gp
from scip_gpuprop.bench.infeasible import roster
from scip_gpuprop.infeasibility.shrinking import Shrinking

from ..infeasibility.test_explanation import only_rows
from ..support.decimals import model_of
from ..support.mips import answer_of
from ..support.problems import feasible_points, small_integer_problem

pytestmark = pytest.mark.skipif(not hasattr(pyscipopt, "IISfinder"), reason="needs SCIP 10")


def test_the_set_is_infeasible_and_feasible_without_any_one_row(either_path):
    checked = 0
    for seed in range(150):
        problem = small_integer_problem(seed, binary=True)
        if len(feasible_points(problem)) or not np.diff(problem.matrix.indptr).all():
            continue
        model, _ = model_of(problem)
        gp.enable(model, strict=True)
        model.setParam("iis/silent", True)
        found = model.generateIIS()
        rows = {int(cons.name[1:]) - 1 for cons in found.getSubscip().getConss(False)}
        assert found.isSubscipIrreducible()
        assert len(feasible_points(only_rows(problem, rows))) == 0, seed
        assert all(len(feasible_points(only_rows(problem, rows - {row}))) for row in rows), seed
        checked += 1
    assert checked >= 10


def test_it_works_after_a_solve():
    problem = gp.Problem(
        [[1, -1, 0], [0, 1, -1], [-1, 0, 1], [1, 1, 1]], 1, np.inf, -np.inf, np.inf
    )
    model, _ = model_of(problem)
    gp.enable(model, strict=True)
    model.setParam("iis/silent", True)
    assert answer_of(model).status == "infeasible"
    assert sorted(cons.name for cons in model.generateIIS().getSubscip().getConss(False)) == [
        "c1",
        "c2",
        "c3",
    ]


def test_it_works_beside_the_users_own_finder():
    class Idle(pyscipopt.IISfinder):
        def iisfinderexec(self):
            return {"result": pyscipopt.SCIP_RESULT.DIDNOTFIND}

    model, _ = model_of(gp.Problem([[1, -1], [-1, 1], [1, 1]], 1, np.inf, 0, 9))
    model.includeIISfinder(Idle(), "idle", "")
    gp.enable(model, strict=True)
    model.setParam("iis/silent", True)
    found = model.generateIIS().getSubscip().getConss(False)
    assert sorted(cons.name for cons in found) == ["c1", "c2"]


def names_in_the_iis(model, **settings):
    model.setParams({"iis/silent": True} | {f"iis/{k}": value for k, value in settings.items()})
    return sorted(cons.name for cons in model.generateIIS().getSubscip().getConss(False))


def test_the_users_own_finder_comes_first():
    class KeepsTheLastTwo(pyscipopt.IISfinder):
        def iisfinderexec(self):
            part = self.iis.getSubscip()
            for cons in part.getConss()[:-2]:
                part.delCons(cons)
            self.iis.setSubscipIrreducible(True)
            return {"result": pyscipopt.SCIP_RESULT.SUCCESS}

    matrix = [[1, 0, 0], [-1, 0, 0], [0, 1, -1], [0, -1, 1]]
    model, _ = model_of(gp.Problem(matrix, [2, -1, 1, 1], np.inf, -np.inf, np.inf))
    gp.enable(model, strict=True)
    assert names_in_the_iis(model) == ["c1", "c2"]
    model.includeIISfinder(KeepsTheLastTwo(), "own", "")
    assert names_in_the_iis(model) == ["c3", "c4"]


def test_a_count_needs_no_node_of_scips_finder():
    model = roster(12, "count")
    model.hideOutput()
    gp.enable(model, strict=True)
    names = names_in_the_iis(model, nodes=1)
    counts = Counter(name.split("_")[0] for name in names)
    # The weekend rows can stand in for one day's cover. The LP solver decides between the two sets.
    assert counts in ({"contract": 12, "cover": 21}, {"contract": 12, "cover": 18, "weekend": 12})
    assert model.getIIS().isSubscipIrreducible()


def test_an_indicator_stays_with_its_row_and_the_count_is_logged(capfd):
    model = pyscipopt.Model()
    gate, x, y = model.addVar(vtype="B"), model.addVar(), model.addVar()
    model.addConsIndicator(y <= 5, gate, name="idle")
    model.addConsIndicator(x <= 2, gate, name="open")
    model.addCons(x + y <= 50, "total")
    model.addConsIndicator(x <= 1, gate, activeone=False, name="shut")
    model.addCons(x >= 3, "need")
    gp.enable(model, strict=True)
    part = model.generateIIS().getSubscip()
    assert sorted(cons.name for cons in part.getConss(False)) == [
        "indlin_open",
        "indlin_shut",
        "need",
        "open",
        "shut",
    ]
    assert "gpuprop: rows in the conflict: " in capfd.readouterr().out


@pytest.mark.parametrize("is_last", [True, False])
def test_ctrl_c_keeps_the_set_unless_further_finders_are_wanted(monkeypatch, is_last):
    def interrupted(shrinking):
        raise KeyboardInterrupt

    monkeypatch.setattr(Shrinking, "shrink", interrupted)
    model, _ = model_of(gp.Problem([[1, -1], [-1, 1], [1, 1]], 1, np.inf, 0, 9))
    gp.enable(model, strict=True)
    assert {"c1", "c2"} <= set(names_in_the_iis(model, stopafterone=is_last))
    goes_on = not is_last or pyscipopt.__version__.startswith("6.0.")
    assert model.getIIS().isSubscipIrreducible() == goes_on


def test_an_objective_limit_gives_no_conflict_of_ours():
    model, x = model_of(gp.Problem([[1, 1], [1, -1]], [3, -1], np.inf, 0, 9, True))
    model.setObjective(x[0] + x[1])
    model.setObjlimit(2)
    gp.enable(model, strict=True)
    assert answer_of(model).status == "infeasible"
    model.setParam("iis/greedy/priority", 0)
    assert names_in_the_iis(model, irreducible=False, nodes=0) == ["c1", "c2"]
    assert not model.getIIS().isSubscipIrreducible()
