import pytest
from pyscipopt import SCIP_EVENTTYPE, Eventhdlr

from scip_gpuprop.libscip import api
from scip_gpuprop.libscip.listener import Listener

from ..support.mips import market_split, random_mip


def test_scips_refusal_of_an_event_is_raised():
    model, handler = market_split(), Eventhdlr()
    model.includeEventhdlr(handler, "idle", "")
    model.setParam("presolving/maxrounds", 0)
    model.presolve()
    with pytest.raises(RuntimeError, match="SCIPdropEvent failed for idle"):
        api.drop_event(model, handler, SCIP_EVENTTYPE.BESTSOLFOUND)


def test_a_listener_hears_an_event_once_however_often_the_model_is_reoptimised():
    model, heard = random_mip(3, size=10), []
    model.enableReoptimization()
    Listener("test", SCIP_EVENTTYPE.NODEFOCUSED, heard.append).include(model, "test")
    for turn in range(4):
        heard.clear()
        model.optimize()
        assert len(heard) == model.getNNodes() > 0
        model.freeReoptSolve()
        model.chgReoptObjective(sum(model.getVars()[turn:]) + 0, "maximize")
