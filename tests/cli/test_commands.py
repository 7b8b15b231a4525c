import csv
import json
import signal
from fractions import Fraction

import pytest

import scip_gpuprop as gp
from scip_gpuprop.backends.cpu import CpuBackend
from scip_gpuprop.backends.interface import Outcome
from scip_gpuprop.files import reading

from ..support.mips import answer_of

SEMI = (
    "Minimize\n x + y\nSubject To\n c: x + y <= 4\nBounds\n 2 <= x <= 9\nSemi-continuous\n x\nEnd\n"
)


def report_of(command, *arguments):
    status, out, err = command(*arguments, "--json")
    assert (status, err) == (0, "")
    return json.loads(out)


def test_propagate_summary(command, examples):
    report = report_of(command, "propagate", examples / "workshop.lp")
    counts = {
        "rows": 6,
        "columns": 4,
        "nonzeros": 11,
        "tightened": 6,
        "fixed": 1,
        "redundant_rows": 3,
    }
    assert report.items() >= (counts | {"status": "converged", "backend": "cpu"}).items()
    out = command("propagate", examples / "workshop.lp")[1]
    assert "6 rows, 4 columns, 11 non-zeros" in out
    assert "too small to gain from a GPU" in out


@pytest.mark.parametrize("name", ["out.mps", "out.LP", "out.cip", "out.mps.xz"])
def test_output_has_the_new_bounds_and_the_same_optimum(command, examples, tmp_path, name):
    report_of(command, "propagate", examples / "workshop.lp", "-o", tmp_path / name)
    problem = gp.read(tmp_path / name)
    expected = {"chairs": 12, "tables": 6, "rent_lathe": 1, "overtime": 12.5}
    assert dict(zip(problem.names, problem.upper, strict=True)) == expected
    assert sorted(problem.row_names) == sorted(gp.read(examples / "workshop.lp").row_names)
    answers = (
        answer_of(reading.read_model(p)) for p in (tmp_path / name, examples / "workshop.lp")
    )
    assert next(answers) == next(answers)


@pytest.mark.parametrize("name", ["b.lp", "b.cip"])
def test_written_digits_never_move_a_bound_inward(command, tmp_path, name):
    (tmp_path / "a.lp").write_text("Minimize\n x\nSubject To\n c: 3 x <= 1\n d: 3 y >= 2\nEnd\n")
    report_of(command, "propagate", tmp_path / "a.lp", "-o", tmp_path / name)
    problem = gp.read(tmp_path / name)
    assert Fraction(1, 3) < problem.upper[0] < 0.33333334
    assert 0.66666666 < problem.lower[1] < Fraction(2, 3)


def test_a_format_that_would_lose_constraints_is_refused(command, tmp_path):
    (tmp_path / "a.lp").write_text(SEMI)
    assert "1 constraint: 1 bounddisjunction" in command("propagate", tmp_path / "a.lp")[1]
    status, _, err = command("propagate", tmp_path / "a.lp", "-o", tmp_path / "b.opb")
    assert (status, (tmp_path / "b.opb").exists()) == (2, False)
    assert "use .cip" in err
    report_of(command, "propagate", tmp_path / "a.lp", "-o", tmp_path / "b.cip")
    assert gp.read(tmp_path / "b.cip").skipped == {"bounddisjunction": 1}


def test_the_time_limit_ends_every_part_of_the_command(command, tmp_path):
    """Without it, each part would run for years."""
    path = tmp_path / "endless.lp"
    path.write_text("Minimize\n u\nSubject To\n u - v >= 1\n v - u >= 1\nGenerals\n u v\nEnd\n")
    flags = "--probe", "--variable", "u", "--max-work", 2**62, "--time-limit", 0.2
    report = report_of(command, "propagate", path, *flags)
    assert (report["status"], len(report["explanation"]) <= 10_000) == ("limit", True)


def test_an_unbounded_model_has_no_objective_value(command, tmp_path):
    (tmp_path / "a.lp").write_text("Maximize\n x\nSubject To\n x - y <= 1\nEnd\n")
    report = report_of(command, "solve", tmp_path / "a.lp")
    assert (report["status"], report["objective"]) == ("unbounded", None)


@pytest.mark.parametrize("name", [[], ["propagate"], ["search"], ["solve"], ["compare"], ["bench"]])
def test_no_help_line_is_cut_off(command, name):
    lines = command(*name, "--help")[1].splitlines()
    assert [
        line
        for line in lines
        if line.endswith("...") and "FOLDER" not in line and "ARGS" not in line
    ] == []


def test_bounds_file(command, examples, tmp_path):
    report_of(command, "propagate", examples / "workshop.lp", "--bounds", tmp_path / "b.csv")
    with (tmp_path / "b.csv").open() as stream:
        rows = list(csv.reader(stream))
    assert rows[0] == ["variable", "old_lower", "old_upper", "new_lower", "new_upper"]
    assert ["chairs", "0.0", "inf", "6.0", "12.0"] in rows


def test_infeasible_is_a_job_done_and_writes_nothing(command, examples, tmp_path):
    report = report_of(
        command, "propagate", examples / "overbooked.lp", "--explain", "-o", tmp_path / "o.lp"
    )
    assert (report["status"], report["written"], list(tmp_path.iterdir())) == ("infeasible", [], [])
    assert report["explanation"][-1]["row"] == "paint_then_ship"


def test_explain_a_variable_and_probe(command, examples):
    out = command("propagate", examples / "workshop.lp", "--variable", "rent_lathe")[1]
    assert "rent_lathe >= 1, by row lathe" in out
    assert report_of(command, "propagate", examples / "depots.mps")["fixed"] == 0
    assert report_of(command, "propagate", examples / "depots.mps", "--probe")["fixed"] == 4


@pytest.mark.parametrize("flags", [(), ("--probe",)])
def test_an_empty_explanation_names_the_next_thing_to_try(command, examples, flags):
    out = command("propagate", examples / "depots.mps", "--explain", *flags)[1]
    assert ("finds no contradiction" in out, "With --probe" in out) == (True, not flags)


@pytest.mark.posix("an escape character in the name of a file")
def test_names_stay_text(command, tmp_path):
    name, path = "[bold]\x1b[31mx", tmp_path / "[red]\x1b.mps"
    path.write_text(f"NAME t\nROWS\n N o\n L c\nCOLUMNS\n {name} c 1\nRHS\n r c -1\nENDATA\n")
    explained, compared = command("propagate", path, "--explain")[1], command("compare", path)[1]
    assert "[bold]\\x1b[31mx >= 0" in explained
    assert "[red]\\x1b.mps" in compared
    assert "\x1b" not in explained + compared


def test_solve(command, examples, tmp_path):
    (tmp_path / "a.set").write_text(
        "# quiet\npresolving/gpuprop/maxrounds = 0\n", encoding="utf-16"
    )
    files = "--settings", tmp_path / "a.set", "--solution", tmp_path / "a.sol"
    report = report_of(command, "solve", examples / "depots.mps", *files, "--time-limit", 60)
    assert (report["status"], report["objective"], report["stats"]["calls"]) == ("optimal", 240, 0)
    assert gp.compare(examples / "depots.mps", "sequential", solution=tmp_path / "a.sol").passed
    assert (
        report_of(command, "solve", examples / "depots.mps", "--time-limit", 0)["status"]
        == "timelimit"
    )
    infeasible = report_of(command, "solve", examples / "overbooked.lp")
    assert (infeasible["status"], infeasible["objective"]) == ("infeasible", None)


def test_doctor(command, monkeypatch):
    report = report_of(command, "doctor")
    assert report["passed"]
    assert "cpu-portable" in [check["name"] for check in report["checks"]]
    monkeypatch.setattr(CpuBackend, "propagate", lambda self, *box: Outcome(0, *box[:2], 0))
    status, out, _ = command("doctor")
    assert status == 1
    assert "FAILED: other bounds" in out


@pytest.mark.emulated
def test_doctor_checks_every_gpu_variant(emulated, command):
    report = report_of(command, "doctor")
    assert report["device"].startswith("SIMT emulator")
    assert (
        sum(check["name"].startswith("cuda-") and check["passed"] for check in report["checks"])
        == 9
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("propagate", "Missing argument"),
        ("frobnicate", "No such command"),
        ("propagate a.lp --threads many", "'--threads'"),
        ("propagate a.lp --backend abacus", "backend must be one of"),
        ("propagate a.lp -o a.lp", "also an input"),
        ("propagate a.lp -o b.lp --bounds b.lp", "another output"),
        ("propagate a.lp -o nowhere/b.lp", "folder does not exist"),
        ("propagate a.lp -o b.xlsx", "unknown extension"),
        ("propagate a.lp --variable z", "no variable 'z'"),
        ("solve a.lp --settings typo.set", "line 1: unknown parameter 'limits/tim'"),
        ("solve a.lp --settings value.set", "value.set: invalid parameter value <soon>"),
        ("solve a.lp --time-limit -1", "--time-limit"),
        ("compare a.lp --against cplex", "against must be one of"),
        ("compare a.lp --papilo nothing", "not an executable"),
        ("bench --solve", "--solve needs models"),
        ("bench --plot a.bmp", "a plot must be"),
    ],
)
def test_errors_are_one_line(command, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    files = {"a.lp": SEMI, "typo.set": "limits/tim = 1", "value.set": "limits/time = soon"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    status, out, err = command(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert (tmp_path / "a.lp").read_text() == SEMI


def test_running_out_of_memory_is_a_message(command, examples, monkeypatch):
    monkeypatch.setattr(reading, "copy_as_utf8", lambda *arguments: bytes(2**62))
    status, _, err = command("propagate", examples / "workshop.lp")
    assert (status, err.startswith("error: out of memory")) == (2, True)


def test_long_work_shows_progress_on_a_terminal_and_stops_on_ctrl_c(on_terminal, tmp_path):
    (tmp_path / "a.lp").write_text(
        "Minimize\n x\nSubject To\n a: x - y >= 1\n b: y - x >= 1\nEnd\n"
    )
    arguments = "propagate", tmp_path / "a.lp", "--max-work", str(2**62), "--time-limit", "60"
    with on_terminal(*arguments) as terminal:
        terminal.read_until("propagating")
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.read_to_the_end() == 130


def test_search_writes_a_solution_that_scip_reads(command, examples, tmp_path):
    target = tmp_path / "best.sol"
    status, out, _ = command("search", examples / "depots.mps", "--solution", target, "--json")
    report = json.loads(out)
    assert (status, report["status"], report["objective"]) == (0, "feasible", 240)
    assert 0 < report["first_seconds"] <= report["seconds"]
    model = reading.read_model(examples / "depots.mps")
    solution = model.readSolFile(str(target))
    assert (model.checkSol(solution), model.getSolObjVal(solution)) == (True, 240)


def test_search_shows_each_solution_and_an_infeasibility(command, examples):
    assert " s  240\n" in command("search", examples / "depots.mps", "--time-limit", 5)[1]
    report = json.loads(command("search", examples / "overbooked.lp", "--json")[1])
    assert [report[key] for key in ("status", "objective", "first_seconds")] == [
        "infeasible",
        None,
        None,
    ]


def test_search_reports_nothing_that_breaks_an_unseen_constraint(command, tmp_path):
    path = tmp_path / "product.lp"
    path.write_text(
        "Maximize\n 2 x + y\nSubject To\n c: x + y >= 1\n q: [ x * y ] <= 0\nBinary\n x y\nEnd\n"
    )
    report = json.loads(command("search", path, "--max-work", 10**6, "--json")[1])
    assert report["objective"] in (1, 2, None)


def test_solve_explains_a_conflict_and_writes_it(command, examples, tmp_path):
    out = command("solve", examples / "overbooked.lp", "--conflict", tmp_path / "c.lp")[1]
    assert "  cut_then_weld: - cut + weld >= 4\n" in out
    assert "  ship <= 10\n" in out
    assert "It is irreducible" in out
    rows = ["cut_then_weld", "delivery", "paint_then_ship", "weld_then_paint"]
    written = reading.read_model(tmp_path / "c.lp")
    assert (sorted(c.name for c in written.getConss()), answer_of(written).status) == (
        rows,
        "infeasible",
    )
    assert report_of(command, "solve", examples / "depots.mps", "--explain")["conflict"] is None


def test_solve_explains_what_propagation_cannot_refute(command, tmp_path):
    rows = " x - y >= 1\n y - z >= 1\n z - x >= 1\n spare: x + w <= 9\n"
    (tmp_path / "a.lp").write_text(f"Min\n w\nst\n{rows}Bounds\n x free\n y free\n z free\nEnd\n")
    conflict = report_of(command, "solve", tmp_path / "a.lp", "--explain")["conflict"]
    assert (conflict["irreducible"], conflict["bounds"]) == (True, [])
    assert sorted(row["name"] for row in conflict["rows"]) == ["row_1", "row_2", "row_3"]
