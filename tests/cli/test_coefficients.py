import json
import re

import pytest

import scip_gpuprop as gp
from scip_gpuprop.files import scip_readers
from scip_gpuprop.files.reading import read_model

from ..support.mips import answer_of

LOTS = """Minimize
 100 open + 30 second + make + 2 buy
Subject To
 demand: make + buy = 90
 link: make - 1000000 open <= 0
 other: buy - 500 second <= 0
 spare: make + z >= 0
{}
Binaries
 open second z
End
"""

# The last row fixes x4, and the tightened rows hold only with that bound.
PSEUDO_BOOLEAN = """min: -3 x1 -2 x2 -2 x3 -9 x4 -1 x5;
-50 x1 -1 x2 -1 x3 >= -50;
-1 x2 -1 x3 -20 x4 +9 x5 >= -1;
-9 x1 -1 x2 -1 x3 -1 x4 >= -10;
-5 x4 -1 x5 >= -4;
"""


@pytest.fixture(autouse=True)
def without_rehearsal(monkeypatch):
    """Each reading of a CIP file would start a process."""
    monkeypatch.setattr(scip_readers, "rehearse", lambda path: [])


def written(command, source, name, *flags):
    target = source.with_name(name)
    status, out, err = command("propagate", source, "--coefficients", "-o", target, *flags)
    assert status == 0, err
    return target, out


def coefficient(path, row, variable):
    problem = gp.read(path)
    return problem.matrix[[problem.row_names.index(row)]].toarray()[
        0, problem.names.index(variable)
    ]


def test_the_report_and_the_lp_value(command, tmp_path):
    source = tmp_path / "a.lp"
    source.write_text(LOTS.format(""))
    target, out = written(command, source, "b.lp", "--probe", "--json")
    assert json.loads(out)["coefficients"] == {
        "tightened": 2,
        "rows": 2,
        "largest": [
            {"row": "link", "variable": "open", "old": -1e6, "new": -90},
            {"row": "other", "variable": "second", "old": -500, "new": -90},
        ],
    }
    model = read_model(target)
    model.relax()
    model.optimize()
    assert model.getObjVal() == pytest.approx(190)
    out = command("propagate", source, "--coefficients")[1]
    assert re.search(r"(?m)^coefficients +2 tightened, in 2 rows$", out)
    assert re.search(r"(?m)^link +open +-1000000 +-90 *$", out)
    assert "coefficients" not in command("propagate", source, "--json")[1]


@pytest.mark.parametrize("name", ["b.lp", "b.mps", "b.cip"])
@pytest.mark.parametrize(
    "addition",
    [
        "",
        "Bounds\n 40 <= buy <= 200\nSemi-continuous\n buy",
        "SOS\n s: S1:: make:1 z:2",
        " square: z + [ make ^ 2 ] <= 2500",
    ],
    ids=["linear", "semi-continuous", "SOS", "quadratic"],
)
def test_every_format_has_the_new_rows_and_the_same_optimum(command, tmp_path, name, addition):
    source = tmp_path / "a.lp"
    source.write_text(LOTS.format(addition))
    target, _ = written(command, source, name)
    assert coefficient(target, "other", "second") == -90
    assert gp.read(target).row_names == gp.read(source).row_names
    assert answer_of(read_model(target)) == answer_of(read_model(source))


@pytest.mark.parametrize("name", ["b.lp", "b.cip"])
def test_the_row_of_an_indicator_stays(command, tmp_path, name):
    source = tmp_path / "a.lp"
    source.write_text(LOTS.format(" if: z = 1 -> make - 800 second <= 0\n on: z + second >= 1"))
    target, out = written(command, source, name, "--json")
    assert [each["row"] for each in json.loads(out)["coefficients"]["largest"]] == ["link", "other"]
    assert coefficient(target, "link", "open") == -90
    assert answer_of(read_model(target)) == answer_of(read_model(source))


@pytest.mark.parametrize(("name", "product"), [("b.opb", ""), ("b.cip", "+7 x1 x5 +1 x2 >= 1;\n")])
def test_a_pseudo_boolean_model_keeps_its_fixings(command, tmp_path, name, product):
    source = tmp_path / "a.opb"
    source.write_text(PSEUDO_BOOLEAN + product)
    target, out = written(command, source, name, "--json")
    assert json.loads(out)["coefficients"]["rows"] >= 3
    assert abs(gp.read(target).matrix).max() < 20
    assert answer_of(read_model(target)) == answer_of(read_model(source))


def test_special_kinds_of_rows_and_negated_variables(command, tmp_path):
    variables = "".join(
        f"  [binary] <{name}>: obj={cost}, original bounds=[0,1]\n"
        for name, cost in (("a", 3), ("b", -2), ("c", -2))
    )
    source = tmp_path / "a.cip"
    source.write_text(
        "STATISTICS\n  Problem name : a\nOBJECTIVE\n  Sense : minimize\nVARIABLES\n"
        f"{variables}CONSTRAINTS\n  [knapsack] <sack>: +50<~a>[B] +1<b>[B] +1<c>[B] <= 50;\n"
        "  [setppc] <pack>: +<a>[B] +<b>[B] <= 1;\nEND\n"
    )
    target, _ = written(command, source, "b.cip")
    assert (coefficient(target, "sack", "a"), gp.read(target).rhs[0]) == (-2, 0)
    assert answer_of(read_model(target)) == answer_of(read_model(source))


def test_an_infeasible_model_has_none(command, examples):
    out = command("propagate", examples / "overbooked.lp", "--coefficients", "--json")[1]
    assert json.loads(out)["coefficients"] is None
