"""Programs of their own, which have no ``__main__`` guard, and the ways in which they end."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from ..support.console import APART, CTRL_C
from .helpers import is_running, on_linux, until

PRELUDE = f"""
import os, sys, pytest
os.environ["FOR_DISABLE_CONSOLE_CTRL_HANDLER"] = "1"  # as the manual asks on Windows
sys.path.append({str(Path(__file__).parents[2])!r})
import scip_gpuprop as gp
from scip_gpuprop import _core
from tests.support.mips import market_split
from scip_gpuprop.workers.pool import WorkerPool
from tests.workers.helpers import *

def solve(nodes=-1):
    model = market_split(rows=6, size=50)
    model.setParam("limits/nodes", nodes)
    running, plugins = solve_of(model, WITHOUT_TASKS)
    running.run()
    _core.flush_c_streams()  # SCIP's line about Ctrl-C
    best = [model.getObjVal()] if model.getNSols() or bests else []
    is_last = [each.objective for each in plugins.history[-1:]] == pytest.approx(best)
    print(model.getStatus(), is_last, flush=True)

def after_each_start(action):
    genuine = WorkerPool.start
    WorkerPool.start = lambda pool, *arguments: (genuine(pool, *arguments), action(pool))

bests = []
"""
TELL_PID = "after_each_start(lambda pool: print(*until(worker_pids), flush=True))\n"
PRESS_ONCE = f"""
keys = [{CTRL_C:d}]
after_each_start(lambda pool: keys and os.kill(0, keys.pop()))
"""
WAIT = "after_each_start(lambda pool: bests.append(until(lambda: pool.poll() or pool.best)))\n"


@contextmanager
def started(program, tmp_path):
    (tmp_path / "program.py").write_text(PRELUDE + program)
    command = [sys.executable, "-W", "error", tmp_path / "program.py"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **APART, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()
            if sys.platform != "win32":  # for the children that it has forked
                with suppress(ProcessLookupError, PermissionError):  # macOS, for zombies
                    os.killpg(process.pid, signal.SIGKILL)


not_on_macos = pytest.mark.skipif(sys.platform == "darwin", reason="ties no process to its parent")

# As on a system that does not tie a process to its parent, and with a forked child that lives on.
BY_THE_CHANNEL_ALONE = """
import subprocess, warnings
def untied(command, genuine=subprocess.Popen, **keywords):
    command[3] = command[3].replace("serve()", "system.become_expendable = int; serve()")
    return genuine(command, **keywords)
subprocess.Popen = untied
warnings.simplefilter("ignore")
after_each_start(lambda pool: os.fork() or time.sleep(600))
"""


@pytest.mark.parametrize(
    "hangs",
    [
        pytest.param(True, marks=not_on_macos),
        pytest.param(False, marks=[pytest.mark.slow, pytest.mark.posix("fork")]),
    ],
    ids=["hanging", "by the channel alone"],
)
def test_no_worker_outlives_a_killed_parent(tmp_path, hangs):
    program = WAIT + ("" if hangs else BY_THE_CHANNEL_ALONE) + TELL_PID + "solve()"
    with started(program, tmp_path) as process:
        pid = int(process.stdout.readline())
        assert is_running(pid)
        if hangs:
            psutil.Process(pid).suspend()
        process.kill()
        until(lambda: not is_running(pid))


@pytest.mark.parametrize(
    "wait", [WAIT, pytest.param("", marks=pytest.mark.slow)], ids=["at work", "as it starts"]
)
def test_ctrl_c_ends_the_solve_once_and_reaches_no_worker(tmp_path, wait):
    with started(wait + TELL_PID + PRESS_ONCE + "solve()\nsolve(nodes=1)", tmp_path) as process:
        out, errors = process.communicate(timeout=60)
        pid, *lines = [line for line in out.splitlines() if "CTRL-C" not in line]
        assert (lines, errors) == (["userinterrupt True", pid, "nodelimit True"], "")
        assert process.wait() == 0
        until(lambda: not is_running(int(pid)))


ELSEWHERE = """
from concurrent.futures import ThreadPoolExecutor
import multiprocessing, warnings

def check(nothing=None):
    solve(nodes=1)
    return bests.pop() is not None

for _ in range(2):  # the worker outlasts the thread of the first solve
    with ThreadPoolExecutor(1) as pool:
        print(pool.submit(check).result(), flush=True)
warnings.simplefilter("ignore")
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(*pool.map(check, [0]), flush=True)
print(check())
"""


@pytest.mark.slow
@pytest.mark.posix("fork")
def test_they_work_from_a_thread_and_from_a_daemonic_pool_worker(tmp_path):
    with started(WAIT + ELSEWHERE, tmp_path) as process:
        assert process.communicate(timeout=60) == ("nodelimit True\nTrue\n" * 4, "")


FORKED_AT_ONCE = """
import signal, warnings
warnings.simplefilter("ignore")
model = market_split(rows=6, size=50)
model.setParam("limits/nodes", 1)
running, plugins = solve_of(model)
running.run()
pids = worker_pids()
if not os.fork():
    signal.alarm(50)
    print(shares_memory("self"), flush=True)
    model.setParam("limits/nodes", 2)
    Solve(model, plugins, HURRIED).run()
    print(model.getNNodes(), len(worker_pids()), flush=True)
    os._exit(0)
print(os.wait()[1], len(pids), worker_pids() == pids)
"""


@on_linux
def test_a_child_that_is_forked_right_after_a_solve_can_go_on_with_it(tmp_path):
    with started(FORKED_AT_ONCE, tmp_path) as process:
        assert process.communicate(timeout=60) == ("False\n2 1\n0 1 True\n", "")
