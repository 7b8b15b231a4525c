"""A point that is feasible in decimals keeps its integer values, and is never refuted."""

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, SCIP_PROPTIMING, SCIP_RESULT, Prop

import scip_gpuprop as gp

from .support.decimals import model_of, planted_decimals
from .support.problems import INF, problem_of


@pytest.fixture
def models(request):
    """``--planted=5000`` is the long run."""
    return map(planted_decimals, range(request.config.getoption("--planted")))


def keeps(status, lower, upper, problem, point):
    inside = (lower <= point) & (point <= upper)
    return status != "infeasible" and inside[problem.integer].all()


def test_propagation_keeps_the_point(backend, models):
    for seed, (problem, point) in enumerate(models):
        engine = gp.Engine(problem, backend, max_rounds=200)
        result = engine.propagate()
        assert keeps(result.status, result.lower, result.upper, problem, point), seed
        assert np.all(result.lower <= result.upper), seed
        fixed = [np.where(problem.integer, point, side) for side in (problem.lower, problem.upper)]
        for each in engine.propagate_many([problem.lower, fixed[0]], [problem.upper, fixed[1]]):
            assert keeps(each.status, each.lower, each.upper, problem, point), seed


def test_probing_keeps_the_point(backend, models):
    for seed, (problem, point) in enumerate(models):
        result = gp.probe(problem, backend=backend, max_rounds=200, budget=100_000)
        assert keeps(result.status, result.lower, result.upper, problem, point), seed
        for column, probe, offset, scale in result.aggregations:
            assert not problem.integer[column] or point[column] == offset + scale * point[probe]
        for probe, value, column, side, bound in result.implications:
            if point[probe] == value and problem.integer[column]:
                assert point[column] >= bound if side == "lower" else point[column] <= bound


def test_explanations_keep_the_point(models):
    for seed, (problem, point) in enumerate(models):
        column = int(np.argmax(problem.integer))
        explanation = gp.explain(problem, column, max_work=100_000)
        assert explanation.status != "infeasible", seed
        for step in explanation.steps:
            j = problem.names.index(step.variable)
            if problem.integer[j]:
                assert point[j] >= step.bound if step.side == "lower" else point[j] <= step.bound


class Stopper(Prop):
    def propexec(self, proptiming):
        self.model.interruptSolve()
        return {"result": SCIP_RESULT.DIDNOTFIND}


@pytest.mark.parametrize("continuous", [False, True])
def test_the_plugins_keep_the_point(either_path, models, continuous):
    """With SCIP's own reductions off, and no LP, the root's bounds are all ours."""
    for seed, (problem, point) in enumerate(models):
        model, x = model_of(problem)
        for switch in (model.setPresolve, model.setHeuristics):
            switch(SCIP_PARAMSETTING.OFF)
        model.resetParam("propagating/probing/maxprerounds")
        others = [name for name in model.getParams() if name.startswith("propagating/")]
        model.setParams({name: -1 for name in others if name.endswith("/freq")})
        model.setParams({"presolving/maxrounds": -1, "constraints/linear/propfreq": -1})
        model.setParams({"limits/nodes": 1, "lp/solvefreq": -1, "misc/usesymmetry": 0})
        if either_path != "compiled":
            model.setParam("propagating/probing/maxprerounds", 0)
        plugins = gp.enable(model, strict=True, probing=True, continuous=continuous, backoff=False)
        model.includeProp(Stopper(), "last", "", 0, 0, SCIP_PROPTIMING.BEFORELP, priority=-(10**8))
        model.optimize()
        assert plugins.stats.cutoffs == 0, seed
        variables = list(map(model.getTransformedVar, x))
        lower, upper = np.array([(v.getLbGlobal(), v.getUbGlobal()) for v in variables]).T
        assert keeps("converged", lower, upper, problem, point), seed


def test_a_last_bit_over_a_small_coefficient(backend):
    """1e6 is forced on a continuous variable, whose bound then decides on the binary."""
    rows = [
        (1e6, [(1, 1)], 1e6),
        (-INF, [(0, 0.002), (1, -325)], np.nextafter(-324999999.998, -INF)),
    ]
    result = gp.propagate(problem_of(rows, [(0, 1), (0, INF)], [0]), backend=backend)
    assert (result.lower.tolist(), result.upper.tolist()) == ([0, 1e6], [1, 1e6])


def test_a_rounded_side_reaches_an_integer_through_a_continuous_bound(backend):
    """x is 1e6 / 3 as written, and then b = 1 is feasible."""
    rows = [(-INF, [(1, 1)], 333333.333), (0, [(0, -1e-3), (1, 3), (2, -1)], INF)]
    bounds = [(0, 1), (0, INF), (999999.999, 1e7)]
    result = gp.propagate(problem_of(rows, bounds, [0]), backend=backend)
    assert result.upper[:2].tolist() == [1, 333333.333]


def test_integer_data_is_exact(backend):
    rows = [(-INF, [(0, 3), (1, 1)], 3 * 10**9 - 1)]
    result = gp.probe(problem_of(rows, [(0, INF), (0, 1)], [0, 1]), backend=backend)
    assert result.upper[0] == 10**9 - 1


def test_explained_bounds_are_clean():
    rows = [(-INF, [(0, 1)], 5), (-INF, [(0, -2), (1, 1)], 1)]
    steps = gp.explain(problem_of(rows, [(0, INF)] * 2), 1).steps
    assert [step.bound for step in steps if step.row] == [5, 11]
