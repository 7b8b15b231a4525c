"""Models of which the rows and columns are only a part."""

import math

import pytest
from pyscipopt import SCIP_RESULT, Conshdlr, Pricer

import scip_gpuprop as gp

from ..support.mips import quiet_model


def with_pricer():
    model = quiet_model()
    model.addCons(model.addVar("y", "B", obj=-1) <= 1, modifiable=True)
    model.includePricer(Pricer(), "columns", "")
    return model


def with_benders():
    model = quiet_model()
    model.addVar("y", "B", obj=-1)
    model.setParam("constraints/benders/active", True)  # as initBendersDefault does
    return model


@pytest.mark.filterwarnings("ignore:the solution may break")
@pytest.mark.parametrize(
    "make", [with_pricer, with_benders, lambda: gp.Problem.from_model(with_pricer())]
)
def test_a_master_problem_has_no_bound(make):
    with pytest.raises(ValueError, match="can add columns"):
        gp.dual_bound(make())
    with pytest.warns(UserWarning, match="sees only a part"):
        found = gp.search(make(), max_work=10**6, threads=1, gap=0.01)
    assert (found.objective, found.dual_bound) == (-1, -math.inf)


def test_a_feasible_master_does_not_show_the_model_feasible():
    with pytest.raises(ValueError, match="Benders subproblems"):
        gp.find_conflict(with_benders())


class RefusesAll(Conshdlr):
    def conscheck(self, *arguments):
        return {"result": SCIP_RESULT.INFEASIBLE}


def test_a_handler_without_constraints_may_end_a_ray(compiled):
    model = quiet_model()
    model.addCons(model.addVar(obj=-1) <= model.addVar(vtype="I"))
    assert gp.search(model, max_work=10**6, threads=1).status == "unbounded"
    model.includeConshdlr(RefusesAll(), "lazy", "", chckpriority=-1, needscons=False)
    with pytest.warns(UserWarning, match="own constraint handlers"):
        assert gp.search(model, max_work=10**6, threads=1).status == "feasible"
