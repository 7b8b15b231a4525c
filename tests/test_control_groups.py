import math
import os
from functools import partial

import pytest

from scip_gpuprop._system import control_groups, system
from scip_gpuprop.options import Options

pytestmark = pytest.mark.posix("control groups")

VERSION_2, VERSION_1 = "0::/a/b\n", "4:memory:/a/b\n2:cpu,cpuacct:/a/b\n1:name=systemd:/\n"


@pytest.fixture
def cgroups(monkeypatch, tmp_path):
    """Call it with the membership and the files, on a machine with six cores."""

    def make(membership, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in (files | {"proc/self/cgroup": membership}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n".replace("\n\n", "\n"))

    for name in ("whole_cores", "free_bytes"):
        monkeypatch.setattr(control_groups, name, partial(getattr(control_groups, name), tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    return make


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        (VERSION_2, {}, 6),
        (VERSION_2, {"a/b/cpu.max": "max 100000"}, 6),
        (VERSION_2, {"a/b/cpu.max": "900000 100000"}, 6),
        (VERSION_2, {"a/b/cpu.max": "400000 100000", "a/cpu.max": "250000 100000"}, 2),
        (VERSION_2, {"cpu.max": "50000 100000"}, 1),
        (VERSION_1, {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 6),
        (VERSION_1, {"cpu/a/cpu.cfs_quota_us": 300000, "cpu/a/cpu.cfs_period_us": 100000}, 3),
    ],
)
def test_default_threads_are_within_the_mask_and_the_quota(cgroups, membership, files, cores):
    cgroups(membership, files)
    assert Options().thread_count == cores


@pytest.mark.parametrize(
    ("membership", "files", "free"),
    [
        (VERSION_2, {"a/memory.max": 900, "a/memory.current": 600}, 300),
        (
            VERSION_2,
            {"memory.high": 90, "memory.current": 60, "memory.stat": "inactive_file 7"},
            37,
        ),
        (VERSION_1, {"memory/memory.limit_in_bytes": 80, "memory/memory.usage_in_bytes": 30}, 50),
    ],
)
def test_free_memory_is_within_every_groups_limit(cgroups, membership, files, free):
    cgroups(membership, files)
    assert system.free_bytes() == free


@pytest.mark.parametrize("most", [None, "max", 2**62])
def test_without_a_tighter_limit_the_machine_counts(cgroups, most):
    if most:
        cgroups(VERSION_2, {"a/b/memory.max": most, "a/b/memory.current": 5})
    assert control_groups.free_bytes() == (2**62 - 5 if most == 2**62 else math.inf)
    assert 0 < system.free_bytes() <= os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    assert Options().thread_count == 6
