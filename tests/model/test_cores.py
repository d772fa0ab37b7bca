"""Control groups, on made-up /proc and /sys folders."""

import math
import os

import pytest

from jaxshop.kernels import backend
from jaxshop.model import cores

V1_IN_DOCKER = {
    "proc/self/cgroup": "4:memory:/docker/abc/job\n2:cpu,cpuacct:/docker/abc/job\n0::/",
    "proc/self/mountinfo": "33 32 0:30 /docker/abc /cg/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "36 32 0:33 /docker/abc /cg/memory rw - cgroup cgroup rw,memory",
}
V2_NESTED = {"proc/self/cgroup": "0::/slurm/job/step"}
TOP, JOB = "sys/fs/cgroup", "sys/fs/cgroup/slurm/job"


@pytest.fixture
def system(saved, tmp_path, monkeypatch):
    """Give this process 64 visible cores and these files."""
    monkeypatch.setattr(cores, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    return lambda files: [saved(f"{text}\n", name) for name, text in files.items()]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 64),
        ({f"{TOP}/cpu.max": "max 100000"}, 64),
        ({f"{TOP}/cpu.max": "200000 100000"}, 2),
        ({f"{TOP}/cpu.max": "150000 100000"}, 2),
        ({f"{TOP}/cpu.max": "1000 100000"}, 1),
        ({f"{TOP}/cpu.max": "9900000 100000"}, 64),
        ({f"{TOP}/cpu.max": "5 0", "proc/self/cgroup": "nonsense"}, 64),
        (V2_NESTED | {f"{JOB}/cpu.max": "300000 100000", f"{JOB}/step/cpu.max": "800000 100000"}, 3),
        (V2_NESTED | {f"{TOP}/other/cpu.max": "100000 100000"}, 64),
        ({f"{TOP}/cpu/cpu.cfs_quota_us": -1, f"{TOP}/cpu/cpu.cfs_period_us": 100000}, 64),
        ({f"{TOP}/cpu/cpu.cfs_quota_us": 400000, f"{TOP}/cpu/cpu.cfs_period_us": 100000}, 4),
        (V1_IN_DOCKER | {"cg/cpu,cpuacct/job/cpu.cfs_quota_us": 100, "cg/cpu,cpuacct/job/cpu.cfs_period_us": 20}, 5),
    ],
)
def test_the_tightest_cpu_quota_limits_the_cores(system, files, expected):
    system(files)
    assert cores.cores() == expected


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({f"{TOP}/memory.max": "max"}, math.inf),
        ({f"{TOP}/memory.max": 1000}, 990),
        (V2_NESTED | {f"{JOB}/memory.max": 1000, f"{JOB}/memory.current": 700, f"{JOB}/step/memory.max": 500}, 300),
        (
            {
                f"{TOP}/memory.max": 1000,
                f"{TOP}/memory.current": 900,
                f"{TOP}/memory.stat": "anon 400\nactive_file 200\ninactive_file 300",
            },
            600,
        ),
        (
            V1_IN_DOCKER
            | {
                "cg/memory/memory.limit_in_bytes": 2**63 - 4096,
                "cg/memory/job/memory.limit_in_bytes": 1000,
                "cg/memory/job/memory.usage_in_bytes": 500,
                "cg/memory/job/memory.stat": "inactive_file 1\ntotal_inactive_file 100",
            },
            600,
        ),
    ],
)
def test_the_tightest_memory_limit_counts_and_cached_files_are_free(system, files, expected):
    system(files)
    assert cores.cgroup_free_memory(own_bytes=10) == expected


def test_populations_get_no_more_than_the_group_has_left(system):
    system(V2_NESTED | {f"{JOB}/memory.max": 5000, f"{JOB}/memory.current": 1000})
    assert backend.free_memory() == 4000
