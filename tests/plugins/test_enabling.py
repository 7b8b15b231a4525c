import pytest
from pyscipopt import SCIP_PARAMSETTING

import scip_gpuprop as gp
from scip_gpuprop.libscip.intent import users_plugins

from ..support.mips import answer_of, branch_only, market_split, quiet_model, random_mip


def test_stats():
    model = market_split()
    plugins = gp.enable(model, strict=True, backoff=False, search=False)
    assert plugins.stats == gp.Stats()
    model.optimize()
    stats = plugins.stats
    assert stats.calls == plugins.presolver.stats.calls + plugins.propagator.stats.calls > 1
    assert min(stats.extraction_seconds, stats.propagation_seconds, stats.handback_seconds) > 0
    assert f"{stats.calls:,} calls" in str(stats)
    assert "1 call, 0 tightenings, 1,000 fixings" in str(gp.Stats(calls=1, fixings=1000))


def test_solves_repeat():
    def trace(threads):
        model = random_mip(3, size=60)
        stats = gp.enable(model, strict=True, probing=True, threads=threads)
        model.optimize()
        return (
            model.getNTotalNodes(),
            model.getNLPIterations(),
            stats.stats.calls,
            stats.stats.fixings,
        )

    assert trace(2) == trace(2)


def test_parts_can_be_left_out():
    model = market_split()
    plugins = gp.enable(model, presolve=False, nodes=False, probing=False)
    assert answer_of(model) == answer_of(market_split())
    assert plugins.stats.calls == 0


@pytest.mark.parametrize("setting", [SCIP_PARAMSETTING.AGGRESSIVE, SCIP_PARAMSETTING.DEFAULT])
@pytest.mark.parametrize("wanted", [False, True])
def test_an_emphasis_setting_turns_no_part_on_or_off(setting, wanted):
    model = random_mip(0, size=40)
    plugins = gp.enable(model, presolve=wanted, nodes=False, probing=False)
    model.setPresolve(setting)
    model.presolve()
    assert (plugins.stats.calls > 0) == wanted


def test_no_parameter_of_scips_changes():
    model = quiet_model()
    before = model.getParams()
    gp.enable(model)
    assert {name: model.getParam(name) for name in before} == before


def test_keywords_are_parameters_and_a_settings_file_wins(compiled, tmp_path):
    model = market_split()
    plugins = gp.enable(model, threads=3, objective=False)
    assert model.getParam("presolving/gpuprop/threads") == 3
    assert model.getParam("propagating/gpuprop/objective") is False
    (tmp_path / "a.set").write_text('presolving/gpuprop/backend = "abacus"\n')
    model.readParams(str(tmp_path / "a.set"))
    model.presolve()
    assert "not 'abacus'" in str(plugins.presolver.error)


def test_twice_too_late_and_bad_options():
    model = branch_only(market_split())
    with pytest.raises(ValueError, match="backend must be one of"):
        gp.enable(model, backend="abacus")
    gp.enable(model)
    with pytest.raises(ValueError, match="already enabled"):
        gp.enable(model)
    late = market_split()
    late.presolve()
    with pytest.raises(ValueError, match="too late"):
        gp.enable(late)
    late.freeTransform()
    assert gp.enable(late).error is None
    with pytest.raises(ValueError, match="after including"):
        gp.GpuPropagator().attach()


def test_none_of_our_plugins_counts_as_the_users(either_path):
    model = market_split()
    gp.enable(model)
    assert users_plugins(model) == {}


def test_a_settings_file_may_name_a_helper_plugin_of_an_earlier_release(tmp_path, capfd):
    values = {"priority": -500_000_000, "freq": 0, "delay": "FALSE", "presoltiming": 28}
    lines = (f"propagating/gpuhandover/{name} = {value}\n" for name, value in values.items())
    (tmp_path / "a.set").write_text("".join(lines))
    model = market_split()
    gp.enable(model)
    model.hideOutput(False)
    model.readParams(str(tmp_path / "a.set"))
    assert model.getParam("propagating/gpuhandover/presoltiming") == 28
    assert capfd.readouterr() == ("", "")
