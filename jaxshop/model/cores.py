"""The cores and the memory that this process may use, also inside a container. This module does not load JAX.

Linux limits a process through its control group (cgroup) and through every group above that one. Docker, Kubernetes,
systemd and SLURM all nest their groups. loky, Dask and psutil read one level at most, so this module reads them all.
"""

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

ROOT = Path("/")  # where proc/ and sys/ are


def cores() -> int:
    """Return how many cores this process can keep busy: those it may run on, or its CPU quota if that is less."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(visible, _cpu_quota(ROOT)))


def cgroup_free_memory(own_bytes: int) -> float:
    """Return the bytes left under the tightest cgroup memory limit, or infinity if there is no limit.

    `own_bytes` is what this process holds. It stands in for a group's usage where that cannot be read.
    """
    free = math.inf
    for group in _groups(ROOT, "memory"):
        if limit := _numbers(group / "memory.max") or _numbers(group / "memory.limit_in_bytes"):
            usage = _numbers(group / "memory.current") or _numbers(group / "memory.usage_in_bytes")
            free = min(free, limit[0] - (max(0, usage[0] - _cached_files(group)) if usage else own_bytes))
    return free


@cache
def _cpu_quota(root: Path) -> float:
    """Return the tightest CPU quota, in cores. Version 2 writes "max" for no quota, and version 1 writes -1."""
    quotas = [math.inf]
    for group in _groups(root, "cpu"):
        version_1 = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        match _numbers(group / "cpu.max") or version_1:
            case [quota, period] if quota > 0 and period > 0:
                quotas.append(quota / period)
    return min(quotas)


def _cached_files(group: Path) -> int:
    """Return the bytes of cached files. They count as usage, but the kernel drops them when memory is needed."""
    words = _text(group / "memory.stat").split()
    stat = dict(zip(words[::2], words[1::2], strict=False))
    return sum(int(stat.get(f"total_{name}", stat.get(name, 0))) for name in ("active_file", "inactive_file"))


def _groups(root: Path, controller: str) -> set[Path]:
    """Return the folders of this process's group for `controller` and of the groups above it, in both versions."""
    own: dict[str, str] = {}  # by controller; version 2 names none, so its key is ""
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        own |= dict.fromkeys(controllers.split(","), group)
    groups = set()
    for key, top, folder in _mounts(root, controller):
        path = PurePosixPath(own.get(key, "/"))
        below = path.relative_to(top) if path.is_relative_to(top) and ".." not in path.parts else PurePosixPath()
        groups |= {root / folder.lstrip("/") / part for part in (below, *below.parents)}
    return groups


def _mounts(root: Path, controller: str) -> Iterator[tuple[str, str, str]]:
    """Yield each mounted hierarchy as (controller, or "" in version 2; the group at its top; its folder)."""
    yield "", "/", "/sys/fs/cgroup"
    yield controller, "/", f"/sys/fs/cgroup/{controller}"
    for line in _text(root / "proc/self/mountinfo").splitlines():
        mount, _, file_system = (part.split() for part in line.partition(" - "))
        if file_system[:1] == ["cgroup2"]:
            yield "", mount[3], mount[4]
        elif file_system[:1] == ["cgroup"] and controller in file_system[-1].split(","):
            yield controller, mount[3], mount[4]


def _numbers(file: Path) -> list[int]:
    """Return the whole numbers in a file, or an empty list if it is missing or holds anything else."""
    try:
        return [int(word) for word in _text(file).split()]
    except ValueError:
        return []


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
