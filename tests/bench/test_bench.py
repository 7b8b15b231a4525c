"""The benchmark's bookkeeping. No test judges a time."""

import csv
import itertools
import json
import math
import re
from dataclasses import replace

import pytest

import scip_gpuprop as gp
from scip_gpuprop._system import system
from scip_gpuprop.bench import engines
from scip_gpuprop.bench.engines import Timing, engine_contenders, time_model
from scip_gpuprop.bench.generators import GENERATORS
from scip_gpuprop.bench.primal import PrimalRun, gap
from scip_gpuprop.bench.solving import Pair, Run, summarise_pairs
from scip_gpuprop.bench.summary import summarise

from ..support.problems import bits_of, chain


@pytest.mark.parametrize("name", GENERATORS)
def test_generators_repeat_and_have_the_size_asked_for(name):
    first, second = (GENERATORS[name](20_000) for _ in range(2))
    assert first.matrix.nnz == pytest.approx(20_000, rel=0.02)
    assert bits_of(gp.propagate(first)) == bits_of(gp.propagate(second))
    assert gp.propagate(first).status == "converged"


def test_a_result_that_differs_gets_no_speedup():
    both = {"sequential": {"backend": "sequential"}, "lazy": {"backend": "cpu", "max_rounds": 1}}
    baseline, lazy = time_model("chain", chain(50), both, {}, 1, paper_spmvs=2)
    assert (baseline.speedup, lazy.agrees, lazy.speedup) == (1, False, None)
    assert baseline.paper_speedup == pytest.approx(2 / baseline.products)


def test_means_by_size_class_and_percentiles():
    sizes = {999: 1, 1_000: 2, 9_999: 8, 10_000: 3, 640_000: 27}
    timings = [
        Timing("m", 5, n, 9, "cpu", "converged", agrees=True, speedup=s) for n, s in sizes.items()
    ]
    (summary,) = summarise([*timings, Timing("m", 5, 5, 9, "cpu", "limit")])
    assert (summary.models, summary.agreeing) == (6, 5)
    assert summary.speedup_by_size == pytest.approx({"<1k": 1, "1k+": 4, "10k+": 3, "640k+": 27})
    assert summary.speedup == pytest.approx(6 ** (4 / 5))
    assert summary.speedup_percentiles["50"] == 3


def test_solve_summary():
    plain = Run("optimal", 5.0, 3.0, 2.0, 99, 100, 0.2)
    ours = Run("optimal", 5.0, 1.0, 0.5, 49, 50, 0.05)
    summary = summarise_pairs(
        [Pair("a", 0, plain, ours), Pair("a", 1, plain, replace(ours, objective=5.1))]
    )
    assert summary.disagreements == 1
    assert (summary.presolve_speedup, summary.variables_ratio) == pytest.approx((4, 0.5))
    assert (summary.time_ratio, summary.node_rate_ratio) == pytest.approx((1 / 3, 1.5))
    assert summary.propagation_per_node_ratio == pytest.approx(0.5)


def test_command_writes_json_csv_and_plot(command, tmp_path):
    files = "--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.png"
    options = "--nonzeros", 2000, "--repeats", 1, "--threads", 2, "--against", "scip"
    status, out, _ = command("bench", *options, *files, "--json")
    report = json.loads(out)
    agreeing = {each["contender"]: each["agreeing"] for each in report["summary"]}
    assert status == 0
    assert (
        agreeing.items() >= {"sequential": 3, "cpu-1": 3, "cpu-2": 3, "auto": 3, "scip": 3}.items()
    )
    with (tmp_path / "a.csv").open() as stream:
        assert len(list(csv.DictReader(stream))) == len(report["timings"])
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.emulated
def test_every_gpu_variant_is_a_contender(emulated, command, examples):
    flags = "--contender", "cuda-*", "--repeats", 1
    status, out, _ = command("bench", examples / "workshop.lp", *flags)
    assert status == 0
    assert sum(line.startswith("workshop") and "cuda-" in line for line in out.splitlines()) == 9
    assert re.search("first ms +warm ms +moved ms +resident ms", out)


def test_the_cpu_engine_runs_on_all_cores(monkeypatch):
    monkeypatch.setattr(system, "allowed_cores", lambda: 16)
    assert list(engine_contenders(None, ["cpu*"])[0]) == ["sequential", "cpu-1", "cpu-16"]


@pytest.mark.emulated
def test_only_a_resident_call_leaves_the_bounds_on_the_device(emulated, monkeypatch):
    """On this clock, time passes only while bytes go to the device, and a little in any call."""
    ticks = itertools.count()
    monkeypatch.setattr(
        engines, "perf_counter", lambda: (emulated.counts["bytes up"] + next(ticks)) * 1e-6
    )
    problem = GENERATORS["covering"](500)
    _, timing = time_model("m", problem, engine_contenders(1, ["cuda-host-d*"])[0], {}, 1, None)
    bounds, entries = 16 * len(problem.lower), 12 * problem.matrix.nnz
    assert timing.moved_call_seconds - timing.later_seconds == pytest.approx(bounds * 1e-6)
    assert timing.warm_call_seconds > (bounds + entries) * 1e-6
    assert timing.first_call_seconds > 0


@pytest.mark.emulated
def test_a_gpu_does_not_follow_a_long_chain_to_its_end(emulated):
    options = engine_contenders(1, [])[0]["cuda-megakernel-double"]
    result = gp.propagate(GENERATORS["chain"](2_200), **options)
    assert (result.status, result.rounds) == ("limit", 1_000)


def test_generators_and_contenders_can_be_picked(command):
    flags = "--generator", "dispatch", "--contender", "auto", "--nonzeros", 500, "--repeats", 1
    timings = json.loads(command("bench", *flags, "--json")[1])["timings"]
    assert [(t["model"], t["contender"], t["backend"]) for t in timings] == [
        ("dispatch-500", "sequential", "sequential"),
        ("dispatch-500", "auto", "cpu"),
    ]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--generator knapsack", "--generator must be one of covering, dispatch, chain"),
        ("--generator chain a.lp", "--generator is for generated models"),
        ("--contender tpu*", "no contender matches 'tpu*': sequential, cpu-1"),
        ("--contender auto --solve a.lp", "--contender is for the engines"),
    ],
)
def test_bad_picks(command, flags, cause):
    status, _, err = command("bench", *flags.split())
    assert (status, cause in err) == (2, True)


def test_each_model_is_shown_and_written_before_the_next(command, monkeypatch, tmp_path):
    def interrupt(nonzeros):
        raise KeyboardInterrupt

    monkeypatch.setitem(GENERATORS, "dispatch", interrupt)
    status, out, _ = command(
        "bench", "--nonzeros", 500, "--repeats", 1, "--csv", tmp_path / "a.csv"
    )
    assert status == 130
    assert "covering-500" in out
    assert "covering-500" in (tmp_path / "a.csv").read_text()


def test_index_picks_the_set_and_gives_the_papers_time(command, examples, tmp_path):
    (tmp_path / "i.tsv").write_text("name\tsets\tpaper_seq_spmv\nworkshop\ta,b\t4\ndepots\tc\t\n")
    _, out, _ = command("bench", examples, "--index", tmp_path / "i.tsv", "--set", "b", "--json")
    timings = json.loads(out)["timings"]
    assert {timing["model"] for timing in timings} == {"workshop"}
    assert timings[0]["paper_speedup"] > 0


@pytest.mark.parametrize("mode", [[], ["--presolve-only"], ["--alone"]])
def test_solve_tables(command, examples, mode):
    status, out, _ = command("bench", examples, "--solve", "--seeds", 2, *mode)
    assert status == 0
    assert sum(line.startswith("workshop") for line in out.splitlines()) == 2
    assert len(json.loads(command("bench", examples, "--solve", "--json", *mode)[1])["runs"]) == 3


def test_extraction_table(compiled, command, examples):
    status, out, _ = command("bench", examples, "--extraction", "--repeats", 1, "--json")
    assert (status, [each["nonzeros"] for each in json.loads(out)["timings"]]) == (0, [12, 11, 11])


def test_primal_measures():
    run = PrimalRun("m", "c", 10.0, 4.0, [(1.0, 20.0), (3.0, 10.0), (5.0, 9.0)], True)
    assert (run.first_seconds, run.gap_at(0.5), run.gap_at(2), run.integral) == (1, 1, 0.5, 0.5)
    assert [gap(-1, 1), gap(-5, -10), gap(0, 0), gap(3, 0)] == [1, 0.5, 0, 1]
    assert [gap(-math.inf, optimum) for optimum in (-3, 0, 3)] == [1, 1, 1]


@pytest.mark.parametrize(
    ("flags", "contenders"), [((), ["gpusearch"]), (("--solve",), ["scip", "scip+gpuprop"])]
)
def test_search_tables_and_plot(command, examples, tmp_path, flags, contenders):
    index, plot = tmp_path / "index.tsv", tmp_path / "gaps.png"
    index.write_text("name\tobjective\ndepots\t240\n")
    arguments = "--search", "--index", index, "--time-limit", 20, "--plot", plot, "--json"
    status, out, _ = command("bench", examples / "depots.mps", *arguments, *flags)
    summary = json.loads(out)["summary"]
    assert (status, plot.read_bytes()[1:4]) == (0, b"PNG")
    assert [(s["contender"], s["with_solution"], s["mean_gap"]) for s in summary] == [
        (c, 1, 0) for c in contenders
    ]
    assert all(each["mean_bound_gap"] < 1 for each in summary)


@pytest.mark.parametrize("flag", ["--seeds", "--repeats"])
def test_a_flag_that_the_search_ignores_gets_a_warning(command, examples, tmp_path, flag):
    (index := tmp_path / "index.tsv").write_text("name\tobjective\ndepots\t240\n")
    status, _, err = command(
        "bench", examples / "depots.mps", "--search", "--index", index, flag, 2
    )
    assert (status, f"warning: {flag}" in err) == (0, True)
