import gc
import os
import shutil
import signal
import sys
from functools import cache, partial
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import scip_gpuprop as gp
from scip_gpuprop.backends import calibration, choice, hybrid
from scip_gpuprop.backends.cuda import backend as cuda
from scip_gpuprop.backends.cuda.device import load_cupy
from scip_gpuprop.bounds import choice as lp_choice
from scip_gpuprop.cli import main
from scip_gpuprop.compare.papilo_peer import NOT_FOUND, find_papilo
from scip_gpuprop.errors import UnavailableError
from scip_gpuprop.libscip import api

from .aarch64 import remote
from .emulator import AS_CUPY
from .emulator.standin import EmulatedGpu

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")

EMULATED = pytest.param("emulated", marks=pytest.mark.emulated)
AARCH64 = pytest.param("aarch64", marks=[pytest.mark.aarch64, pytest.mark.slow])
REAL = pytest.param("real", marks=pytest.mark.gpu)
# A small problem has fewer tasks than a device has blocks, so only a capped grid loops over tasks.
CAPPED = pytest.param("capped", marks=pytest.mark.gpu)
CAPPED_BLOCKS = 2


def pytest_addoption(parser):
    parser.addoption("--instances", type=Path, help="the folder of public models, with index.tsv")
    parser.addoption("--planted", type=int, default=90, help="models with planted decimal points")
    parser.addoption("--programs", type=int, default=100, help="seeded programs of a user's")
    parser.addoption("--large", type=int, default=20_000_000, help="non-zeros of large GPU tests")
    parser.addoption(
        "--require-tools",
        action="store_true",
        help="fail, not skip, without PaPILO, NVRTC or a tool",
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("--instances") is None:
        items[:] = [item for item in items if not item.get_closest_marker("instances")]


def pytest_runtest_setup(item):
    if sys.platform == "win32" and (mark := item.get_closest_marker("posix")):
        pytest.skip(f"needs POSIX: {mark.args[0]}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    try:
        return (yield)
    except UnavailableError as error:
        if not item.get_closest_marker("gpu"):
            raise
        pytest.skip(str(error))


@pytest.fixture(autouse=True)
def _ctrl_c_as_on_a_terminal():
    """A background job inherits SIGINT as ignored, and a failed solve leaves SCIP's handler."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def missing(request):
    """Call it with the reason why a tool that CI must have is not there."""
    return pytest.fail if request.config.getoption("--require-tools") else pytest.skip


@pytest.fixture
def papilo(missing):
    return find_papilo(None) or missing(NOT_FOUND)


@pytest.fixture
def uncalibrated(monkeypatch, tmp_path):
    """The back end "auto" knows nothing of the GPU yet."""
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(variable, str(tmp_path / "cache"))
    for module, name in ((choice, "fault_of"), (choice, "log_once"), (lp_choice, "_fault_of")):
        monkeypatch.setattr(module, name, cache(getattr(module, name).__wrapped__))


@pytest.fixture
def emulated(monkeypatch, uncalibrated):
    """Put the emulator in CuPy's place, in the processes that ``multiprocessing`` starts too."""
    if sys.platform != "linux":
        pytest.skip("the emulator needs a compiler for Linux")
    gpu = EmulatedGpu()
    monkeypatch.setitem(sys.modules, "cupy", gpu.cupy)
    monkeypatch.setattr(sys, "path", [str(AS_CUPY), *sys.path])
    return gpu


def _cupy_of(kind, request):
    if kind == "emulated":
        return request.getfixturevalue("emulated").cupy
    try:
        cupy = load_cupy()
    except gp.GpuError as error:
        if all(item.get_closest_marker("gpu") for item in request.session.items):
            pytest.fail(f"only GPU tests were asked for, but {error}", pytrace=False)
        pytest.skip(f"no GPU: {error}")
    request.getfixturevalue("uncalibrated")
    if kind == "capped":
        capped = partial(cuda.CudaBackend, most_blocks=CAPPED_BLOCKS)
        for module in (cuda, hybrid):
            request.getfixturevalue("monkeypatch").setattr(module, "CudaBackend", capped)
    return cupy


@pytest.fixture
def gpu_wins(uncalibrated, monkeypatch):
    """The back end "auto" expects the GPU to be faster, on a problem of any size."""
    monkeypatch.setattr(choice, "GPU_FROM_NONZEROS", 0)
    calibration.store(calibration.Costs(0, 0, 0, 1))


@pytest.fixture
def lp_gpu_wins(gpu_wins, monkeypatch):
    monkeypatch.setattr(lp_choice.Placement, "parameters", lp_choice.ChoiceParameters(least_size=0))


@pytest.fixture(params=[EMULATED, REAL, CAPPED])
def cupy(request):
    """Run a test on the emulator, and on a real GPU with its whole grid and with a few blocks."""
    return _cupy_of(request.param, request)


@pytest.fixture(scope="session")
def aarch64_server(missing, tmp_path_factory):
    if not all(map(shutil.which, remote.TOOLS)):
        missing(f"needs {' and '.join(remote.TOOLS)}")
    with remote.start_server(tmp_path_factory.mktemp("aarch64")) as server:
        yield server


@pytest.fixture
def on_aarch64(aarch64_server, monkeypatch):
    """Put the CPU back end on an emulated aarch64."""
    monkeypatch.setattr(choice, "CpuBackend", partial(remote.RemoteBackend, aarch64_server))


@pytest.fixture(params=["cpu", "sequential", EMULATED, REAL, CAPPED, AARCH64])
def backend(request):
    if request.param == "aarch64":
        request.getfixturevalue("on_aarch64")
        return "cpu"
    if request.param in ("cpu", "sequential"):
        return request.param
    _cupy_of(request.param, request)
    return "cuda"


@pytest.fixture
def without_cycle_collector():
    gc.disable()
    yield
    gc.enable()


@pytest.fixture
def examples():
    return Path(__file__).parents[1] / "instances"


@pytest.fixture
def command(capfd):
    """Run the command. Returns its exit status, standard output and standard error."""

    def run(*arguments):
        status = main([os.fspath(a) if isinstance(a, Path) else str(a) for a in arguments])
        return status, *capfd.readouterr()

    return run


@pytest.fixture
def compiled():
    if api.library() is None:
        pytest.skip(api.describe())


@pytest.fixture
def without_api(monkeypatch):
    """Call it to go on as on a platform without SCIP's C API."""

    def refuse(function, *arguments):
        raise RuntimeError(f"{function} was called without the C API")

    def switch_off():
        monkeypatch.setattr(api, "library", lambda: None)
        monkeypatch.setattr(api, "describe", lambda: "public methods only: as the test wants")
        monkeypatch.setattr(api, "call", refuse)

    return switch_off


@pytest.fixture(params=["compiled", "public methods"])
def either_path(request, without_api):
    if request.param == "compiled":
        request.getfixturevalue("compiled")
    else:
        without_api()
    return request.param
