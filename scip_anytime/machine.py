"""What this machine offers: its cores, its memory, and the processes that we have started."""

import contextlib
import ctypes
import functools
import os
import resource
import signal
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath

import psutil

_LIBC = ctypes.CDLL(None)
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


@functools.cache
def available_cores() -> int:
    """The physical cores; or fewer, if an affinity mask or a container's quota says so."""
    import joblib

    return int(joblib.cpu_count(only_physical_cores=True))


def available_megabytes(root: Path = Path("/")) -> float:
    """What is free, within any container's limit."""
    free = [psutil.virtual_memory().available]
    for limit, used in _memory_controls(root):
        # Not all that the group uses, since the kernel gives up its cache of files.
        counts = dict(line.split() for line in used.splitlines())
        free += [int(limit) - int(counts.get("anon") or counts.get("total_rss", "0"))] if limit.isdigit() else []
    return min(free) / 2**20


def _memory_controls(root: Path) -> Iterator[tuple[str, str]]:
    """The limit and the statistics of our control group and of each one above it, in both versions of the interface."""
    try:
        groups = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in groups:
        if controllers and "memory" not in controllers.split(","):
            continue
        group, limit = PurePath(path.lstrip("/")), "memory.limit_in_bytes" if controllers else "memory.max"
        for level in (group, *group.parents):
            with contextlib.suppress(OSError):  # no such level here
                folder = root / "sys/fs/cgroup" / controllers / level
                yield (folder / limit).read_text().strip(), (folder / "memory.stat").read_text()


def adopt_orphans() -> None:
    """Become the parent of every descendant whose own parent dies, so that none drops out of sight. Linux only."""
    if sys.platform == "linux":
        _LIBC.prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def die_with_parent(parent: int) -> None:
    """Linux only. `parent` is the one that forked us, which may be dead already."""
    if sys.platform == "linux":
        _LIBC.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
    if os.getppid() != parent:
        os._exit(0)


def descendants(pid: int | None = None) -> list[psutil.Process]:
    try:
        if pid is None and hasattr(os, "waitid"):
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)  # raises if there is none, and spares a scan
        return psutil.Process(pid).children(recursive=True)
    except (ChildProcessError, psutil.Error):
        return []


def cpu_seconds(processes: Iterable[psutil.Process]) -> float:
    """With that of their children that have ended."""
    seconds = 0.0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            seconds += sum(process.cpu_times()[:4])
    return seconds


def own_cpu_seconds(process: psutil.Process) -> float:
    with contextlib.suppress(psutil.Error):
        return sum(process.cpu_times()[:2])
    return 0.0


def cpu_seconds_of(pid: int) -> float:
    """Of a child, from its own clock, which is far quicker and finer than psutil. Zero where that cannot be read."""
    clock, find = ctypes.c_int(), getattr(_LIBC, "clock_getcpuclockid", None)
    with contextlib.suppress(OSError):
        return time.clock_gettime(clock.value) if find and find(pid, ctypes.byref(clock)) == 0 else 0.0
    return 0.0


def spent_cpu_seconds() -> float:
    """Of this process, and of its children that have ended."""
    return time.process_time() + sum(os.times()[2:4])


def descendants_cpu_seconds() -> float:
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return ended.ru_utime + ended.ru_stime + cpu_seconds(descendants())


def family_cpu_seconds() -> float:
    return time.process_time() + descendants_cpu_seconds()


def send(processes: Iterable[psutil.Process], number: int) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.send_signal(number)


def kill_family(pid: int) -> None:
    """Kill the leader of a process group, the group, and the descendants that have left it."""
    send(descendants(pid), signal.SIGKILL)
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)


def kill_orphans(spared: Iterable[psutil.Process]) -> None:
    """Kill and reap all descendants but the spared ones."""
    while orphans := set(descendants()).difference(spared):
        send(orphans, signal.SIGKILL)
        if psutil.wait_procs(list(orphans), timeout=1)[1]:
            return  # not ours to kill, or stuck in the kernel
