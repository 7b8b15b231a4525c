"""Windows."""

import ctypes
import mmap
import os
import struct
import subprocess
import sys
import tempfile
from collections.abc import Callable
from ctypes import wintypes
from functools import cache
from pathlib import Path
from typing import IO, Any

assert sys.platform == "win32"

SCIP_WALL_CLOCK_TICK = 1.0  # seconds

_MESSAGE = struct.Struct("=Bq32s")  # a number, and the size and the name of a shared memory
_LEAST_EXCEPTION = 0xC0000000  # as the exit status of a process
_ABORTED = 3
_EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE = 9, 0x2000
_SET_QUOTA_AND_TERMINATE, _SET_INFORMATION = 0x101, 0x200
_THIS_PROCESS = wintypes.HANDLE(-1)

_kernel = ctypes.WinDLL("kernel32")
_kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = wintypes.HANDLE
_kernel.GetModuleHandleW.restype = wintypes.HMODULE


def scip_library(extension: Path) -> str:
    """PySCIPOpt's extension module has loaded SCIP's DLL, but does not pass its symbols on."""
    bundled = sorted(extension.parents[1].glob("pyscipopt.libs/libscip*.dll"))
    for name in [*(each.name for each in bundled), "libscip.dll", "scip.dll"]:
        if module := _kernel.GetModuleHandleW(name):
            path = ctypes.create_unicode_buffer(2**15)
            _kernel.GetModuleFileNameW(wintypes.HMODULE(module), path, len(path))
            return path.value
    raise OSError("no DLL of SCIP is loaded")


def keep_ctrl_c() -> None:
    """Call it before SCIP is loaded, whose Fortran library would end the process on Ctrl-C."""
    os.environ.setdefault("FOR_DISABLE_CONSOLE_CTRL_HANDLER", "1")


def require_cuda_driver(needed: int) -> None:
    """Without a driver of its generation CUDA's runtime has no error texts, and CuPy crashes."""
    version = ctypes.c_int()
    ctypes.WinDLL("nvcuda.dll").cuDriverGetVersion(ctypes.byref(version))
    if (offered := version.value // 1000) < needed:
        raise OSError(f"the driver is for CUDA {offered}, and CuPy is for CUDA {needed}")


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """SCIP gets its paths in UTF-8 and opens them in the ANSI code page, so they must be ASCII."""
    folder, short = tempfile.gettempdir(), ctypes.create_unicode_buffer(2**15)
    if _kernel.GetShortPathNameW(folder, short, len(short)):
        folder = short.value
    if not folder.isascii():
        raise OSError(f"SCIP cannot open files in {folder}: set TMPDIR to a path in ASCII")
    # A virus scanner may still have a file open.
    return tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True)


def anonymous_file() -> IO[bytes]:
    return tempfile.TemporaryFile(buffering=0)


def cache_folder() -> Path:
    return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")


def crash_of(exit_status: int) -> str | None:
    if exit_status >= _LEAST_EXCEPTION:
        return f"exception {exit_status:#x}"
    return "abort" if exit_status == _ABORTED else None


def allowed_cores() -> int:
    import psutil

    return len(psutil.Process().cpu_affinity())


def free_bytes() -> float:
    import psutil

    return float(psutil.virtual_memory().available)


def peak_bytes() -> int:
    counters = (ctypes.c_uint64 * 9)(72)  # PROCESS_MEMORY_COUNTERS, which begins with its size
    _kernel.K32GetProcessMemoryInfo(_THIS_PROCESS, counters, ctypes.sizeof(counters))
    return int(counters[1])


class SharedMemory:
    """By default, Windows gives other users no access to a mapping."""

    def __init__(self, size: int) -> None:
        self.name = os.urandom(16).hex()
        self.bytes = mmap.mmap(-1, size, self.name)

    def close(self) -> None:
        self.bytes.close()


class Child:
    """A process at a low priority that Ctrl-C does not reach, and the channel to it."""

    def __init__(self, command: list[str], **keywords: Any) -> None:
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        flags |= subprocess.BELOW_NORMAL_PRIORITY_CLASS
        self.process = subprocess.Popen(
            command, bufsize=0, stdin=subprocess.PIPE, creationflags=flags, **keywords
        )
        child = wintypes.HANDLE(_kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, 0, self.process.pid))
        _kernel.AssignProcessToJobObject(_job(), child)  # if it fails, the channel's end remains
        _kernel.CloseHandle(child)

    def send(self, number: int, memory: SharedMemory | None = None) -> None:
        assert self.process.stdin
        size, name = (len(memory.bytes), memory.name) if memory else (0, "")
        self.process.stdin.write(_MESSAGE.pack(number, size, name.encode()))

    def hang_up(self) -> None:
        assert self.process.stdin
        self.process.stdin.close()


@cache
def _job() -> wintypes.HANDLE:
    """Windows ends the members of this job with the process that holds it, even in a hang."""
    job = wintypes.HANDLE(_kernel.CreateJobObjectW(None, None))
    limits = (ctypes.c_uint64 * 18)(0, 0, _KILL_ON_JOB_CLOSE)  # its extended limit information
    _kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, limits, ctypes.sizeof(limits))
    return job


@cache
def _channel() -> int:
    """A DLL that is being loaded looks at standard input, and would wait for a read of it."""
    channel, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return channel


def receive() -> tuple[int, mmap.mmap | None] | None:
    """In a child, wait for a message. Return None once the parent has hung up."""
    if not (message := os.read(_channel(), _MESSAGE.size)):
        return None
    number, size, name = _MESSAGE.unpack(message)
    return number, mmap.mmap(-1, size, name.decode()) if size else None


def lower_priority(pid: int, workers: int) -> None:
    """The flag of its start is for the interpreter behind a launcher, and Wine ignores it."""
    child = wintypes.HANDLE(_kernel.OpenProcess(_SET_INFORMATION, 0, pid))
    _kernel.SetPriorityClass(child, subprocess.BELOW_NORMAL_PRIORITY_CLASS)
    _kernel.CloseHandle(child)


def become_expendable() -> None:
    """The parent's job sees to that."""


def call_in_forked_children(function: Callable[[], None]) -> None:
    """Windows does not fork."""
