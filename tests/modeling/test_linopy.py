import gc
import pickle

import pytest

from .cases import FOR_DUALS, Linopy, each_copy

pytestmark = pytest.mark.tools

QUIET = {"display/verblevel": 0}


@pytest.fixture
def model(tool, tmp_path):
    model = Linopy(tool, True, 12).model
    model.solver_dir = tmp_path
    return model


@pytest.fixture
def build(tool, model):
    kind = tool("scip_gpuprop.modeling.linopy").Solver
    return lambda options=None, **keywords: kind.from_model(
        model, options=QUIET | (options or {}), **keywords
    )


@pytest.mark.parametrize("io_api", ["lp", "mps"])
def test_the_temporary_file_goes_after_a_failure_too(build, model, tmp_path, io_api):
    solver = build({"no/such": 1}, io_api=io_api)
    with pytest.raises(KeyError):
        solver.solve()
    assert list(tmp_path.iterdir()) == []
    del solver.options["no/such"]
    solver.solve(assign=True)
    assert (model.objective.value, list(tmp_path.iterdir())) == (27, [])


def test_it_goes_with_a_solver_that_never_ran(build, tmp_path):
    solver = build()
    assert len(list(tmp_path.iterdir())) == 1
    del solver
    gc.collect()
    assert list(tmp_path.iterdir()) == []


def test_a_row_of_round_off_is_dropped_as_by_linopy(build, model):
    variable = model.variables[next(iter(model.variables))]
    model.add_constraints(1e-12 * variable.sum() >= 1, name="noise")
    assert build(sanitize_zeros=False).solve().status.termination_condition.value == "infeasible"
    build().solve(assign=True)
    assert model.objective.value == 27


def test_the_users_own_files_stay(build, tmp_path):
    build(problem_fn=tmp_path / "mine.lp").solve(solution_fn=tmp_path / "mine.sol")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.lp", "mine.sol"]


@pytest.mark.parametrize("name", ["missing/one.sol", "."])
def test_an_unwritable_solution_file_is_a_warning(build, model, tmp_path, caplog, name):
    build().solve(assign=True, solution_fn=tmp_path / name)
    assert model.objective.value == 27
    assert "the solution file was not written" in caplog.text


def test_an_ignored_warm_start_is_a_warning(build, tmp_path, caplog):
    build().solve(warmstart_fn=tmp_path / "start.sol")
    assert "warmstart_fn and basis_fn are ignored" in caplog.text


@each_copy
@pytest.mark.parametrize("is_used", [False, True])
def test_a_copied_solver_solves_with_its_keywords(build, tmp_path, duplicate, is_used):
    solver = build(search=False)
    if is_used:
        solver.solve()
    twin = duplicate(solver)
    assert twin.plugins is None
    assert twin.solve().solution.objective == 27
    assert twin.plugins.heuristic.stats.calls == 0
    if not is_used:
        assert solver.solve().solution.objective == 27
    assert list(tmp_path.iterdir()) == []


def test_a_solved_model_is_pickled(build, model):
    build().solve(assign=True)
    twin = pickle.loads(pickle.dumps(model))
    assert (twin.objective.value, twin.solution.equals(model.solution)) == (27, True)


def test_a_solve_without_a_solution_leaves_no_earlier_one(build, model):
    build().solve(assign=True)
    build({"limits/time": 0}, search=False).solve(assign=True)
    assert model.termination_condition == "time_limit"
    assert "solution" not in model.variables["x"].data


@pytest.mark.parametrize("options", [{}, {"setPresolve": "off"}, FOR_DUALS])
def test_the_duals_of_an_lp_are_right_or_come_with_a_warning(tool, caplog, options):
    case = Linopy(tool, False, 12)
    dual = case.solve(case.solver(True, options))[2]
    assert ("duals of this LP" in caplog.text) == (options is not FOR_DUALS)
    if options is FOR_DUALS:
        assert dual == pytest.approx(13 / 6)


def test_sos_constraints_by_the_manuals_steps(tool):
    model = tool("linopy").Model()
    profit = tool("pandas").Series([1, 3, 2]).rename_axis("item")
    x = model.add_variables(0, 4, coords=[profit.index], name="x")
    model.add_constraints(x.sum() <= 10)
    model.add_sos_constraints(x, sos_type=1, sos_dim="item")
    model.add_objective((x * profit).sum(), sense="max")
    model.apply_sos_reformulation()
    tool("scip_gpuprop.modeling.linopy").Solver.from_model(model, options=QUIET).solve(assign=True)
    model.undo_sos_reformulation()
    assert x.solution.values.tolist() == [0, 4, 0]
    assert list(model.variables) == ["x"]
