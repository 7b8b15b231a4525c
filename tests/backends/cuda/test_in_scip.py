"""The plugins on the CUDA back end, through the public interface alone."""

import pytest
from pyscipopt import SCIP_PARAMSETTING, quicksum

import scip_gpuprop as gp

from ...support.mips import answer_of, branch_only, market_split, quiet_model, random_mip

ONLY_PROPAGATION = {"strict": True, "search": False}


def test_optima_are_those_of_plain_scip(cupy):
    total = gp.Stats()
    for seed in range(8):
        model = random_mip(seed)
        plugins = gp.optimize(
            model, backend="cuda", probing=True, continuous=True, **ONLY_PROPAGATION
        )
        assert answer_of(model) == answer_of(random_mip(seed)), seed
        total += plugins.presolver.stats
    assert total.tightenings > 0
    assert total.fixings > 0


def test_the_propagator_tightens_the_root(compiled, cupy):
    model = branch_only(market_split(size=10))
    model.setParam("constraints/linear/propfreq", -1)
    plugins = gp.optimize(model, backend="cuda", **ONLY_PROPAGATION)
    assert answer_of(model) == answer_of(market_split(size=10))
    assert (plugins.presolver.stats.calls, plugins.propagator.stats.tightenings > 0) == (0, True)


def test_probing_fixes_what_propagation_cannot(compiled, cupy):
    """x <= y, x <= z and y + z <= 1 leave x only 0."""
    model = quiet_model()
    x, y, z = (
        model.addVar(name, "B", obj=-cost) for name, cost in zip("xyz", (5, 1, 2), strict=True)
    )
    for row in (x <= y, x <= z, quicksum([y, z]) <= 1):
        model.addCons(row)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.resetParam("presolving/maxrounds")
    model.resetParam("propagating/probing/maxprerounds")
    model.setParam("constraints/linear/maxprerounds", 0)
    plugins = gp.optimize(model, backend="cuda", probing=True, **ONLY_PROPAGATION)
    assert (model.getObjVal(), plugins.prober.stats.fixings) == (-2, 1)


@pytest.mark.emulated
@pytest.mark.parametrize("time_limit", [1e20, 60])
def test_by_default_a_solve_never_waits_for_a_gpu(either_path, emulated, gpu_wins, time_limit):
    model = market_split(size=10)
    model.setParam("limits/time", time_limit)
    plugins = gp.optimize(model, probing=True, backoff=False, strict=True)
    assert min(plugins.presolver.stats.calls, plugins.propagator.stats.calls) > 0
    assert not emulated.counts
    assert gp.propagate(gp.Problem.from_model(model)).backend == "cuda"
