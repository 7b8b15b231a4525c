import json

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.files.solutions import read_solution, read_start, write_solution

PROBLEM = gp.Problem(np.ones((1, 4)), 0, 99, -9, 99, names=["p", "q[1,2]", "my_r", "#s"])
POINT = [8, -2.5, 0, 1]

HIGHS = "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 6.5\n"
HIGHS_REST = (
    "# Rows 1\np 77\n\n# Dual solution values\nFeasible\n# Columns 4\np 5\nq[1,2] 5\nmy r 5\n#s 5\n"
    "# Rows 1\np 5\n\n# Basis\nHiGHS v1\nValid\n# Columns 4\n1 1 0 0\n"
)
PRETTY = (
    "Columns\n    Index Status   Lower   Upper   Primal   Dual  {}Name\n{}Rows\n 0 BS 0 99 77 0 p\n"
)
FILES = {
    "SCIP": "solution status: optimal solution found\nobjective value:  6.5\n"
    "p  8 \t(obj:1)\nq[1,2]  -2.5 \t(obj:1)\n#s  1 \t(obj:1)\n",
    "MIPLIB": "=obj= 6.5\np 8\nq[1,2] -2.5\n#s 1\n",
    "Gurobi": "# Objective value = 6.5\np 8\nq[1,2] -2.5e+00\nmy_r -0\n#s 1\n",
    "Gurobi's JSON": json.dumps(
        {
            "SolutionInfo": {"Status": 2},
            "Vars": [
                {"VarName": "p", "X": 8},
                {"VarName": "q[1,2]", "X": "-2.5"},
                {"VarName": "#s", "X": 1},
            ],
        }
    ),
    "HiGHS": HIGHS + "# Columns 4\np 8\nq[1,2] -2.5\nmy r 0\n#s 1\n" + HIGHS_REST,
    "HiGHS, sparse": HIGHS + "# Columns -3 sparse\np 8 0\nq[1,2] -2.5 1\n#s 1 3\n",
    "HiGHS, pretty MIP": PRETTY.format(
        "Type  ",
        " 0  -inf inf 8  Integer p\n 1  -9 99 -2.5  Continuous q[1,2]\n 3  0 1 1  Integer #s\n",
    ),
    "HiGHS, pretty LP": PRETTY.format(
        "", " 0 BS -inf inf 8 7 p\n 1 BS -9 99 -2.5 7 q[1,2]\n 3 UB 0 1 1 7 #s\n"
    ),
    "HiGHS, improving": "Objective 9\n# Columns -2 sparse\np 1 0\nmy r 7 2\n"
    "Objective 6.5\n# Columns -3 sparse\np 8 0\nq[1,2] -2.5 1\n#s 1 3\n",
    "a header": 'name,value\np,8\n"q[1,2]",-2.5\n#s,1\n',
    "a title, and empty cells": "Plan for May;;\n;;\nName;Wert;\np;8;\n;;\nq[1,2];-2,5;\n#s;1;\n",
    "all in quotes": '"p","8"\n"q[1,2]","-2,5"\n"my r","0"\n"#s","1"\n',
    "no quotes": "p,8,\nq[1,2],-2.5,\n,,\n#s,1,\n",
    "an index": ',name,value\n0,p,8\n1,"q[1,2]",-2.5\n3,#s,1\n',
    "more columns": "Name\tLower\tValue\tNote\np\t-9\t8\t\nq[1,2]\t-9\t-2.5\tlow\n#s\t-9\t1\t\n",
    "values first": "sep=;\n8;p\n-2.5;q[1,2]\n1;#s\n",
    "typed": 'p = 8  \n\n"q[1,2]",\u22122.5\nmy_r: 0\n#s 1 # surely\n',
}


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "a.sol").write_bytes(text.encode(encoding))
        return tmp_path / "a.sol"

    return save


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_point(saved, name):
    assert read_start(saved(FILES[name]), PROBLEM).with_zeros.tolist() == POINT
    from_windows = saved(FILES[name].replace("\n", "\r\n"), "utf-16")
    assert read_solution(from_windows, PROBLEM).tolist() == POINT


def test_a_written_solution_reads_back_if_names_have_blanks(tmp_path):
    names = ["b[New York]", "b[New York] 2", "a  b", "plain"]
    problem = gp.Problem(np.ones((1, 4)), 0, 99, -9, 99, names=names, objective=1)
    write_solution(tmp_path / "a.sol", problem, np.array([3.0, 4, 5, 6]))
    assert read_solution(tmp_path / "a.sol", problem).tolist() == [3, 4, 5, 6]


def test_what_a_start_leaves_open(saved):
    start = read_start(saved("p 8\nmy_r unknown\n"), PROBLEM)
    np.testing.assert_equal(start.given, [8, np.nan, np.nan, np.nan])
    np.testing.assert_equal(start.with_zeros, [8, 0, np.nan, 0])
    assert not start.omits_zeros
    assert read_start(saved("objective value: 0\n"), PROBLEM).omits_zeros


@pytest.mark.parametrize("text", ["p,8\nmy_r,\n", ",name,value\n0,p,8\n2,my_r,\n"])
def test_an_empty_cell_leaves_a_variable_open(saved, text):
    np.testing.assert_equal(read_start(saved(text), PROBLEM).with_zeros, [8, 0, np.nan, 0])


def test_a_foreign_row_of_a_table_gets_a_warning(saved):
    with pytest.warns(gp.ReadWarning, match="line 2: the model has no variable 'Grand total'"):
        assert read_start(saved("p;8\nGrand total;8,5\n"), PROBLEM).given[0] == 8


def test_a_name_inside_a_foreign_one_is_not_taken(saved):
    with pytest.warns(gp.ReadWarning, match=r"no variable 'z\[1,p,2\]'"):
        assert read_start(saved("z[1,p,2] 5\np\t=\t8\n"), PROBLEM).given[0] == 8


def test_a_name_that_looks_like_titles_is_no_header(saved):
    problem = gp.Problem([[1]], 0, 9, 0, 9, names=["flow[a,X,b]"])
    assert read_solution(saved("flow[a,X,b] 3 \t(obj:1)\n"), problem).tolist() == [3]


def test_accents_as_macos_stores_them(saved):
    problem = gp.Problem([[1]], 0, 9, 0, 9, names=["Köln"])
    assert read_start(saved("Ko\u0308ln,3\n"), problem).given.tolist() == [3]


def test_grouped_digits_get_a_warning(saved):
    with pytest.warns(gp.ReadWarning, match="line 1: only one value of 'p' is read"):
        read_start(saved("p 1 500\n"), PROBLEM)


def test_unknown_and_repeated_names_get_warnings(saved):
    text = "p 1\np 1\np 2\n" + "".join(f"z{i} 1\n" for i in range(8))
    with pytest.warns(gp.ReadWarning) as caught:
        assert read_start(saved(text), PROBLEM).given[0] == 2
    assert [str(each.message).split("a.sol: ")[1] for each in caught][4:] == [
        "line 8: the model has no variable 'z4', so it is ignored",
        "the same holds for 3 more names",
        "line 3: a second value of 'p' replaces the first",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no values"),
        ("# MIP start\n", "holds no values"),
        ("p\n", "line 1: a number must follow 'p'"),
        ("p 1,500\n", "line 1: the value '1,500' of 'p' can be read in two ways"),
        ("p;1.500\nmy_r;0,5\n", "line 1: the value '1.500' of 'p' can be read in two ways"),
        ("p;1.500,5\n", "line 1: a number must follow 'p', not '1.500,5'"),
        ("p,4,5\n", "line 1: a number must follow 'p', not '4, 5'"),
        ("name,value\np,yes\n", "line 2: a number must follow 'p', not 'yes'"),
        ("name,value\n", "holds no values"),
        ("=obj= 1\np 1\n=obj= 2\nmy_r 2\n", "line 3: begins a second solution"),
        ('<?xml version="1.0"?>\n<CPLEXSolution version="1.2">\n', "CPLEX's"),
        ("Optimal - objective value 8.0\n      0 p      8      0\n", "Cbc's"),
        ("NAME a\n C      p 8\nENDATA\n", "Xpress's"),
        ("\nActual values of the variables:\np 8\n", "lp_solve's"),
        ("PK\x03\x04\x14\0\0\0\x08\0\x01\x02", "is a workbook"),
        pytest.param('{"Vars":' + "[" * 200_000, "holds no solution", id="nested"),
        pytest.param("p " + "1" * 10**5 + "z", r"not '1{30}\.\.\.1{29}z'$", id="long value"),
        pytest.param("p;" + "1" * 10**6, "line 1: field larger", id="long cell"),
        ("p nan\n", "line 1: a number must follow"),
        ("p +infinity\n", "line 1: the value of 'p' is infinite"),
        ("solution status: infeasible\nno solution available\n", "there is no solution"),
        ("Model status\nInfeasible\n\n# Primal solution values\nNone\n", "holds no solution"),
        ('{"SolutionInfo": {"Status": 3}}', "holds no solution"),
        ('{"Vars": [', "Expecting value: line"),
        ("4 1 : Number of columns and rows for primal or dual solution or basis\n", "old style"),
        ("c Problem:    a\nc Rows:       1\n", "GLPK's"),
        ("Problem:    a\nRows:       1\n", "GLPK's"),
        ("Minimize\n p\nEnd\n", "line 2: a number must follow 'p'"),
    ],
)
def test_bad_start(saved, text, cause):
    with pytest.raises(gp.ReadError, match=rf"a\.sol: .*{cause}"):
        read_start(saved(text), PROBLEM)
