"""What workers cost, and what their failures cost."""

import math
import os
import signal
import socket
import stat
import sys
import time
from pathlib import Path

import psutil
import pytest

import scip_gpuprop as gp
from scip_gpuprop._system import system
from scip_gpuprop.search.logic import Logic
from scip_gpuprop.workers import pool as pools
from scip_gpuprop.workers.messages import Instance
from scip_gpuprop.workers.pool import PoolParameters, WorkerPool

from ..support.mips import market_split
from .helpers import end_workers, is_running, on_linux, shares_memory, until, worker_pids


@pytest.fixture
def start():
    """Call it to get a pool at work."""

    def started(count=1, most_bytes=math.inf, **parameters):
        instance = Instance(gp.Problem.from_model(market_split(rows=6, size=50)), Logic(), 1e-6, 0)
        running.append(pool := WorkerPool(instance, PoolParameters(**parameters)))
        pool.start(count, most_bytes)
        return pool

    running = []
    end_workers()
    yield started
    for pool in running:
        pool.shut_down()


def wait_for_a_solution(pool):
    until(lambda: pool.poll() or pool.best)
    return pool


def test_the_next_pool_gets_the_same_workers_which_are_idle_meanwhile(start):
    def is_idle():
        before = worker.cpu_times()
        time.sleep(0.2)
        return worker.cpu_times() == before

    wait_for_a_solution(start()).shut_down()
    [pid] = worker_pids()
    worker = psutil.Process(pid)
    until(is_idle)
    wait_for_a_solution(start())
    assert worker_pids() == [pid]


def test_after_a_large_problem_they_end(start):
    start(largest_to_keep=10).shut_down()
    assert until(lambda: worker_pids() == [])


@on_linux
def test_they_are_closed_to_others_and_share_nothing_afterwards(start):
    pool = wait_for_a_solution(start())
    [pid] = worker_pids()
    channels = {(each.family, each.laddr) for each in psutil.Process(pid).net_connections("all")}
    assert channels == {(socket.AF_UNIX, "")}
    files = [each.stat() for each in Path(f"/proc/{pid}/fd").iterdir()]
    assert len({each.st_ino for each in files if stat.S_ISSOCK(each.st_mode)}) == 1
    kept = {(each.st_nlink, each.st_mode & 0o77) for each in files if stat.S_ISREG(each.st_mode)}
    assert (kept, shares_memory(pid)) == ({(0, 0)}, True)  # no name, and no rights for others
    pool.shut_down()
    until(lambda: not shares_memory("self") and not shares_memory(pid))


@pytest.mark.parametrize(("count", "steps"), [(1, 10), (2, 13)])
def test_they_run_at_a_low_priority(start, count, steps):
    start(count)
    seen = [psutil.Process(pid).nice() for pid in worker_pids()]
    if sys.platform == "win32":
        assert seen == [psutil.BELOW_NORMAL_PRIORITY_CLASS] * count
    else:
        assert seen == [min(19, psutil.Process().nice() + steps)] * count


@pytest.mark.parametrize("by_the_caller", [False, True])
def test_no_more_start_than_memory_is_free_for(start, monkeypatch, by_the_caller):
    if not by_the_caller:
        monkeypatch.setattr(system, "free_bytes", lambda: 300e6)
    start(8, 300e6 if by_the_caller else math.inf)
    assert len(until(worker_pids)) == 1


@pytest.mark.posix("SIGSTOP")
def test_a_late_task_has_the_same_result_here(start, caplog):
    def result_of(pool, seconds):
        pool.assign(3_000_000, None, None)
        return until(lambda: pool.collect(lambda: False, seconds)).point.tolist()

    theirs = result_of(pool := start(), seconds=0)
    pool.shut_down()
    pool, [pid] = start(), worker_pids()
    os.kill(pid, signal.SIGSTOP)
    try:
        assert (result_of(pool, seconds=60), caplog.records) == (theirs, [])
    finally:
        os.kill(pid, signal.SIGCONT)


def crash(start, monkeypatch):
    pool, [pid] = start(), until(worker_pids)
    os.kill(pid, signal.SIGTERM)
    until(lambda: not is_running(pid))
    return pool


def hang(start, monkeypatch):
    pool = start(patience=0.05, patience_per_size=0)
    os.kill(worker_pids()[0], signal.SIGSTOP)
    pool.poll()
    time.sleep(0.1)
    return pool


def break_an_import(start, monkeypatch):
    monkeypatch.setattr(sys, "path", [])
    pool = start()
    monkeypatch.undo()
    until(lambda: pool.poll() or not pool.is_running)
    return pool


def lose_python(start, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(Path(sys.executable).with_name("python-gone")))
    return start()


def freeze(start, monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    return start()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda start, monkeypatch: start(most_bytes=150e6), "MB of free memory"),
        (crash, "has crashed"),
        pytest.param(hang, "has not moved", marks=pytest.mark.posix("SIGSTOP")),
        (break_an_import, "No module named"),
        (lose_python, "cannot start (FileNotFoundError"),
        (freeze, "is no Python interpreter"),
    ],
)
def test_a_failure_costs_one_warning(start, monkeypatch, caplog, fault, cause):
    pool = fault(start, monkeypatch)
    pool.assign(1000, None, None)
    pool.shut_down()
    assert pool.collect(lambda: False, 60) is None
    warnings = [(each.levelname, cause in each.message) for each in caplog.records]
    assert (warnings, pool.is_running) == ([("WARNING", True)], False)
    until(lambda: not worker_pids())


@on_linux
@pytest.mark.parametrize(("owner", "name"), [(pools, "idle_or_new_worker"), (Path, "read_text")])
@pytest.mark.parametrize(
    "kind", [TimeoutError, type("Deadline", (RuntimeError,), {"__module__": "app"})]
)
def test_a_signals_exception_is_not_the_systems(start, monkeypatch, caplog, owner, name, kind):
    def time_out(*arguments, **keywords):
        monkeypatch.undo()
        raise kind

    monkeypatch.setattr(owner, name, time_out)
    with pytest.raises(kind):
        start()
    assert caplog.records == []


@pytest.mark.posix("signal masks")
def test_the_thread_that_starts_one_keeps_its_signal_mask():
    """Under gevent, that is the main thread."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    child = system.Child([sys.executable, "-c", ""])
    child.hang_up()
    assert (child.process.wait(), signal.pthread_sigmask(signal.SIG_BLOCK, [])) == (0, before)
