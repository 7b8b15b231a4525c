import json
import sys

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.backends import selfcheck
from scip_gpuprop.backends.calibration import Costs, calibrate, store, stored_costs
from scip_gpuprop.backends.cuda import sources
from scip_gpuprop.backends.cuda.backend import CudaBackend
from scip_gpuprop.backends.cuda.device import start_seconds
from scip_gpuprop.backends.interface import Outcome
from scip_gpuprop.backends.selfcheck import planted_problem
from scip_gpuprop.bench.generators import covering, dispatch

from ..support.problems import assert_same_bounds, chain, small_integer_problem

PROBLEM = chain(20)
NEGATIVE = Costs(0, 0, -1, 1)._asdict()


class Alarm(Exception):
    pass


def no_cupy(monkeypatch, gpu):
    monkeypatch.setitem(sys.modules, "cupy", None)


def no_driver(monkeypatch, gpu):
    def fail():
        raise RuntimeError("cudaErrorInsufficientDriver")

    gpu.cupy.cuda.runtime.getDeviceCount = fail


def no_nvrtc(monkeypatch, gpu):
    def fail():
        raise RuntimeError("libnvrtc.so.13 is not found")

    gpu.cupy.cuda.nvrtc.getVersion = fail


def compile_error(monkeypatch, gpu):
    monkeypatch.setattr(sources.Module, "source", lambda self: "not C++")


def no_memory(monkeypatch, gpu):
    gpu.free_bytes = 10


FAULTS = {
    no_cupy: "CuPy cannot be imported.*extra cuda12 or cuda13",
    no_driver: "cudaErrorInsufficientDriver.*nvidia-smi",
    no_nvrtc: "NVRTC does not load.*extra cuda12 or cuda13",
    compile_error: "do not compile.*NVRTC",
    no_memory: "out of memory.*use backend 'cpu'",
}


@pytest.mark.emulated
def test_a_small_problem_stays_on_the_cpu(emulated):
    engine = gp.Engine(PROBLEM)
    assert (engine.backend, emulated.counts) == ("cpu", {})
    assert "too small" in engine.reason


@pytest.mark.emulated
def test_a_large_problem_goes_to_the_gpu_after_one_self_check(gpu_wins, emulated):
    assert gp.propagate(PROBLEM).backend == "cuda"
    assert emulated.counts["load_boxes"] > 1
    emulated.counts.clear()
    assert gp.propagate(PROBLEM).backend == "cuda"
    assert emulated.counts["load_boxes"] == 1


@pytest.mark.emulated
@pytest.mark.parametrize("fault", FAULTS)
def test_auto_goes_on_and_cuda_says_why_not(gpu_wins, emulated, monkeypatch, caplog, fault):
    fault(monkeypatch, emulated)
    for _ in range(2):
        result = gp.propagate(PROBLEM)
        assert (result.backend, result.lower.min()) == ("cpu", 1)
    assert len(caplog.records) == 1
    with pytest.raises(gp.GpuError, match=FAULTS[fault]):
        gp.propagate(PROBLEM, backend="cuda")


def test_a_gpu_that_computes_wrongly_is_not_used(gpu_wins, cupy, monkeypatch):
    genuine = sources.Module.source
    wrong = "__ddiv_rd(a, b)", "__ddiv_rd(a, b) + 0.01"
    monkeypatch.setattr(sources.Module, "source", lambda self: genuine(self).replace(*wrong))
    engine = gp.Engine(PROBLEM)
    assert engine.backend == "cpu"
    assert "failed its self-check" in engine.reason


@pytest.mark.emulated
def test_a_failure_after_set_up_falls_back_too(gpu_wins, emulated, caplog):
    engine = gp.Engine(PROBLEM)
    emulated.free_bytes = 10
    result = engine.propagate()
    assert (result.backend, result.lower.min()) == ("cpu", 1)
    assert "out of memory" in caplog.text


@pytest.mark.emulated
def test_the_start_of_cuda_counts_until_it_is_paid(gpu_wins, emulated):
    store(Costs(100, 0, 0, 1))
    engine = gp.Engine(PROBLEM)
    assert (engine.backend, emulated.counts) == ("cpu", {})
    assert "100 s on the GPU, start and set-up included, and 40 s on the CPU" in engine.reason
    assert (gp.Engine(chain(60)).backend, gp.Engine(PROBLEM).backend) == ("cuda", "cuda")


def test_auto_neither_starts_cuda_nor_calibrates(uncalibrated, monkeypatch, caplog):
    no_cupy(monkeypatch, None)  # so that an attempt would be logged
    engine = gp.Engine(covering(2 * 10**6))
    assert (engine.backend, caplog.records, stored_costs()) == ("cpu", [], None)
    assert "scip-gpuprop doctor" in engine.reason


@pytest.mark.emulated
def test_under_a_time_limit_auto_leaves_the_gpu_alone(gpu_wins, emulated):
    assert (gp.propagate(PROBLEM, time_limit=60).backend, emulated.counts) == ("cpu", {})


def test_doctor_calibrates(cupy, command, monkeypatch):
    monkeypatch.setattr(selfcheck, "variants", dict)
    status, out, _ = command("doctor", "--json")
    assert (status, "ns a non-zero" in json.loads(out)["calibration"]) == (0, True)
    assert min(stored_costs()) > 0


@pytest.mark.parametrize("text", ["[", "[]", '{"gpu_start": "soon"}', json.dumps(NEGATIVE)])
def test_a_damaged_calibration_counts_as_none(gpu_wins, tmp_path, text):
    (file,) = (tmp_path / "cache" / "scip-gpuprop").iterdir()
    assert stored_costs() == Costs(0, 0, 0, 1)
    file.write_text(text)
    assert stored_costs() is None


@pytest.mark.emulated
def test_the_calibration_counts_what_only_a_first_run_costs(emulated, monkeypatch):
    """On this clock, time passes only while device memory of a new size is allocated."""
    sizes, genuine = set(), emulated.cupy.empty
    monkeypatch.setattr(emulated.cupy, "empty", lambda *args: sizes.add(args) or genuine(*args))
    costs = calibrate(clock=lambda: len(sizes))
    assert min(costs.gpu_per_call, costs.gpu_per_nonzero * 20_000) >= 1
    assert costs.gpu_start == start_seconds()  # without the first check, which compiles


def test_the_cpu_takes_long_thin_tails(gpu_wins, cupy, monkeypatch):
    problem, on_gpu, genuine = chain(5000), [], CudaBackend.propagate_many
    engine = gp.Engine(problem)

    def watched(*arguments):
        found = genuine(*arguments)
        on_gpu.extend(found.rounds.tolist())
        return found

    monkeypatch.setattr(CudaBackend, "propagate_many", watched)
    lower = cupy.asarray(np.outer([0, 1, 2], problem.lower))
    results = engine.propagate_many(lower, [problem.upper] * 3)
    assert (set(results.status), results.backend) == ({"converged"}, "cuda")
    assert results.lower.get().min(axis=1).tolist() == [0, 1, 2]
    assert 64 < max(on_gpu) < 128


def test_auto_on_the_gpu_reaches_the_cpus_bounds(gpu_wins, cupy):
    result = gp.propagate(dispatch(5_000))
    assert result.backend == "cuda"
    assert_same_bounds(result, gp.propagate(dispatch(5_000), backend="cpu"))


@pytest.mark.parametrize(
    "options",
    [{}, {"max_work": 300}, {"max_work": 30_000}, {"max_rounds": 3}, {"precision": "single"}],
    ids=str,
)
def test_integer_bounds_and_statuses_do_not_depend_on_the_choice(gpu_wins, cupy, options):
    problems = [small_integer_problem(seed) for seed in range(20)] + [planted_problem()[0]]
    outcomes = []
    for figures in [(0, 0, 1, 0), (0, 0, 0, 1)]:
        store(Costs(*figures))
        outcomes.append(
            [
                (found.status, found.status != "infeasible" and bounds[problem.integer].tolist())
                for problem in problems
                for found in (
                    gp.propagate(problem, **options),
                    gp.probe(problem, budget=200, **options),
                )
                for bounds in (found.lower, found.upper)
            ]
        )
    assert outcomes[0] == outcomes[1]
    is_for_cpu = bool(options.keys() & {"max_rounds", "precision"})
    assert gp.Engine(PROBLEM, **options).backend == ("cpu" if is_for_cpu else "cuda")


@pytest.mark.emulated
def test_the_self_check_notices_a_back_end_that_does_nothing(emulated, monkeypatch):
    monkeypatch.setattr(
        CudaBackend, "propagate", lambda self, low, high, *_: Outcome(0, low, high, 0)
    )
    assert "other bounds" in selfcheck.checks(with_gpu=True)["cuda-host-double"]()


@pytest.mark.emulated
@pytest.mark.parametrize(
    ("genuine", "broken"),
    [
        ("return !is_last;", "return false;"),
        ("if (!is_sweep || ++box == view.boxes", "if (true || ++box == view.boxes"),
    ],
    ids=["loop over tasks", "groups of boxes"],
)
@pytest.mark.slow
def test_on_a_large_device_the_self_check_runs_the_code_of_large_problems(
    emulated, monkeypatch, genuine, broken
):
    emulated.multiprocessors, emulated.resident_blocks = 132, 3
    source = sources.Module.source
    monkeypatch.setattr(
        sources.Module, "source", lambda each: source(each).replace(genuine, broken)
    )
    assert "on a grid of 2 blocks" in selfcheck.checks(with_gpu=True)["cuda-host-double"]()


@pytest.mark.emulated
@pytest.mark.parametrize("kind", [TimeoutError, Alarm])
def test_a_signal_handlers_exception_is_no_failure_of_the_gpu(gpu_wins, emulated, kind):
    def ring(*arguments):
        raise kind

    engine, emulated.cupy.empty = gp.Engine(PROBLEM), ring
    with pytest.raises(kind):
        engine.propagate()
    assert engine.backend == "cuda"
