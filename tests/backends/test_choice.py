import sys

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.backends import choice, selfcheck
from scip_gpuprop.backends.cuda import sources
from scip_gpuprop.backends.cuda.backend import CudaBackend

from ..support.problems import chain

pytestmark = pytest.mark.emulated

PROBLEM = chain(20)


@pytest.fixture
def everything_is_large(monkeypatch, emulated):
    monkeypatch.setattr(choice, "GPU_FROM_NONZEROS", 0)


def no_cupy(monkeypatch, gpu):
    monkeypatch.setitem(sys.modules, "cupy", None)


def no_driver(monkeypatch, gpu):
    def fail():
        raise RuntimeError("cudaErrorInsufficientDriver")

    gpu.cupy.cuda.runtime.getDeviceCount = fail


def compile_error(monkeypatch, gpu):
    monkeypatch.setattr(sources.Module, "source", lambda self: "not C++")


def no_memory(monkeypatch, gpu):
    gpu.free_bytes = 10


FAULTS = {
    no_cupy: "CuPy cannot be imported.*extra cuda12 or cuda13",
    no_driver: "cudaErrorInsufficientDriver.*nvidia-smi",
    compile_error: "do not compile.*NVRTC",
    no_memory: "out of memory.*use backend 'cpu'",
}


def test_a_small_problem_stays_on_the_cpu(emulated):
    engine = gp.Engine(PROBLEM)
    assert (engine.backend, emulated.counts) == ("cpu", {})
    assert "too small" in engine.reason


def test_a_large_problem_goes_to_the_gpu_after_one_self_check(everything_is_large, emulated):
    assert gp.propagate(PROBLEM).backend == "cuda"
    assert emulated.counts["reduce_probes"] > 0
    emulated.counts.clear()
    assert gp.propagate(PROBLEM).backend == "cuda"
    assert emulated.counts["reduce_probes"] == 0


@pytest.mark.parametrize("fault", FAULTS)
def test_auto_goes_on_and_cuda_says_why_not(
    everything_is_large, emulated, monkeypatch, caplog, fault
):
    fault(monkeypatch, emulated)
    for _ in range(2):
        result = gp.propagate(PROBLEM)
        assert (result.backend, result.lower.min()) == ("cpu", 1)
    assert len(caplog.records) == 1
    with pytest.raises(gp.GpuError, match=FAULTS[fault]):
        gp.propagate(PROBLEM, backend="cuda")


def test_a_gpu_that_computes_wrongly_is_not_used(everything_is_large, monkeypatch):
    genuine = sources.Module.source
    wrong = "__ddiv_rd(a, b)", "__ddiv_rd(a, b) + 0.01"
    monkeypatch.setattr(sources.Module, "source", lambda self: genuine(self).replace(*wrong))
    engine = gp.Engine(PROBLEM)
    assert engine.backend == "cpu"
    assert "failed its self-check" in engine.reason


def test_a_failure_after_set_up_falls_back_too(everything_is_large, emulated, caplog):
    engine = gp.Engine(PROBLEM)
    emulated.free_bytes = 10
    result = engine.propagate()
    assert (result.backend, result.lower.min()) == ("cpu", 1)
    assert "out of memory" in caplog.text


def test_the_cpu_takes_a_long_thin_tail(everything_is_large, emulated):
    engine = gp.Engine(chain(5000))
    emulated.counts.clear()
    result = engine.propagate()
    assert (result.status, result.backend) == ("converged", "cuda")
    assert np.all(result.lower == 1)
    assert emulated.counts["run_rounds"] < 100


def test_the_self_check_notices_a_back_end_that_does_nothing(emulated, monkeypatch):
    monkeypatch.setattr(CudaBackend, "propagate", lambda self, low, high, *_: (0, low, high, 0))
    assert "other bounds" in selfcheck.checks(with_gpu=True)["cuda-host-double"]()
