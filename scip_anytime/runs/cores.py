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


def available_megabytes(root: Path = Path("/")) -> float:
    """What is free, within any container's limit."""
    free = [psutil.virtual_memory().available]
    for limit, used in _controls(
        root, "memory", ("memory.limit_in_bytes", "memory.stat"), ("memory.max", "memory.stat")
    ):
        # Not all that the group uses, since the kernel gives up its cache of files.
        counts = dict(line.split() for line in used.splitlines())
        free += [int(limit) - int(counts.get("anon") or counts.get("total_rss", "0"))] if limit.isdigit() else []
    return min(free) / 2**20


def _quotas(root: Path) -> Iterator[float]:
    """In cores."""
    yield math.inf
    for contents in _controls(root, "cpu", ("cpu.cfs_quota_us", "cpu.cfs_period_us"), ("cpu.max",)):
        quota, period = " ".join(contents).split()
        if quota.isdigit():
            yield int(quota) / int(period)


def _controls(root: Path, controller: str, old: tuple[str, ...], new: tuple[str, ...]) -> Iterator[list[str]]:
    """The contents of some files, for our control group and each one above it, in both versions of the interface."""
    try:
        groups = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in groups:
        if controllers and controller not in controllers.split(","):
            continue
        group = PurePath(path.lstrip("/"))
        for level in (group, *group.parents):
            with contextlib.suppress(OSError):  # no such level here
                folder = root / "sys/fs/cgroup" / controllers / level
                yield [(folder / name).read_text().strip() for name in (old if controllers else new)]
