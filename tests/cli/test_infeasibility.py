import json

import pytest

import scip_gpuprop as gp
from scip_gpuprop.files.solutions import read_solution

LOGIC = """Minimize
 cost: x + y + z + spare
Subject To
 open: gate = 1 -> x - y >= 7
 shut: gate = 0 -> x + y = 1
 need: y + z >= 3
 cap[1]: x <= 6
 total: x + spare <= 50
 few: z <= 4
Bounds
 5 <= z <= 9
Binaries
 gate
Semi-Continuous
 z
End
"""
TEXTS = {
    "open": "gate = 1 -> x - y >= 7",
    "shut": "gate = 0 -> x + y = 1",
    "need": "y + z >= 3",
    "cap[1]": "x <= 6",
    "few": "z <= 4",
}
SETS = """Minimize
 cost: a
Subject To
 first: a >= 1
 last: c >= 1
 idle: a + d <= 9
Bounds
 b <= 3
SOS
 pair: S2:: a:1 b:2 c:3
End
"""
MPS = """NAME gated
ROWS
 N cost
 E exact
 G need
COLUMNS
 x exact 1 need 1
 gate cost 1
RHS
 rhs exact 2 need 3
BOUNDS
 LI b gate 1
 UI b gate 1
INDICATORS
 IF exact gate 1
ENDATA
"""


def report_of(command, *arguments):
    status, out, err = command(*arguments, "--json", "--threads", 1)
    assert status == 0, err
    return json.loads(out)


def texts(rows):
    return {each["name"]: each["text"] for each in rows}


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".cip"])
@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        (
            "logic.lp",
            LOGIC.replace("[1]", "1"),
            {k.replace("[1]", "1"): v for k, v in TEXTS.items()},
        ),
        ("gated.mps", MPS, {"exact": "gate = 1 -> x = 2", "need": "x >= 3"}),
        (
            "sets.lp",
            SETS,
            {
                "first": "a >= 1",
                "last": "c >= 1",
                "pair": "SOS2: at most two neighbours of a, b, c are not 0",
            },
        ),
    ],
    ids=["logic", "gated", "sets"],
)
def test_constraints_appear_as_written_and_come_back_so(
    command, tmp_path, name, text, expected, suffix
):
    source, target = tmp_path / name, tmp_path / f"why{suffix}"
    source.write_text(text)
    conflict = report_of(command, "solve", source, "--conflict", target)["conflict"]
    assert list(texts(conflict["rows"]).items()) == list(expected.items())
    assert set(texts(conflict["bounds"])) <= {"gate", "x", "y", "z", "a", "b", "c"}
    assert texts(conflict["bounds"]).get("z", "z = 0 or 5 <= z <= 9") == "z = 0 or 5 <= z <= 9"
    assert suffix == ".cip" or "indlin" not in target.read_text()
    again = gp.find_conflict(target)
    assert sorted(again.rows) == sorted(expected)
    assert sorted(again.bounds) == sorted(texts(conflict["bounds"]))


def test_hard_rows_are_not_blamed_but_written(command, tmp_path):
    (source := tmp_path / "logic.lp").write_text(LOGIC)
    flags = "--hard", "cap[1]", "--hard", "[os]*", "--conflict", tmp_path / "why.cip"
    conflict = report_of(command, "solve", source, *flags)["conflict"]
    assert list(texts(conflict["rows"])) == ["need", "few"]
    assert {"open", "shut", "cap[1]"} == set(texts(conflict["hard"]))
    assert report_of(command, "solve", tmp_path / "why.cip")["status"] == "infeasible"


def test_a_conflict_that_cannot_be_written_is_still_shown(command, tmp_path):
    (source := tmp_path / "sets.lp").write_text(SETS)
    status, out, err = command("solve", source, "--conflict", tmp_path / "why.opb", "--threads", 1)
    assert (status, "  first: a >= 1\n" in out, "written" in out) == (2, True, False)
    assert ".opb cannot hold" in err.splitlines()[-1]


def test_the_count_is_shown_while_it_shrinks(command, examples):
    _, out, err = command("solve", examples / "ward/roster.lp", "--hard", "contract_*")
    assert "shrinking the conflict, " in err
    assert "\n5 rows cover_*, short by 2.\n" in out


def test_relax_reports_and_writes_the_plan(command, examples, tmp_path):
    model, path = examples / "ward/roster.lp", tmp_path / "plan.sol"
    flags = "--soft", "cover_*=10", "--soft", "contract_dan", "--solution", path
    report = report_of(command, "relax", model, *flags)
    assert (report["status"], report["violations"]) == ("optimal", {"contract_dan": 2})
    assert (report["cost"], report["objective_status"], report["written"]) == (
        2,
        "optimal",
        [str(path)],
    )
    problem = gp.read(model)
    point = read_solution(path, problem)
    activities = problem.matrix @ point
    broken = (activities < problem.lhs) | (activities > problem.rhs)
    assert [problem.row_names[row] for row in broken.nonzero()[0]] == ["contract_dan"]
    assert problem.objective @ point == report["objective"]
    assert "which is proven least.\n  contract_dan by 2\n" in command("relax", model, *flags)[1]


def test_relax_shows_the_conflict_of_the_hard_rows(command, examples, tmp_path):
    flags = examples / "ward/roster.lp", "--soft", "wish_*", "--solution", tmp_path / "plan.sol"
    status, out, _ = command("relax", *flags, "--threads", 1)
    assert (status, list(tmp_path.iterdir())) == (0, [])
    assert out.startswith("The hard rows are infeasible by themselves: 4 rows contract_* against")
    report = report_of(command, "relax", *flags)
    assert (report["status"], report["cost"], len(report["conflict"]["hard"])) == (
        "infeasible",
        None,
        9,
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("relax --soft Cover*", "no row matches 'Cover*'; the model has rows such as 'cover_1', "),
        ("solve --hard law", "no row matches 'law'"),
        ("relax --soft cover_*=much", "the weight after '=' must be a number"),
        ("relax --soft cover_*=-1", "must be above 0"),
        ("relax --time-limit -1", "--time-limit must be"),
    ],
)
def test_bad_flags(command, examples, words, cause):
    status, out, err = command(*words.split(), examples / "ward/roster.lp")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
