"""Ways to give small models workers, and to watch those."""

import re
import sys
import time
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

import scip_gpuprop as gp
from scip_gpuprop.plugins.primal.background import BackgroundParameters
from scip_gpuprop.plugins.primal.budget import Budget
from scip_gpuprop.plugins.primal.solve import Solve
from scip_gpuprop.workers.process import end_idle_workers

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs POSIX: Linux's /proc")

HURRIED = BackgroundParameters(
    short_solve=0,
    seconds_between_polls=0,
    work_between_calls=100_000,
    first_task=0,
    first_task_per_size=0,
    share=4,
)
"""The workers start at once, and get tasks from the root on."""
EARLY = replace(HURRIED, large_before_transforming=0)
WITHOUT_TASKS = replace(HURRIED, first_task=10**15)

NO_SEARCH = Budget(
    most_steps=0,
    most_before_the_lp=0,
    most_without_solution=0,
    first_share=1e-12,
    most_share=1e-12,
    share_of_a_long_solve=0,
    small=0,
)
"""On SCIP's core. Then each solution of `gpusearch` is a worker's."""


def solve_of(model, parameters=HURRIED, budget=None, threads=2):
    plugins = gp.enable(model, threads=threads, strict=True)
    plugins.heuristic.budget = budget or Budget()
    return Solve(model, plugins, parameters), plugins


def found_by_search(solve):
    return [each.objective for each in solve.progress() if each.method == "gpusearch"]


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it has not come about"
        time.sleep(0.002)
    return result


def worker_pids():
    """Of this process, whether they search or are idle."""
    return sorted(child.pid for child in psutil.Process().children() if _is_worker(child))


def end_workers():
    end_idle_workers()
    until(lambda: not worker_pids())


def _is_worker(process):
    try:
        return "workers.serving" in " ".join(process.cmdline())
    except psutil.NoSuchProcess:
        return False


def is_running(pid):
    try:
        return psutil.Process(pid).status() not in (psutil.STATUS_ZOMBIE, psutil.STATUS_DEAD)
    except psutil.NoSuchProcess:
        return False


def shares_memory(pid):
    """Where Python lacks ``memfd_create``, that is a temporary file without a name."""
    ours = r"memfd:scip-gpuprop|/#\d+ \(deleted\)"
    return bool(re.search(ours, Path(f"/proc/{pid}/maps").read_text()))
