"""Conflicts and plans on seeded models, as HiGHS judges them."""

import numpy as np
import pytest

import scip_gpuprop as gp

from .cases import BIG, case_of


def seeds(quick, slow):
    return [
        pytest.param(range(quick), id="quick"),
        pytest.param(range(quick, quick + slow), id="more", marks=pytest.mark.slow),
    ]


def written(case, folder):
    (folder / "case.lp").write_text(case.text())
    return folder / "case.lp"


@pytest.mark.parametrize("some", seeds(24, 100))
def test_each_conflict_is_infeasible_and_irreducible(some, tmp_path):
    found = 0
    for seed in some:
        case, patterns = case_of(seed), ["law_*"] * (seed % 3 == 0)
        names = [row.name for row in case.rows]
        hard = {name for name in names if patterns and name.startswith("law")}
        conflict = gp.find_conflict(written(case, tmp_path), hard=patterns)
        assert (conflict is None) == (case.solve(names) is not None), seed
        if conflict is None:
            continue
        found += 1
        rows = set(conflict.rows)
        assert conflict.irreducible, seed
        assert rows <= set(names) - hard, seed
        assert case.solve(rows | hard) is None, seed
        assert all(case.solve(rows - {row} | hard) is not None for row in rows), seed
        if not (hard or case.least.any()):  # the bounds that it names are enough
            wide = [conflict.bounds.get(f"x{j}", (-BIG, BIG)) for j in range(len(case.cost))]
            assert case.solve(rows, box=tuple(np.clip(wide, -BIG, BIG).T)) is None, seed
    assert len(some) / 3 < found < len(some)


@pytest.mark.parametrize("some", seeds(12, 60))
def test_each_plan_is_the_nearest_and_breaks_only_the_rows_that_it_names(some, tmp_path):
    broken = 0
    for seed in some:
        case = case_of(seed)
        names = [row.name for row in case.rows]
        soft = {"*": 7, "wish_*": 2.5} if seed % 3 else {"wish_*": 2.5}
        weights = {
            row.name: 2.5 if row.name.startswith("wish") else soft.get("*", 0)
            for row in case.rows
            if row.sense != "S1"
        }
        plan, least = gp.relax(written(case, tmp_path), soft, threads=1), case.solve(names, weights)
        assert plan.status == ("infeasible" if least is None else "optimal"), seed
        if least is None:
            continue
        x = np.array([plan.values[f"x{j}"] for j in range(len(case.cost))])
        assert len(plan.values) == len(x), seed
        assert np.all((x >= 0) & (x <= case.upper) & ((x < 1e-6) | (x > case.least - 1e-6))), seed
        assert np.all(x[case.integer] == x[case.integer].round()), seed
        violations = {row.name: row.violation(x) for row in case.rows if row.violation(x) > 1e-6}
        assert plan.violations == pytest.approx(violations), seed
        assert all(weights.get(name) for name in violations), seed
        assert plan.cost == pytest.approx(sum(weights[k] * v for k, v in violations.items())), seed
        assert plan.cost == pytest.approx(least, abs=1e-4), seed
        assert plan.objective == pytest.approx(case.cost @ x), seed
        assert plan.objective == pytest.approx(case.solve(names, weights, plan.cost), abs=1e-3), (
            seed
        )
        broken += bool(violations)
    assert broken > len(some) / 3
