import ctypes

import pytest
from pyscipopt import SCIP_PARAMSETTING, Model

import scip_gpuprop as gp
from scip_gpuprop.libscip import api
from scip_gpuprop.plugins import prober

from ..support.mips import answer_of, random_mip, statistics_row

pytestmark = pytest.mark.usefixtures("compiled")

SWITCH = "propagating/probing/maxprerounds"


def scip_probing_calls(model):
    probing = api.call("SCIPfindProp", ctypes.c_void_p, api.address_of(model), "probing")
    return api.call("SCIPpropGetNPresolCalls", ctypes.c_int, probing)


def calls_after_presolve(model, **options):
    plugins = gp.enable(model, **{"strict": True, "probing": True} | options)
    model.presolve()
    return plugins.prober.stats.calls, scip_probing_calls(model)


def test_optima_are_unchanged_and_every_kind_of_deduction_arrives():
    total = gp.Stats()
    for seed in range(120):
        model = random_mip(seed, size=24)
        plugins = gp.enable(model, probing=True, strict=True)
        assert answer_of(model) == answer_of(random_mip(seed, size=24)), seed
        stats, row = plugins.prober.stats, statistics_row(model, "Presolvers", "gpuprobing")
        assert (row["FixedVars"], row["AggrVars"]) == (stats.fixings, stats.aggregations)
        total += stats
    assert min(total.fixings, total.tightenings, total.aggregations, total.implications) > 0


def test_takes_scips_place_and_gives_it_back():
    model = random_mip(0, size=40)
    ours, scips = calls_after_presolve(model)
    assert (ours > 0, scips) == (True, 0)
    model.freeTransform()
    model.setParam("presolving/gpuprobing/maxrounds", 0)
    model.presolve()
    assert scip_probing_calls(model) > 0


def test_taking_scips_place_changes_no_parameter():
    model = random_mip(0, size=40)
    assert calls_after_presolve(model)[0] > 0
    assert Model(sourceModel=model, origcopy=True).getParam(SWITCH) == -1
    model.setParam(SWITCH, 5)
    model.freeTransform()
    assert model.getParam(SWITCH) == 5


def add_nonlinear(model):
    x, y = model.getVars()[-2:]
    model.addCons(x * y <= 1000)


def test_scip_probes_after_us_where_a_constraint_is_unseen():
    model = random_mip(0, size=40)
    add_nonlinear(model)
    assert min(calls_after_presolve(model)) > 0


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda model: model.setParam("propagating/probing/maxuseless", 7), {}),
        (lambda model: None, {"probing": False}),
        (lambda model: None, {"probing": None}),
    ],
    ids=["user's parameter", "switched off", "small model"],
)
def test_leaves_scips_probing_on(change, options):
    model = random_mip(0, size=40)
    change(model)
    ours, scips = calls_after_presolve(model, **options)
    assert (ours, scips > 0) == (0, True)


def test_stays_out_where_the_user_has_turned_probing_off():
    model = random_mip(0, size=40)
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    assert calls_after_presolve(model) == (0, 0)


def test_scip_probes_after_all_when_ours_fails(monkeypatch):
    monkeypatch.setattr(prober, "ProbingRun", None)
    assert calls_after_presolve(random_mip(0, size=40), strict=False)[1] > 0
