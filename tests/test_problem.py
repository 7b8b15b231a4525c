import pickle

import numpy as np
import pytest
import scipy.sparse

import scip_gpuprop as gp

MATRIX = [[1, 0, 2], [0, 3, 0]]
GOOD = {"matrix": MATRIX, "lhs": [0, 0], "rhs": [4, 5], "lower": [0, 0, 0], "upper": [9, 9, 9]}


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("family", ["array", "matrix"])
def test_any_sparse_format(kind, family):
    matrix = getattr(scipy.sparse, f"{kind}_{family}")(np.array(MATRIX))
    assert gp.propagate(gp.Problem(**GOOD | {"matrix": matrix})).upper[[0, 2]].tolist() == [4, 2]


def test_repeated_small_integers_do_not_overflow():
    matrix = scipy.sparse.coo_array((np.array([100, 100], np.int8), ([0, 0], [0, 0])))
    assert gp.Problem(matrix, 0, 1, 0, 1).matrix.data.tolist() == [200]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lhs": [0]}, r"lhs has shape \(1,\), but needs \(2,\)"),
        ({"upper": [[1, 1, 1]]}, "upper has shape"),
        ({"rhs": [1, np.nan]}, "rhs of row 1 is NaN"),
        ({"lower": [0, None, 0], "names": "abc"}, r"lower of column 1 \('b'\) is NaN"),
        ({"matrix": [[1, 0, 2], [0, np.nan, 0]]}, "row 1, column 1 is NaN"),
        ({"matrix": [[1, 0, np.inf], [0, 1, 0]]}, "row 0, column 2 is infinite"),
        ({"matrix": [[1, 0, -1e20], [0, 1, 0]]}, "row 0, column 2 is infinite"),
        ({"matrix": [1, 2, 3]}, "two dimensions"),
        ({"matrix": np.array(MATRIX) * 1j}, "real numbers"),
        ({"lower": ["a", 0, 0]}, "lower must hold real numbers"),
        ({"integer": [0, 2, 1]}, "column 1 has 2"),
        ({"integer": [1]}, "integer has shape"),
        ({"names": ["a"]}, "names has 1 entries, but needs 3"),
        ({"matrix": scipy.sparse.coo_array((2, 2**31))}, "32-bit indices"),
        ({"matrix": scipy.sparse.csr_array(([1.0], [7], [0, 1, 1]), shape=(2, 3))}, "malformed"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        gp.Problem(**GOOD | change)


def test_the_callers_arrays_are_neither_changed_nor_shared():
    matrix = scipy.sparse.csr_array(([2.0, 0.0, 1.0, 1.0], [1, 2, 0, 0], [0, 4]), shape=(1, 3))
    upper = np.array([1e30, 9, 9])
    problem = gp.Problem(matrix, 0, 4, 0, upper)
    assert (matrix.data.tolist(), matrix.indices.tolist()) == ([2, 0, 1, 1], [1, 2, 0, 0])
    assert upper[0] == 1e30
    matrix.data[:], upper[:] = 7, 0
    assert gp.propagate(problem).upper.tolist() == [2, 2, 9]
    with pytest.raises(ValueError, match="read-only"):
        problem.upper[0] = 1


def test_default_names_and_pickling():
    problem = pickle.loads(pickle.dumps(gp.Problem(**GOOD)))
    assert (problem.names, problem.row_names) == (["x0", "x1", "x2"], ["r0", "r1"])
    assert gp.propagate(problem).upper[0] == 4


def test_objective():
    problem = gp.Problem([[1, 1]], 0, 1, 0, 1, objective=[2, 3], offset=4, maximize=True)
    assert (problem.objective.tolist(), problem.offset, problem.maximize) == ([2, 3], 4, True)
    plain = gp.Problem([[1, 1]], 0, 1, 0, 1)
    assert (plain.objective.tolist(), plain.offset, plain.maximize) == ([0, 0], 0, False)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"objective": [1]}, "objective has shape"),
        ({"objective": [1, np.nan]}, "objective of column 1 is NaN"),
        ({"objective": [1e20, 1]}, "objective of column 0 is infinite"),
        ({"offset": np.nan}, "offset of the objective is NaN"),
        ({"maximize": "yes"}, "maximize must be True or False"),
    ],
)
def test_bad_objective(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        gp.Problem([[1, 1]], 0, 1, 0, 1, **keywords)
