import gzip
import json
from functools import lru_cache

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.files.reading import read_model
from scip_gpuprop.files.solutions import read_solution
from scip_gpuprop.options import Options
from scip_gpuprop.search.logic import Logic
from scip_gpuprop.search.preparation import prepare

from ..backends.test_cpu import assert_instruction_sets_agree
from ..support.problems import bits_of, problem_of

pytestmark = pytest.mark.instances


class Known:
    """A model with its expected bounds and, where there is one, a solution."""

    def __init__(self, folder, model_name, model_file):
        self.problem = problem = gp.read(model_file)
        self.bounds = np.array([problem.lower, problem.upper])
        columns = {name: j for j, name in enumerate(problem.names)}
        with gzip.open(folder / "bounds" / f"{model_name}.tsv.gz", "rt") as lines:
            for name, *bounds in map(str.split, lines):
                self.bounds[:, columns[name]] = list(map(float, bounds))
        solution = folder / "solutions" / f"{model_name}.tsv.gz"
        self.point = read_solution(solution, problem) if solution.exists() else None

    def assert_sound(self, result):
        if self.point is not None:
            room = 1e-5 * np.maximum(1, np.abs(self.point))
            assert result.status != "infeasible"
            assert np.all((result.lower - room <= self.point) & (self.point <= result.upper + room))

    def assert_expected(self, result):
        assert result.status == "converged"
        np.testing.assert_allclose([result.lower, result.upper], self.bounds, rtol=1e-5, atol=1e-6)
        self.assert_sound(result)


read_known = lru_cache(1)(Known)


@pytest.fixture
def known(folder, entry, model_file):
    return read_known(folder, entry["name"], model_file)


def test_the_search_keeps_a_solution_as_good_as_the_known_one(known):
    """The known solutions have about eight digits."""
    problem, point = known.problem, known.point
    if point is not None:
        presolved = prepare(problem, Logic(), Options(threads=1), checks=False).presolved
        back = presolved.to_original(presolved.from_original(point))
        activity, room = problem.matrix @ back, 1e-5 * (1 + abs(problem.matrix) @ np.abs(point))
        assert np.all((problem.lhs - room <= activity) & (activity <= problem.rhs + room))
        loss = problem.objective @ (back - point) * (-1 if problem.maximize else 1)
        assert loss <= 1e-5 * (1 + np.abs(problem.objective) @ np.abs(point))


def test_host_back_ends(known):
    known.assert_expected(gp.propagate(known.problem, backend="sequential"))
    one, two = (gp.propagate(known.problem, backend="cpu", threads=count) for count in (1, 2))
    known.assert_expected(one)
    assert bits_of(two) == bits_of(one)
    assert_instruction_sets_agree(known.problem)


@pytest.mark.models(where=lambda entry: int(entry["nonzeros"]) >= 100_000)
@pytest.mark.gpu
@pytest.mark.parametrize("cupy", ["real", "capped"], indirect=True)
def test_cuda_where_the_emulator_is_too_slow(cupy, known):
    test_cuda(cupy, known)


@pytest.mark.models(where=lambda entry: int(entry["nonzeros"]) < 100_000)
def test_cuda(cupy, known):
    known.assert_expected(gp.propagate(known.problem, backend="cuda"))
    for fast_math in (False, True):
        result = gp.propagate(
            known.problem, backend="cuda", precision="single", fast_math=fast_math
        )
        known.assert_sound(result)
        # Never tighter than the limit point either, which covers the models without a solution.
        box = np.array([result.lower, -result.upper])
        limit = known.bounds * [[1], [-1]]
        assert np.all((box <= limit) | np.isclose(box, limit, rtol=1e-5, atol=1e-6))


def with_whole_integers(point, model_file):
    """An integer that is off by 1e-9 lets a big-M row through; then solve for the rest again."""
    model = read_model(model_file)
    variables = model.getVars()
    integers = [
        (var, x) for var, x in zip(variables, point, strict=True) if var.vtype() != "CONTINUOUS"
    ]
    if all(x == round(x) for _, x in integers):
        return point
    for var, x in integers:
        model.fixVar(var, round(x))
    model.optimize()
    return np.array([model.getVal(var) for var in variables])


def test_probing(known, entry, model_file):
    result = gp.probe(known.problem)
    known.assert_sound(result)
    assert result.status != "infeasible" or entry["mip_status"] == "infeasible"
    if known.point is None:
        return
    x = with_whole_integers(known.point, model_file)
    room = 1e-5 * np.maximum(1, np.abs(x))
    for column, probe, offset, scale in result.aggregations:
        assert abs(x[column] - offset - scale * round(x[probe])) <= room[column]
    for probe, value, column, side, bound in result.implications:
        if round(x[probe]) == value:
            assert (bound - x[column] if side == "lower" else x[column] - bound) <= room[column]


@pytest.mark.papilo
def test_against_scip_and_papilo(papilo, known):
    comparison = gp.compare(known.problem, ["scip", "papilo"], solution=known.point)
    assert comparison.passed, comparison.verdicts


def test_the_cases_beside_the_models(backend, folder):
    for case in json.loads((folder.parent / "cases.json").read_text()):
        rows = [(float(row["lhs"]), row["terms"], float(row["rhs"])) for row in case["rows"]]
        result = gp.propagate(problem_of(rows, case["bounds"], case["integer"]), backend=backend)
        assert result.status in case["status"], case["name"]
        if "expect" in case:
            expected = np.array(case["expect"], float).T
            np.testing.assert_allclose([result.lower, result.upper], expected, atol=1e-8)
        if "witness" in case:
            assert np.all((result.lower <= case["witness"]) & (case["witness"] <= result.upper))
