"""The kit's own rules. CI rehearses the whole of it in ``.ci/check-packages``."""

import os
import signal
import sys

import psutil
import pytest

from .models import copy_what_fits, entries_of
from .running import Kit, Step, run_steps
from .steps import STEPS, is_as_expected, sanitizer

pytestmark = pytest.mark.posix("process groups")

DEAF = "import os, signal; signal.signal(2, signal.SIG_IGN); print(os.getpid(), flush=True)\n"


def passes(kit):
    return kit.run(sys.executable, "-c", "print('fine')", quote=bool)


def fails(kit):
    return kit.run(sys.executable, "-c", "raise SystemExit('the cause')")


def hangs(kit):
    return kit.run(sys.executable, "-c", DEAF + "signal.pause()", quote=bool)


def crashes(kit):
    os.kill(os.getpid(), signal.SIGKILL)


def cannot_run(kit):
    return None


@pytest.fixture
def kit(tmp_path, monkeypatch, request):
    monkeypatch.setattr(sys, "path", [*sys.path, str(request.config.rootpath)])  # for the steps
    kit = Kit(tmp_path / "out")
    kit.begin()
    return kit


def outcomes(kit):
    lines = kit.summary.read_text().splitlines()
    return [line.split(": ")[1].split(" after")[0] for line in lines if line.startswith("**")]


@pytest.mark.slow
def test_a_hang_or_a_crash_loses_one_step(kit):
    def clock():
        """It stands still but for one leap, once the first step has begun to hang."""
        return 100 * ("\n    " in kit.summary.read_text())

    steps = {"a": Step(hangs, 60), "b": Step(crashes, 60), "c": Step(passes, 60)}
    assert run_steps(kit, steps, grace=0.1, clock=clock) == 1
    assert outcomes(kit) == ["TIMED OUT", "CRASHED with status -9", "passed"]
    hung, fine = (line for line in kit.summary.read_text().splitlines() if line[:4] == "    ")
    assert fine.strip() == "fine"
    assert not psutil.pid_exists(int(hung)) or psutil.Process(int(hung)).status() == "zombie"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "status", "expected"),
    [
        (Step(cannot_run, 60), 0, ["skipped", "passed"]),
        (Step(fails, 60), 1, ["FAILED", "passed"]),
        (Step(fails, 60, is_needed=True), 2, ["FAILED"]),
    ],
)
def test_exit_status(kit, capfd, first, status, expected):
    assert run_steps(kit, {"a": first, "b": Step(passes, 60)}) == status
    assert outcomes(kit) == expected
    assert ("\nthe cause" in capfd.readouterr().err) == bool(status)


def test_the_caps_leave_time_to_install_within_eight_minutes():
    assert sum(step.seconds for step in STEPS.values()) + 20 < 8 * 60


@pytest.mark.parametrize(
    ("model", "contender", "status", "is_fine"),
    [
        ("dispatch-9", "cuda-host-double", "converged", False),
        ("dispatch-9", "cuda-host-single", "converged", True),
        ("dispatch-9", "cuda-host-single", "infeasible", False),
        ("dispatch-9", "cuda-host-double", "limit", False),
        ("chain-9", "cuda-host-double", "limit", True),
        ("chain-9", "cuda-device-double", "failed: no launch", False),
        ("chain-9", "cuda-device-double", "unavailable: no linker", True),
    ],
)
def test_which_disagreements_fail_the_benchmark(model, contender, status, is_fine):
    timing = {"model": model, "contender": contender, "status": status, "agrees": "False"}
    assert is_as_expected(timing) == is_fine


@pytest.mark.parametrize("status", [0, 1])
def test_the_sanitizer_of_a_toolkit_decides_its_step(kit, tmp_path, monkeypatch, status):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CUDA_PATH", str(tmp_path))
    assert sanitizer(kit) is None
    program = tmp_path / "bin" / "compute-sanitizer"
    program.parent.mkdir()
    program.write_text(f"#!/bin/sh\necho '========= ERROR SUMMARY: {status}'; exit {status}\n")
    program.chmod(0o755)
    assert sanitizer(kit) == (status == 0)
    assert f"ERROR SUMMARY: {status}" in kit.summary.read_text()


def test_the_largest_and_the_smallest_models_are_packed(tmp_path):
    source, target, mib = tmp_path / "all" / "instances", tmp_path / "kit" / "instances", 2**20
    sizes = {"huge": 4, "large": 4, "middling": 3, "small": 2, "tiny": 1}
    (source / "models").mkdir(parents=True)
    (source.parent / "cases.json").write_text("[]")
    rows = (f"{name}\t{9 - place}\n" for place, name in enumerate(sizes))
    (source / "index.tsv").write_text("name\tnonzeros\n" + "".join(rows))
    for name, size in sizes.items():
        (source / "models" / f"{name}.mps.gz").write_bytes(bytes(size * mib))
    copy_what_fits(source, target, 9 * mib)
    assert [entry["name"] for entry in entries_of(target)] == ["huge", "small", "tiny"]
    assert sum(file.stat().st_size for file in (target / "models").iterdir()) == 7 * mib
