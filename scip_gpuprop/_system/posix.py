"""Linux and macOS."""

import ctypes
import math
import mmap
import os
import resource
import signal
import socket
import struct
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from . import control_groups

assert sys.platform != "win32"

SCIP_WALL_CLOCK_TICK = 0.0  # seconds

_MESSAGE = struct.Struct("=Bq")  # a number, and the size of a shared memory
_NICENESS = 10  # beside a busy process, a worker then gets a tenth of a core
_WEIGHT_PER_NICENESS = 1.25  # in Linux's scheduler
_PR_SET_PDEATHSIG = 1


def scip_library(extension: Path) -> str:
    """Return a library in which SCIP's functions can be looked up.

    A lookup in PySCIPOpt's extension module goes on to the libraries that it needs.
    """
    bundled = sorted(extension.parent.glob(".dylibs/libscip.*dylib"))
    return str(bundled[0] if sys.platform == "darwin" and bundled else extension)


def keep_ctrl_c() -> None:
    """No library takes it away."""


def require_cuda_driver(needed: int) -> None:
    """CuPy itself reports one that is missing or too old."""


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """Return a temporary folder in which SCIP can open files."""
    return tempfile.TemporaryDirectory()


def anonymous_file() -> IO[bytes]:
    if sys.platform == "linux" and hasattr(os, "memfd_create"):
        descriptor = os.memfd_create("scip-gpuprop")
        os.fchmod(descriptor, 0o600)
        return os.fdopen(descriptor, "r+b", buffering=0)
    return tempfile.TemporaryFile(buffering=0)


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


def crash_of(exit_status: int) -> str | None:
    """Say what has ended a process, unless it has ended by itself."""
    return f"signal {-exit_status}" if exit_status < 0 else None


def allowed_cores() -> int:
    has_mask = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_mask else os.cpu_count() or 1
    return int(min(cores, control_groups.whole_cores()))


def free_bytes() -> float:
    import psutil

    return float(min(psutil.virtual_memory().available, control_groups.free_bytes()))


def peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


class SharedMemory:
    def __init__(self, size: int) -> None:
        self.file = anonymous_file()
        try:
            self.file.truncate(size)
            self.bytes = mmap.mmap(self.file.fileno(), size)
        except BaseException:
            self.file.close()
            raise

    def close(self) -> None:
        self.bytes.close()
        self.file.close()


class Child:
    """A process that Ctrl-C does not reach, and the channel to it.

    Make it in a thread that lives as long as the child should.
    """

    def __init__(self, command: list[str], **keywords: Any) -> None:
        self._channel, theirs = socket.socketpair()
        self._channel.setblocking(False)
        theirs.setblocking(True)  # whatever the user's default timeout is
        # The child inherits the mask. In its parent's process group, Ctrl-Z still stops it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self.process = subprocess.Popen(command, stdin=theirs.fileno(), **keywords)
        except BaseException:
            self.hang_up()
            raise
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()

    def send(self, number: int, memory: SharedMemory | None = None) -> None:
        message = _MESSAGE.pack(number, len(memory.bytes) if memory else 0)
        files = [struct.pack("i", memory.file.fileno())] if memory else []
        rights = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, file) for file in files]
        self._channel.sendmsg([message], rights, getattr(socket, "MSG_NOSIGNAL", 0))

    def hang_up(self) -> None:
        self._channel.close()


def receive() -> tuple[int, mmap.mmap | None] | None:
    """In a child, wait for a message. Return None once the parent has hung up."""
    with socket.socket(fileno=os.dup(0)) as channel:
        message, files, _, _ = socket.recv_fds(channel, _MESSAGE.size, 1)
    if not message:
        return None
    number, size = _MESSAGE.unpack(message)
    if not size:
        return number, None
    with os.fdopen(files[0], "r+b", buffering=0) as file:
        return number, mmap.mmap(file.fileno(), size)


def lower_priority(pid: int, workers: int) -> None:
    """So many workers together then take no more from a busy machine than one would."""
    steps = _NICENESS + round(math.log(workers, _WEIGHT_PER_NICENESS))
    with suppress(PermissionError, ProcessLookupError):  # it is lower already, or has crashed
        os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0) + steps)


def become_expendable() -> None:
    """On Linux, die with the parent even in a hang, and be the first to go if memory runs out."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")


def call_in_forked_children(function: Callable[[], None]) -> None:
    os.register_at_fork(after_in_child=function)
