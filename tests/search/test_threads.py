import subprocess
import sys
import threading

import pytest

import scip_gpuprop as gp
from scip_gpuprop.search.threads import ThreadPool

PRELUDE = """
import threading

def search(**limits):
    import numpy as np
    import scip_gpuprop as gp

    weights = np.random.default_rng(0).integers(10, 1000, (30, 300))
    problem = gp.Problem(
        weights, -np.inf, weights.sum(1) // 2, 0, 1, True, objective=-weights.sum(0)
    )
    return gp.search(problem, threads=3, **limits)
"""


def output_of(script):
    command = [sys.executable, "-c", PRELUDE + script]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_search_may_outlive_the_main_thread():
    script = """
import scip_gpuprop  # from SciPy 1.18 on, the manual asks for that

def work():
    threading.main_thread().join()
    print(search(max_work=10**6).status)

threading.Thread(target=work).start()
"""
    assert output_of(script) == "feasible"


def test_a_search_in_a_daemon_thread_lets_the_interpreter_exit():
    script = """
is_under_way = threading.Event()

def wait_for_ever(*_):
    is_under_way.set()
    threading.Event().wait()

threading.Thread(target=search, kwargs={"callback": wait_for_ever}, daemon=True).start()
is_under_way.wait()
print([thread.daemon for thread in threading.enumerate()])
"""
    assert output_of(script) == "[False, True, True, True]"


@pytest.mark.parametrize("available", [0, 1])
def test_the_result_is_the_same_if_threads_cannot_be_started(hard, monkeypatch, available):
    def trace():
        found = gp.search(hard, max_work=10**7, threads=3)
        return [each.objective for each in found.history], found.x.tolist()

    def start_or_refuse(thread):
        asked.append(thread)
        if len(asked) > available:
            raise RuntimeError("can't start new thread")
        start(thread)

    expected, start, asked = trace(), threading.Thread.start, []
    monkeypatch.setattr(threading.Thread, "start", start_or_refuse)
    assert trace() == expected
    assert len(asked) == available + 1


def test_an_error_in_a_worker_reaches_the_caller_and_ends_all_workers():
    before = threading.enumerate()
    with pytest.raises(ZeroDivisionError), ThreadPool() as threads:
        threads.run([lambda: 1, lambda: 1 // 0, lambda: 3])
    assert set(threading.enumerate()) <= set(before)
