"""The flags and the live lines of ``solve``."""

import json
import os
import re
import signal
import subprocess
import sys

import pytest

import scip_gpuprop as gp
from scip_gpuprop.cli import watching
from scip_gpuprop.cli.live import Display, State
from scip_gpuprop.cli.watching import Watcher
from scip_gpuprop.files.reading import read_model
from scip_gpuprop.libscip.intent import users_plugins
from scip_gpuprop.plugins.primal.solve import Solve

from ..support.mips import market_split
from ..support.programs import call_at
from ..workers.helpers import NO_SEARCH, WITHOUT_TASKS, until

SOLUTION_LINE = re.compile(r"(?m)^ +([\d.]+) s +([-\d.e+]+) +([-\d.e+]+) +(-|[\d.e-]+%) +(\w+)$")


def report_of(command, *arguments):
    status, out, err = command("solve", *arguments, "--threads", 1, "--json")
    assert (status, err) == (0, "")
    return json.loads(out)


def values_of(report):
    return [each["objective"] for each in report["history"]]


def without_escapes(shown):
    return re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode()).replace("\r", "\n")


def test_without_a_terminal_each_solution_is_a_plain_line(program, command, branching):
    status, out, err = program("solve", branching, "--threads", 1)
    history = report_of(command, branching)["history"]
    assert (status, "optimal" in out, "\x1b" in err, "\r" in err) == (0, True, False, False)
    assert len(history) > 1
    assert [(float(line[1]), line[4]) for line in SOLUTION_LINE.findall(err)] == [
        (pytest.approx(each["objective"], abs=1e-7), each["method"]) for each in history
    ]
    assert "gpusearch" in [each["method"] for each in history]
    assert err.index("presolving") < err.index("root LP") < err.index("branching")


def test_on_a_terminal_the_status_line_is_redrawn_and_then_removed(on_terminal, branching):
    with on_terminal("solve", branching, "--threads", 1) as terminal:
        assert terminal.read_to_the_end() == 0
    shown = terminal.shown
    assert SOLUTION_LINE.search(without_escapes(shown))
    last_status = shown.rindex(b"branching")
    assert last_status < shown.rindex(b"\x1b[2K") < shown.index(b"optimal")  # erases the line
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")  # brings the cursor back
    assert b"LP iter" not in shown


@pytest.mark.slow
def test_the_clock_runs_through_a_long_lp_and_ctrl_c_keeps_the_solution(
    on_terminal, timetable, tmp_path
):
    arguments = "solve", timetable, "--threads", 1, "--solution", tmp_path / "a.sol"
    with on_terminal(*arguments) as terminal:
        terminal.read_until("gpusearch")
        assert b"root LP" not in terminal.shown[: terminal.shown.index(b"gpusearch")]
        times = set()
        while len(times) < 10:
            terminal.shown = b""
            terminal.read_until("solving the root LP")
            times |= set(re.findall(rb"([\d.]+) s  solving the root LP", terminal.shown))
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.read_to_the_end() == 130
    model = read_model(timetable)
    assert model.checkSol(model.readSolFile(str(tmp_path / "a.sol")))


INTERRUPTED = """
import os, signal, sys
from pyscipopt import SCIP_EVENTTYPE
from scip_gpuprop.cli import main
from scip_gpuprop.cli.watching import Watcher

def make(watcher, model, *arguments, genuine=Watcher.__init__, **keywords):
    seeds.append(model.getParam("randomization/randomseedshift"))
    genuine(watcher, model, *arguments, **keywords)

def notice(watcher, event):
    genuine(watcher, event)
    if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND and seeds[-1]:
        seeds.append(0)
        os.write(2, b"a warning of SCIP's")
        signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
seeds, genuine, Watcher.notice, Watcher.__init__ = [], Watcher.notice, notice, make
sys.exit(main())
"""


def interrupted(*arguments, stderr=subprocess.PIPE):
    """Press Ctrl-C at the first solution with the seed 1. C's standard output has a buffer."""
    command = [sys.executable, "-P", "-c", INTERRUPTED, *map(str, arguments), "--threads=1"]
    environment = os.environ | {"PYTHONUNBUFFERED": ""}
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=stderr, env=environment)


@pytest.mark.parametrize("arguments", [("solve", "--seed=1"), ("race", "--seeds=2")])
def test_json_stays_json_after_ctrl_c(branching, arguments):
    done = interrupted(*arguments, branching, "--json")
    assert (done.returncode, json.loads(done.stdout)["file"]) == (130, str(branching))


def test_a_reader_of_standard_error_may_leave(branching):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as stderr:
        done = interrupted("solve", branching, "--seed=1", stderr=stderr)
    assert (done.returncode, b"userinterrupt" in done.stdout) == (130, True)


def test_the_display_leaves_the_solve_as_it_is(command, branching):
    report, model = report_of(command, branching), read_model(branching)
    plugins = gp.optimize(model, threads=1)
    assert report["nodes"] == model.getNTotalNodes() > 1
    assert values_of(report) == [each.objective for each in plugins.history]
    assert report["search"]["calls"] == plugins.heuristic.stats.calls


def test_the_display_is_no_plugin_of_the_users():
    model = market_split()
    Watcher(model, gp.enable(model), Display(), shows_solutions=True)
    assert users_plugins(model) == {}


def test_scips_own_solutions_name_their_finder(command, branching):
    finders = {each["method"] for each in report_of(command, branching, "--no-search")["history"]}
    known = read_model(branching).getParams()
    heuristics = {name for name in finders if f"heuristics/{name}/freq" in known}
    assert heuristics
    assert finders - heuristics <= {"relaxation"}


@pytest.mark.slow
def test_the_log_is_shown_on_request(program, examples):
    assert "SCIP Status" in program("solve", examples / "depots.mps", "--log")[1]


@pytest.mark.parametrize(
    ("objective", "bound", "gap"),
    [(110, 100, 0.1), (-110, -100, 0.1), (0, 0, 0), (1, -1, float("inf")), (1, 0, float("inf"))],
)
def test_the_gap_is_scips(objective, bound, gap):
    assert State("", "", objective, bound).gap == pytest.approx(gap)


def test_gap_stops_early_and_is_reported(command, examples, tmp_path):
    weights = [31, 37, 41, 43, 47, 53, 59, 61, 67, 71]
    terms = [" + ".join(f"{w + extra} x{w}" for w in weights) for extra in (7, 0)]
    names = " ".join(f"x{w}" for w in weights)
    path = tmp_path / "a.lp"
    path.write_text(f"Max\n {terms[0]}\nst\n {terms[1]} <= 250\nBinaries\n {names}\nEnd\n")
    report = report_of(command, path, "--gap", 0.5, "--set", "presolving/maxrounds=0")
    assert report["status"] == "gaplimit"
    assert 0 < report["gap"] == pytest.approx(report["dual_bound"] / report["objective"] - 1)
    assert report_of(command, path)["gap"] == 0
    infeasible = report_of(command, examples / "overbooked.lp")
    assert (infeasible["gap"], infeasible["history"]) == (None, [])


def test_seed_is_scips_and_flags_win_over_set_which_wins_over_the_file(
    command, branching, tmp_path
):
    def path_of(*arguments):
        report = report_of(command, branching, *arguments)
        return report["nodes"], values_of(report)

    seed, settings = "randomization/randomseedshift", tmp_path / "a.set"
    settings.write_text(f"{seed} = 9\n")
    expected = path_of("--seed", 3)
    assert path_of("--settings", settings) != expected
    assert path_of("--settings", settings, "--set", f"{seed} = 3") == expected
    assert path_of("--seed", 3, "--set", f"{seed}=9") == expected


def test_the_flags_through_the_installed_program(program, command, branching):
    flags = "--gap", 0.9, "--seed", 3, "--set", "limits/totalnodes=2", "--set", "lp/pricing=q"
    status, out, err = program("solve", branching, *flags, "--threads", 1, "--json")
    report, expected = json.loads(out), report_of(command, branching, *flags)
    assert (status, err, report["status"], report["nodes"]) == (0, "", "totalnodelimit", 2)
    assert (values_of(report), report["gap"]) == (values_of(expected), expected["gap"])
    assert "--gap" in program("solve", "-h")[1]


def test_set_takes_every_kind_of_value(command, branching):
    pairs = "limits/totalnodes=1e0 limits/time=inf lp/presolving=False lp/pricing=q"
    pairs += ' visual/vbcfilename="-"'
    report = report_of(command, branching, *(f"--set={pair}" for pair in pairs.split()))
    assert (report["status"], report["nodes"]) == ("totalnodelimit", 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--set limits/nodes", "needs NAME=VALUE"),
        ("--set limits/node=1", "did you mean limits/nodes?"),
        ("--set limits/nodes=1.5", "whole number"),
        ("--set limits/nodes=-7", "limits/nodes=-7: Invalid value"),
        ("--set limits/solutions=1e30", "limits/solutions=1e30: the value is out of range"),
        ("--set limits/time=nan", "must be a number"),
        ("--set lp/presolving=maybe", "TRUE or FALSE"),
        ("--set lp/pricing=quick", "a single letter"),
        ("--gap -1", "--gap"),
        ("--gap nan", "--gap"),
        ("--seed -1", "--seed"),
        ("--seed 3000000000", "--seed"),
        ("--start gone.sol", "gone.sol: no such file"),
        ("--start a.sol --solution a.sol", "also an input"),
    ],
)
def test_errors_are_one_line(command, examples, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    status, out, err = command("solve", examples / "depots.mps", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize("name", [[], ["solve"], ["race"], ["search"], ["bench"]])
def test_h_is_help(command, name):
    assert command(*name, "-h") == command(*name, "--help")
    assert command(*name, "-h")[0] == 0


def test_a_failure_of_the_display_does_not_end_the_solve(command, branching, monkeypatch, caplog):
    expected = report_of(command, branching)
    monkeypatch.setattr(Display, "update", lambda *arguments: 1 / 0)
    report = report_of(command, branching)
    assert (report["nodes"], report["objective"]) == (expected["nodes"], expected["objective"])
    assert caplog.messages == [
        "the display failed and is switched off: ZeroDivisionError: division by zero"
    ]


def test_ctrl_c_that_python_catches_is_no_failure_of_scips(branching):
    done = interrupted("solve", branching, "--seed=1", "--set=misc/catchctrlc=FALSE")
    assert (done.returncode, b"rror" in done.stderr) == (130, False)


def test_a_workers_solution_is_shown_at_once_and_explained_if_unused(
    command, monkeypatch, tmp_path
):
    def show_solution(display, seconds, finder):
        finders.append(finder)
        genuine(display, seconds, finder)

    def with_workers_alone(model, plugins):
        call_at(model, "presolexitpre", lambda: until(lambda: "gpusearch" in finders) and None)
        plugins.heuristic.budget = NO_SEARCH
        return Solve(model, plugins, WITHOUT_TASKS)

    finders, genuine, path = [], Display.show_solution, tmp_path / "a.lp"
    market_split(rows=4, size=30).writeProblem(str(path), verbose=False)
    monkeypatch.setattr(watching, "Solve", with_workers_alone)
    monkeypatch.setattr(Display, "show_solution", show_solution)
    limits = "--set=limits/nodes=0", "--set=heuristics/trivial/freq=-1"
    status, out, err = command("solve", path, "--threads=2", *limits)
    assert (status, "no solution found" in out) == (0, True)
    assert re.search(r"before it took the solution of value \d.* --set parallel/mode=0", err)
