"""The limits that Linux's control groups put on this process. Without one, each is infinite."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_ROOT = Path("/")
_MEMBERSHIP, _GROUPS = "proc/self/cgroup", "sys/fs/cgroup"

# For version 2 and version 1: the files of the limit and the usage, and the key of the part of the
# usage that is a cache.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.high", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def free_bytes(root: Path = _ROOT) -> float:
    return min(map(_room_in, _groups(root, "memory")), default=math.inf)


@cache
def whole_cores(root: Path = _ROOT) -> float:
    """Those of the CPU quota, and at least one."""
    cores = math.inf
    for group in _groups(root, "cpu"):
        version_1 = _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        with suppress(ValueError):  # no quota
            quota, period = map(int, _words(group / "cpu.max") or version_1)
            if quota > 0:
                cores = min(cores, max(1, quota // period))
    return cores


def _room_in(group: Path) -> float:
    room, words = math.inf, _words(group / "memory.stat")
    statistics = dict(zip(words[::2], words[1::2], strict=False))
    for limit, usage, cached in _MEMORY_FILES:
        with suppress(ValueError):  # no limit
            most, used = map(int, _words(group / limit) + _words(group / usage))
            room = min(room, most - used + int(statistics.get(cached, 0)))
    return room


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """Yield this process's group and all above it. A container has only the topmost folder."""
    for line in _text(root / _MEMBERSHIP).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            top = root / _GROUPS / (controllers and controller)
            own = PurePosixPath(path.lstrip("/"))
            yield from (top / each for each in (own, *own.parents))


def _words(file: Path) -> list[str]:
    return _text(file).split()


def _text(file: Path) -> str:
    with suppress(FileNotFoundError, NotADirectoryError, PermissionError):
        return file.read_text(errors="replace")
    return ""
