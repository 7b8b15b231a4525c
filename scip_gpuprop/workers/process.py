"""A worker as its parent sees it. Between solves it waits for the next one."""

import atexit
import os
import subprocess
import sys
from pathlib import Path
from queue import SimpleQueue
from threading import Event, Thread

from .._system import system

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__package__}.serving import *; serve()"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerError(RuntimeError):
    """A worker cannot start, or has crashed."""


class Worker:
    """A fresh interpreter, which imports the same modules as this one but not the user's."""

    def __init__(self) -> None:
        self._errors, self._is_over = system.anonymous_file(), Event()
        started: SimpleQueue[system.Child | Exception] = SimpleQueue()
        try:
            Thread(target=self._own_process, args=(started,), name="gpuworker", daemon=True).start()
            if isinstance(child := started.get(), Exception):
                raise child
        except BaseException:
            self._is_over.set()
            self._errors.close()
            raise
        self._child, self.pid, self.send = child, child.process.pid, child.send
        _living.add(self)

    @property
    def is_alive(self) -> bool:
        return self._child.process.poll() is None

    def cause_of_death(self) -> str:
        if self not in _living:
            return "it belongs to the process from which this one was forked"
        self._errors.seek(0)
        last_lines = self._errors.read().decode(errors="replace").strip().splitlines()[-1:]
        return ": ".join([f"exit status {self._child.process.returncode}", *last_lines])

    def keep_for_next_solve(self) -> None:
        _idle.append(self)

    def end(self) -> None:
        if self.is_alive and self in _living:
            self._child.process.kill()
        self._child.hang_up()
        self._errors.close()
        self._is_over.set()
        _living.discard(self)

    def _own_process(self, started: SimpleQueue[system.Child | Exception]) -> None:
        """Linux ends the worker with the thread that has started it, so it gets its own."""
        try:
            child = system.Child(
                _command(),
                stdout=subprocess.DEVNULL,
                stderr=self._errors,
                env=os.environ | _ONE_THREAD,
                cwd=Path(sys.executable).parent,
            )
        except Exception as error:
            started.put(error)
            return
        started.put(child)
        self._is_over.wait()
        child.hang_up()
        child.process.wait()


_living: set[Worker] = set()
_idle: list[Worker] = []


def idle_or_new_worker() -> Worker:
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            return Worker()
        if worker.is_alive:
            return worker
        worker.end()


@atexit.register
def end_idle_workers() -> None:
    while _idle:
        _idle.pop().end()


@system.call_in_forked_children
def _disown_all() -> None:
    """A forked child that kept the channels open would hide its parent's death."""
    _idle.clear()
    while _living:
        _living.pop().end()


def _command() -> list[str]:
    if getattr(sys, "frozen", False) or "python" not in Path(sys.executable or "").name.lower():
        raise OSError(f"{sys.executable!r} is no Python interpreter")
    folders = [each for each in sys.path if isinstance(each, str)] + [Path(__file__).parents[2]]
    return [sys.executable, "-P", "-c", _PROGRAM, *(str(Path(each).absolute()) for each in folders)]
