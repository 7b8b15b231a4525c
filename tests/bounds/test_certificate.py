"""A bound holds whatever the multipliers are. The references are in exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.bounds.certificate import Certifier
from scip_gpuprop.bounds.cutoff import CutoffRows
from scip_gpuprop.bounds.objective import GapLimit, relative_gap, rounded_up
from scip_gpuprop.bounds.pdhg import Pdhg

from ..support.decimals import planted_decimals
from .support import enumerated, lp_of, priced


def exact_cost(cost, point):
    return sum(Fraction(c) * Fraction(x) for c, x in zip(cost, point, strict=True))


def spoiled(duals, rng):
    """Noise, wrong signs, wild sizes, and what a diverging method leaves."""
    size = len(duals)
    yield duals
    yield -duals
    yield duals * (1 + 1e-9 * rng.normal(size=size))
    yield rng.normal(size=size)
    yield rng.normal(size=size) * 10.0 ** rng.integers(-20, 19, size)
    yield np.where(rng.random(size) < 0.4, rng.choice([np.nan, np.inf, -np.inf, 1e308]), duals)


@pytest.mark.parametrize("first", [0, 60])
def test_no_multipliers_pass_the_optimum_or_cut_it_off(first):
    tight = 0
    for seed in range(first, first + 60):
        problem, points, _ = enumerated(seed)
        if not len(points):
            continue
        lp, rng = lp_of(problem), np.random.default_rng(seed)
        costs = [exact_cost(lp.cost, point) for point in points]
        cutoff = sorted(costs)[len(costs) // 4]
        kept = points[[cost <= cutoff for cost in costs]]
        certifier = Certifier(lp, problem.integer, 1e-6)
        for duals in spoiled(gp.dual_bound(priced(problem, lp.cost), threads=1).duals, rng):
            certificate = certifier.certify(duals, lp.box)
            assert certificate.value <= min(costs), seed
            assert not certifier.refutes(duals), seed
            tight += certificate.value > min(costs) - 1e-3
            rows = CutoffRows(lp, problem.integer, 1e-6, certificate)
            lower, upper = rows.propagate(float(cutoff))
            assert np.all((lower <= kept) & (kept <= upper)), seed
    assert tight > 30


def test_a_method_that_goes_astray_gives_a_valid_bound(monkeypatch):
    rng, genuine = np.random.default_rng(0), Pdhg.dual

    def astray(pdhg):
        duals = genuine(pdhg)
        return duals + rng.normal(size=len(duals)) * 10.0 ** rng.integers(-7, 9)

    monkeypatch.setattr(Pdhg, "dual", astray)
    for seed in range(40):
        problem, _, values = enumerated(seed)
        sign = -1 if problem.maximize else 1
        bound = gp.dual_bound(problem, max_work=10**6, threads=1).value
        assert sign * bound <= (sign * values).min(initial=np.inf) + 1e-12, seed


def test_a_point_that_is_feasible_in_decimals_is_not_passed():
    for seed in range(60):
        problem, point = planted_decimals(seed)
        rng = np.random.default_rng(seed)
        at_a_bound = 1.0 * (point == problem.lower) - (point == problem.upper)
        cost = at_a_bound * rng.integers(1, 9, len(point))  # so that the point is optimal
        found = gp.dual_bound(priced(problem, cost), None, 10**6, cutoff=cost @ point, threads=1)
        assert found.value <= cost @ point, seed
        is_kept = (found.lower <= point) & (point <= found.upper)
        assert is_kept[problem.integer].all(), seed


@pytest.mark.parametrize(
    ("bound", "step", "expected"),
    [(4.2, 1, 5), (4 + 1e-9, 1, 4), (-4.2, 2, -4), (0.3, 0.25, 0.5), (-np.inf, 1, -np.inf)],
)
def test_rounding_to_the_step_of_the_objective(bound, step, expected):
    assert rounded_up(bound, float(step), 1e-6) == expected


@pytest.mark.parametrize(
    ("value", "bound", "gap"),
    [(5, 4, 0.25), (-4, -5, 0.25), (1, -1, np.inf), (1, 0, np.inf), (0, 0, 0), (None, 3, np.inf)],
)
def test_the_gap_is_scips(value, bound, gap):
    assert relative_gap(value, bound) == gap
    assert GapLimit(np.inf).is_met(value, bound) == np.isfinite(gap)
