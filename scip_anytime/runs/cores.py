"""How many runs this machine can do at once without their slowing each other down."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePath

import psutil


def available_cores(root: Path = Path("/")) -> int:
    """The physical cores that we may use, within any container's quota."""
    return max(int(min(_physical_cores(root), *_quotas(root))), 1)


def _physical_cores(root: Path) -> int:
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    cpus = root / "sys/devices/system/cpu"
    try:
        return len({(cpus / f"cpu{number}/topology/thread_siblings_list").read_text() for number in allowed})
    except OSError:
        return min(len(allowed), psutil.cpu_count(logical=False) or len(allowed))


def _quotas(root: Path) -> Iterator[float]:
    """In cores, for our control group and each one above it, in both versions of the interface."""
    yield math.inf
    try:
        groups = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in groups:
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = PurePath(path.lstrip("/"))
        for level in (group, *group.parents):
            with contextlib.suppress(OSError, ValueError):  # no such level here, or the quota is "max"
                folder = root / "sys/fs/cgroup" / controllers / level
                quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                if quota > 0:
                    yield quota / period
