"""The helpers' processes. Each is a fork of the caller, made before the model is solved."""

import contextlib
import faulthandler
import gc
import math
import os
import select
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Collection

import psutil

from scip_anytime.machine import die_with_parent

_FORKING = threading.Lock()  # the filters for warnings belong to the whole process
_CALLERS_STREAMS: list[object] = []  # if one were freed, it would write what the caller has not flushed
_BETWEEN_LOOKS = 0.1  # seconds, at the caller
_PAST_THE_LIMIT = 1.0  # seconds, after which a helper stops waiting to be ended


class Process:
    """It begins paused."""

    def __init__(self, work: Callable[[], None], descriptors: Collection[int], seconds: float = math.inf) -> None:
        """It keeps only these `descriptors`, and ends by itself soon after `seconds`. Raises OSError without room."""
        self._end, lifeline = os.pipe()  # only the child holds the lifeline, so its end can be awaited
        self._exit_code: int | None = None
        caller, deadline = os.getpid(), time.monotonic() + seconds + _PAST_THE_LIMIT

        def live() -> None:
            _leave_the_caller({*descriptors, lifeline})
            # A group of its own. Should the caller die while it is paused, the kernel hangs up on that group.
            os.setpgid(0, 0)
            os.kill(os.getpid(), signal.SIGSTOP)
            threading.Thread(target=_follow, args=(caller, deadline), daemon=True).start()
            work()

        try:
            self.pid = forked(live)
        except OSError:
            os.close(self._end)
            raise
        finally:
            os.close(lifeline)
        self._wait(os.WUNTRACED)
        self._poller = select.poll()
        self._poller.register(self._end, select.POLLIN)

    @property
    def has_ended(self) -> bool:
        return bool(self._poller.poll(0))

    def pause(self) -> None:
        self._send(signal.SIGSTOP)

    def resume(self) -> None:
        self._send(signal.SIGCONT)

    def kill(self) -> None:
        self._send(signal.SIGKILL)

    def _send(self, number: int) -> None:
        """To any child of its own too."""
        if self._exit_code is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, number)

    def close(self) -> str | None:
        """Leaves not even a zombie. Returns how it has crashed, if it has."""
        self.kill()
        self._wait()
        os.close(self._end)
        return crash_of(self._exit_code or 0)

    def _wait(self, options: int = 0) -> None:
        if self._exit_code is None:
            self._exit_code = exit_code_of(self.pid, options)


def _follow(caller: int, deadline: float) -> None:
    """A terminal's Ctrl-Z does not reach a helper's group, and only Linux ends a child with its parent."""
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(caller)
        while os.getppid() == caller and time.monotonic() < deadline:
            if process.status() == psutil.STATUS_STOPPED:
                os.killpg(0, signal.SIGSTOP)
            time.sleep(_BETWEEN_LOOKS)
    os.killpg(0, signal.SIGKILL)


def exit_code_of(pid: int, options: int = 0) -> int | None:
    """Waits for it. None if it has only stopped."""
    try:
        status = os.waitpid(pid, options)[1]
    except ChildProcessError:  # the caller reaps its children by itself
        return 0
    return None if os.WIFSTOPPED(status) else os.waitstatus_to_exitcode(status)


def crash_of(exit_code: int) -> str | None:
    if exit_code in (0, -signal.SIGKILL):  # that is how a solve ends its helpers
        return None
    return f"exit status {exit_code}" if exit_code > 0 else signal.strsignal(-exit_code)


def forked(work: Callable[[], int | None]) -> int:
    """The id of a child that does the work, and exits with its result."""
    parent = os.getpid()
    with _FORKING, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of threads. A helper that they block costs only its time
        pid = os.fork()
    if pid:
        return pid
    status = 1
    try:
        die_with_parent(parent)
        status = work() or 0
    finally:
        os._exit(status)


def _leave_the_caller(kept: Collection[int]) -> None:
    """A helper prints nothing, holds none of the caller's files, locks or sockets, and leaves Ctrl-C to the caller."""
    gc.freeze()  # nothing of the caller's is finalised here
    signal.set_wakeup_fd(-1)
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)) or number in (signal.SIGCHLD, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    faulthandler.disable()
    nowhere = os.open(os.devnull, os.O_RDWR)
    # Replaced and not closed, or a file that we open later would get what the caller's objects write to that number.
    for descriptor in {0, 1, 2, *map(int, os.listdir("/dev/fd"))} - {nowhere, *kept}:  # noqa: PTH208
        os.dup2(nowhere, descriptor)
    _CALLERS_STREAMS.extend((sys.stdout, sys.stderr))
    sys.stdout = sys.stderr = os.fdopen(nowhere, "w")
