"""`gp.dual_bound`, and the bound of `gp.search`."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import scip_gpuprop as gp
from scip_gpuprop.bench.generators import facilities
from scip_gpuprop.bounds.bounding import Bounding

from ..support.mips import answer_of, lots, quiet_model, random_mip
from .support import bits_of, enumerated

INF = np.inf


def lp_value(problem):
    rows = LinearConstraint(problem.matrix, problem.lhs, problem.rhs)
    return milp(
        problem.objective, bounds=Bounds(problem.lower, problem.upper), constraints=rows
    ).fun


@pytest.mark.parametrize("first", [0, 75])
def test_it_never_passes_the_optimum_and_its_box_holds_all_good_solutions(first):
    exact = smaller = 0
    for seed in range(first, first + 75):
        problem, points, values = enumerated(seed)
        sign = -1 if problem.maximize else 1
        costs = np.sort(sign * values)
        cutoff = sign * costs[len(costs) // 5] if len(costs) else None
        found = gp.dual_bound(problem, cutoff=cutoff, threads=1)
        if len(costs):
            assert sign * found.value <= costs[0] + 1e-12, seed
            kept = points[sign * values <= sign * cutoff]
            assert np.all((found.lower <= kept) & (kept <= found.upper)), seed
            exact += sign * found.value >= costs[0] - 1e-6
            smaller += not np.all((found.lower <= points) & (points <= found.upper))
    assert min(exact, smaller) > 15


def test_mixed_models_lie_between_the_lp_and_the_optimum():
    for seed in range(20):
        answer, found = answer_of(random_mip(seed)), gp.dual_bound(random_mip(seed), threads=1)
        if answer.status == "optimal":
            relaxed = lp_value(gp.Problem.from_model(random_mip(seed)))
            assert relaxed - 1e-3 * abs(relaxed) <= found.value <= answer.optimum + 1e-9, seed


@pytest.mark.parametrize("make", [lambda: facilities(4000), lambda: gp.Problem.from_model(lots())])
def test_it_reaches_the_lp_also_over_unbounded_columns(make):
    found = gp.dual_bound(problem := make())
    assert found.status == "converged"
    assert 0.999 * lp_value(problem) <= found.value < INF


@pytest.mark.parametrize(("maximize", "sign"), [(False, 1), (True, -1)])
def test_the_multipliers_are_the_prices_of_the_rows(maximize, sign):
    cost = sign * np.array([2, 3])
    problem = gp.Problem(
        [[1, 1], [1, -1]], [4, -INF], [INF, 1], 0, INF, objective=cost, maximize=maximize
    )
    found = gp.dual_bound(problem)
    assert found.value == pytest.approx(sign * 9.5, 1e-4)
    assert found.duals == pytest.approx([sign * 2.5, sign * -0.5], 1e-3)


def odd_cycle(integer, upper=1):
    return gp.Problem(
        [[1, 1, 0], [0, 1, 1], [1, 0, 1]], 1, INF, 0, upper, integer, objective=[2] * 3
    )


def test_it_is_rounded_up_where_the_objective_is_integral():
    assert gp.dual_bound(odd_cycle(True)).value == 4
    assert 2.999 < gp.dual_bound(odd_cycle(False)).value <= 3


@pytest.mark.parametrize("maximize", [False, True])
def test_a_dual_ray_proves_what_propagation_cannot(maximize):
    rows = [[1, -1, 0], [0, 1, -1], [-1, 0, 1]]
    problem = gp.Problem(rows, 1, INF, -INF, INF, objective=[1, 0, 0], maximize=maximize)
    assert gp.propagate(problem).status == "converged"
    found, searched = gp.dual_bound(problem), gp.search(problem, threads=1)
    assert (found.status, found.value) == ("infeasible", -INF if maximize else INF)
    assert (searched.status, searched.dual_bound) == ("infeasible", found.value)


def test_an_unbounded_model_has_no_bound():
    problem = gp.Problem([[1, -1]], -INF, 1, 0, INF, True, objective=[-1, 0.5])
    assert gp.dual_bound(problem, max_work=10**7).value == -INF
    found = gp.search(problem, max_work=10**7, threads=1)
    assert (found.status, found.dual_bound, found.gap) == ("unbounded", -INF, INF)


def test_constraints_that_it_leaves_out_only_weaken_it():
    model = quiet_model()
    x, y = (model.addVar(ub=3, obj=-1) for _ in range(2))
    model.addCons(x + y <= 5)
    model.addConsSOS1([x, y])
    assert gp.dual_bound(model).value == pytest.approx(-5, 1e-4)
    assert answer_of(model).optimum == -3


def test_reduced_costs_fix_what_the_objective_alone_does_not():
    problem = facilities(4000)
    found = gp.search(problem, max_work=2 * 10**7, threads=1)
    box = gp.dual_bound(problem, cutoff=found.objective)
    assert np.all((box.lower - 1e-6 <= found.x) & (found.x <= box.upper + 1e-6))
    early = gp.dual_bound(problem, max_work=0, cutoff=found.objective)
    assert (box.upper - box.lower).sum() < 0.9 * (early.upper - early.lower).sum()


def test_more_work_never_lowers_it_and_threads_do_not_change_it():
    problem = facilities(160_000)
    found = [gp.dual_bound(problem, max_work=work, threads=1) for work in (0, 10**7, 2 * 10**7)]
    assert [each.status for each in found] == ["limit"] * 3
    assert 0 <= found[0].value < found[1].value <= found[2].value
    assert bits_of(gp.dual_bound(problem, max_work=10**7, threads=3)) == bits_of(found[1])


def test_ctrl_c_returns_the_bound_so_far(monkeypatch):
    genuine = Bounding.step

    def step(bounding):
        if bounding.value > 0:
            raise KeyboardInterrupt
        genuine(bounding)

    monkeypatch.setattr(Bounding, "step", step)
    found = gp.dual_bound(problem := facilities(4000))
    assert (found.interrupted, found.status) == (True, "limit")
    assert 0 < found.value < lp_value(problem)


@pytest.mark.parametrize(
    "given", [{"cutoff": np.nan}, {"backend": "sequential"}, {"time_limit": -1}, {"max_work": -1}]
)
def test_a_bad_option_is_named(given):
    with pytest.raises(ValueError, match=next(iter(given))):
        gp.dual_bound(odd_cycle(True), **given)


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0), (2, 2)])
def test_a_model_without_entries(shape):
    problem = gp.Problem(np.zeros(shape), -1, 1, 1, 2, objective=np.ones(shape[1]), offset=3)
    assert gp.dual_bound(problem, cutoff=9).value == 3 + shape[1]


def test_the_search_stops_at_a_gap_and_repeats():
    problem = facilities(10_000)
    found, again = (gp.search(problem, max_work=10**10, threads=1, gap=0.2) for _ in range(2))
    assert 0 < found.gap <= 0.2
    assert found.gap == (found.objective - found.dual_bound) / found.dual_bound
    assert sum(each.work for each in found.methods.values()) < 10**8
    assert (found.objective, found.dual_bound) == (again.objective, again.dual_bound)
