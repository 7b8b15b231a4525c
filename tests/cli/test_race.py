import json
import math
import os
import re
import subprocess
import sysconfig
from dataclasses import replace
from pathlib import Path

import pytest

from scip_gpuprop.cli.live import Display
from scip_gpuprop.cli.race import runs
from scip_gpuprop.cli.race.runs import Race, Run, Terms
from scip_gpuprop.cli.race.verdict import verdict_on
from scip_gpuprop.cli.watching import Entry, Watcher
from scip_gpuprop.files.reading import read_model

ROOT = Path(__file__).parents[2]


def run(value=None, first=1.0, bound=-math.inf, seconds=30.0, status="timelimit", seed=0):
    gap = None if value is None else abs(value - bound) / min(abs(value), abs(bound))
    history = [] if value is None else [Entry(first, value, "")]
    return Run(status, value, bound, gap, 1, seconds, history, seed, 0.0)


def solved(value, seconds):
    return run(value, 1.0, value, seconds, "optimal")


def verdict_of(ours, plain, maximize=False):
    return verdict_on(Race(maximize, plain=plain, plugins=ours))


@pytest.mark.parametrize(
    ("better", "worse", "margin"),
    [
        (solved(5, 2), solved(5, 8), "solved in 2.00 s against 8.00 s, or 4.0 times as fast"),
        (solved(5, 2), run(5), "solved in 2.00 s, against not within 30.00 s"),
        (run(bound=math.inf, seconds=2, status="infeasible"), run(), "solved in 2.00 s"),
        (run(9, bound=8, seconds=2, status="gaplimit"), run(8.5), "finished in 2.00 s, against"),
        (run(7, 0.25), run(), "a solution after 0.25 s, against none in 30.00 s"),
        (run(80, 9), run(100, 1), "a value of 80 against 100, which is better by 20.00%"),
        (run(-100), run(-80), "a value of -100 against -80, which is better by 25.00%"),
        (run(1001, bound=1000), run(1005, bound=1000), "better by 0.40%"),
        (run(100, 9, bound=99), run(100, 1, bound=80), "a bound of 99 against 80"),
        (run(100, 1), run(100.001, 9), "reached in 1.00 s against 9.00 s"),
    ],
)
def test_either_side_can_win(better, worse, margin):
    won, lost = verdict_of([better], [worse]), verdict_of([worse], [better])
    assert (won.winner, lost.winner, won.agrees) == ("plugins", "plain", True)
    assert won.sentence.startswith("The plugins won: ")
    assert lost.sentence == won.sentence.replace("The plugins", "Plain SCIP")
    assert margin in won.sentence


def test_under_maximisation_more_is_better():
    low, high = run(80, bound=200), run(100, bound=200)
    assert verdict_of([high], [low], maximize=True).winner == "plugins"
    assert verdict_of([low], [high], maximize=True).winner == "plain"


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (solved(5, 0.01), solved(5, 0.3)),
        (solved(5, 10), solved(5, 13)),
        (solved(5, 29), run(5, bound=4.99)),
        (run(), run()),
        (run(7, 29), run()),
        (run(1000, bound=500), run(1003, bound=500)),
        (run(1e-9, bound=-1), run(2e-9, bound=-1)),
    ],
)
def test_small_differences_are_noise(one, other):
    for verdict in (verdict_of([one], [other]), verdict_of([other], [one])):
        assert verdict.winner is None
        assert verdict.sentence.startswith("The difference is within the noise: ")


def test_several_seeds_must_mostly_agree():
    def verdict(*values):
        ours = [run(value, seed=seed) for seed, value in enumerate(values)]
        return verdict_of(ours, [run(100, seed=seed) for seed in range(len(values))])

    assert verdict(50, 100, 50).sentence.startswith("The plugins won on 2 of 3 seeds; with seed")
    assert verdict(50, 200, 50).sentence.endswith("the plugins won 2 and plain SCIP won 1.")
    assert verdict(50, 100, 100).winner is None
    assert "try a longer --time-limit" in verdict_of([run()] * 2, [run()] * 2).sentence
    assert verdict(200, 200, 50, 200, 200).winner == "plain"
    assert "a value of 60 against" in verdict(90, 20, 60).sentence


@pytest.mark.parametrize(
    "other", [solved(6, 1), run(9, bound=7), run(bound=math.inf, status="infeasible")]
)
def test_answers_that_contradict_each_other_have_no_winner(other):
    for verdict in (verdict_of([solved(5, 9)], [other]), verdict_of([other], [solved(5, 9)])):
        assert (verdict.winner, verdict.agrees) == (None, False)


def test_a_piped_model_through_the_installed_program(program, command, branching):
    arguments = "-", "--threads", 1, "--seeds", 2, "--json"
    status, out, err = program("race", *arguments, input=branching.read_text())
    report = json.loads(out)
    assert (status, err) == (0, "")
    for seed in (0, 1):
        model = read_model(branching)
        model.setParam("randomization/randomseedshift", seed)
        model.optimize()
        ours = json.loads(command("solve", branching, "--threads", 1, "--seed", seed, "--json")[1])
        nodes = [report[side]["runs"][seed]["nodes"] for side in ("plain", "plugins")]
        assert nodes == [model.getNTotalNodes(), ours["nodes"]]
    for side in (report["plain"], report["plugins"]):
        assert (side["status"], side["gap"]) == ("optimal", 0)
        assert side["objective"] == side["history"][-1]["objective"]
        assert side["objective"] == pytest.approx(model.getObjVal())
        assert 0 <= side["first_seconds"] == side["history"][0]["seconds"] <= side["seconds"]
        assert side["presolve_seconds"] <= side["seconds"]
    assert "gpusearch" not in [each["method"] for each in report["plain"]["history"]]


def test_the_table_the_sentence_and_the_plot(command, examples, tmp_path):
    pytest.importorskip("matplotlib")
    status, out, _ = command("race", examples / "workshop.lp", "--plot", tmp_path / "a.svg")
    assert status == 0
    assert re.search(r"(?m)^plain SCIP +optimal +[\d.]+ s +145 +145 +0.00% ", out)
    assert re.search(r"(?m)^plugins +optimal +[\d.]+ s +145 +145 +0.00% ", out)
    assert re.search(r"\n\n.*(won|noise): ", out)
    for text in ("higher is better", "plugins: solution 145", "plain SCIP: bound 145"):
        assert text in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("plain", [[1e7], [1e7, 104], [1e7, 110, 108, 104], [180, 110, 104]])
def test_a_poor_first_solution_or_bound_does_not_take_up_the_axis(sign, plain):
    plot = pytest.importorskip("scip_gpuprop.cli.race.plot")

    def course(values, bounds):
        history = [Entry(at, sign * value, "") for at, value in enumerate(values)]
        noted = [(at, sign * bound) for at, bound in enumerate(bounds)]
        return [replace(run(), history=history, dual_bounds=noted)]

    race = Race(sign < 0, course(plain, [0, 90]), course([103, 100], [-1e9, 95]))
    low, high = sorted(sign * limit for limit in plot.value_limits(race))
    assert 85 < low < 90
    assert (104 if len(plain) > 1 else 103) < high < 115
    race = Race(sign < 0, course(plain, [-1e9]), course([103, 100], []))
    assert min(sign * limit for limit in plot.value_limits(race)) > 95


def test_both_sides_get_the_gap_the_parameters_and_the_start(
    command, examples, tmp_path, monkeypatch
):
    model, start = examples / "depots.mps", tmp_path / "a.sol"
    command("solve", model, "--set", "limits/solutions=1", "--threads", 1, "--solution", start)
    start.write_text(start.read_text() + "stranger 1\n")
    value = float(re.search(r"objective value: +(\S+)", start.read_text())[1])
    settings = "--set", "heuristics/gpusearch/freq=-1", "--set", "limits/gap=0"
    seen, solve = [], runs.solve_watched

    def noting(file, model, *rest):
        seen.append((model.getParam("limits/gap"), model.getParam("lp/threads")))
        return solve(file, model, *rest)

    monkeypatch.setattr(runs, "solve_watched", noting)
    flags = "--gap", 0.5, "--start", start, "--set", "lp/threads=1", "--threads", 1, "--json"
    status, out, err = command("race", model, *settings, *flags)
    assert (status, seen, err.count("stranger")) == (0, [(0.5, 1)] * 2, 1)
    for side in ("plain", "plugins"):
        history = json.loads(out)[side]["history"]
        assert (history[0]["method"], history[0]["objective"]) == ("start", pytest.approx(value))
        assert "gpusearch" not in [each["method"] for each in history]


def test_a_runs_dual_bounds_tighten_until_its_end(examples):
    race = runs.run_race(examples / "workshop.lp", None, Terms(math.inf), 1, 1, Display())
    for each in race.plain + race.plugins:
        times, bounds = zip(*each.dual_bounds, strict=True)
        assert [0, *times, each.seconds] == sorted([0, *times, each.seconds])
        assert list(bounds) == sorted(set(bounds), reverse=True)
        assert bounds[-1] == pytest.approx(each.dual_bound)


def test_the_bounds_of_several_sources_are_merged(examples, monkeypatch):
    sources = [[(1, 10), (3, 12), (5, 20)], [], [(2, 15), (4, 21)]]
    monkeypatch.setattr(Watcher, "_bound_sources", lambda _: sources)
    model, display = read_model(examples / "depots.mps"), Display()
    watcher = Watcher(model, None, display, shows_solutions=False)
    watcher._tick()
    assert (watcher.dual_bounds(), display.state.bound) == ([(1, 10), (2, 15), (4, 21)], 21)


@pytest.mark.parametrize(("row", "status"), [("<= -1", "infeasible"), (">= 1", "unbounded")])
def test_a_model_without_an_optimum_and_its_one_warning(command, tmp_path, row, status):
    (tmp_path / "a.lp").write_text(f"Max\n x\nst\n x + y {row}\nEnd\nsincerely\n")
    code, out, err = command("race", tmp_path / "a.lp", "--json")
    report = json.loads(out)
    assert (code, err.count("warning: ")) == (0, 1)
    for side in (report["plain"], report["plugins"]):
        assert (side["status"], side["objective"], side["first_seconds"]) == (status, None, None)


def test_ctrl_c_keeps_the_finished_seeds(command, examples, monkeypatch):
    statuses, solve = iter(["optimal"] * 3 + ["userinterrupt"]), runs.solve_watched
    monkeypatch.setattr(runs, "solve_watched", lambda *a: replace(solve(*a), status=next(statuses)))
    status, out, err = command("race", examples / "depots.mps", "--seeds", 5, "--json")
    report = json.loads(out)
    assert (status, len(report["plugins"]["runs"]), report["interrupted"]) == (130, 1, True)
    assert "finished 1 of 5 seeds" in err


def test_ctrl_c_in_the_first_seed_says_why_there_is_no_result(command, examples, monkeypatch):
    solve = runs.solve_watched
    monkeypatch.setattr(
        runs, "solve_watched", lambda *a: replace(solve(*a), status="userinterrupt")
    )
    status, out, err = command("race", examples / "depots.mps")
    assert (status, out, "finished 0 of 1 seed" in err) == (130, "", True)


@pytest.mark.slow
def test_on_a_terminal_it_says_whose_turn_it_is(on_terminal, examples):
    with on_terminal("race", examples / "depots.mps", "--threads", 1) as terminal:
        assert terminal.read_to_the_end() == 0
    shown = terminal.shown
    assert shown.index(b"plugins: ") < shown.index(b"plain SCIP: ") < shown.rindex(b"\x1b[2K")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("gone.lp", "no such file"),
        ("depots.mps --seeds 0", "--seeds"),
        ("depots.mps --threads 0", "threads"),
        ("depots.mps --time-limit 0", "--time-limit"),
        ("depots.mps --time-limit nan", "--time-limit"),
        ("depots.mps --gap -1", "--gap"),
        ("depots.mps --set limits/nodes", "NAME=VALUE"),
        ("depots.mps --set limits/node=1", "did you mean limits/nodes"),
        ("depots.mps --set limits/time=1", "--time-limit"),
        ("depots.mps --start gone.sol", "no such file"),
        ("depots.mps --plot a.bmp", "a plot must be"),
    ],
)
def test_errors_are_one_line(command, examples, monkeypatch, arguments, cause):
    monkeypatch.chdir(examples)
    status, out, err = command("race", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_every_flag_is_in_the_reference(command):
    section = (ROOT / "docs" / "commands.md").read_text().split("## race")[1].split("\n## ")[0]
    flags = set(re.findall(r"--[a-z-]+[a-z]", command("race", "--help")[1]))
    assert flags - set(re.findall(r"--[a-z-]+", section)) <= {"--help", "--json", "--format"}


@pytest.mark.slow
def test_the_readmes_first_command_runs():
    line = re.search(r"pip install \. && (.*)", (ROOT / "README.md").read_text())[1]
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    out = subprocess.check_output(line, shell=True, cwd=ROOT, env=os.environ | {"PATH": path})
    assert re.search(rb"(?m)^plain SCIP +timelimit", out)


@pytest.mark.slow
def test_on_the_chosen_example_only_the_plugins_have_a_solution_before_the_lp(command, timetable):
    """It counts LP iterations, not time."""
    limits = "--set", "lp/rootiterlim=100", "--set", "limits/nodes=1", "--threads", 1, "--json"
    assert json.loads(command("solve", timetable, *limits)[1])["objective"] is not None
    model = read_model(timetable)
    model.setParams({"lp/rootiterlim": 100, "limits/nodes": 1})
    model.optimize()
    assert model.getNSols() == 0


def test_the_default_threads_are_the_usable_cores(command, examples, monkeypatch):
    monkeypatch.setattr("scip_gpuprop._system.system.allowed_cores", lambda: 1)
    assert json.loads(command("race", examples / "workshop.lp", "--json")[1])["threads"] == 1
