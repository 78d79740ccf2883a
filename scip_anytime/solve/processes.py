"""The helpers' processes. Each is a fork of the caller, made before the model is solved."""

import contextlib
import faulthandler
import gc
import os
import select
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Collection

from scip_anytime.machine import die_with_parent

_FORKING = threading.Lock()  # the filters for warnings belong to the whole process
_CALLERS_STREAMS: list[object] = []  # if one were freed, it would write what the caller has not flushed
# The timers that end a stage, and the kill at the end of the solve.
_ORDINARY_ENDS = (0, -signal.SIGALRM, -signal.SIGPROF, -signal.SIGKILL)


class Process:
    def __init__(
        self, work: Callable[[], None], descriptors: Collection[int], after: "Process | None", is_paused: bool
    ) -> None:
        """It keeps only these `descriptors`, and begins `after` another has ended. Raises OSError without room."""
        self._end, lifeline = os.pipe()  # only the child holds the lifeline, so its end can be awaited
        self._exit_code: int | None = None

        def live() -> None:
            _leave_the_caller({*descriptors, lifeline, *([after._end] if after else [])})
            if is_paused:
                # A group of its own, since the kernel hangs up on a whole group that is orphaned with a stopped member.
                os.setpgid(0, 0)
                os.kill(os.getpid(), signal.SIGSTOP)
            if after:
                os.read(after._end, 1)
            work()

        try:
            self.pid = forked(live)
        except OSError:
            os.close(self._end)
            raise
        finally:
            os.close(lifeline)
        if is_paused:
            self._wait(os.WUNTRACED)

    @property
    def has_ended(self) -> bool:
        poller = select.poll()
        poller.register(self._end, select.POLLIN)
        return bool(poller.poll(0))

    def run(self, is_running: bool) -> None:
        """Resume or pause one that began paused, with any child of its own."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGCONT if is_running else signal.SIGSTOP)

    def kill(self) -> None:
        if self._exit_code is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def close(self) -> str | None:
        """Leaves not even a zombie. Returns how it has crashed, if it has."""
        self.kill()
        self._wait()
        os.close(self._end)
        return crash_of(self._exit_code or 0)

    def _wait(self, options: int = 0) -> None:
        if self._exit_code is None:
            self._exit_code = exit_code_of(self.pid, options)


def exit_code_of(pid: int, options: int = 0) -> int | None:
    """Waits for it. None if it has only stopped."""
    try:
        status = os.waitpid(pid, options)[1]
    except ChildProcessError:  # the caller reaps its children by itself
        return 0
    return None if os.WIFSTOPPED(status) else os.waitstatus_to_exitcode(status)


def crash_of(exit_code: int) -> str | None:
    if exit_code in _ORDINARY_ENDS:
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
        if callable(signal.getsignal(number)) or number in (signal.SIGCHLD, signal.SIGALRM, signal.SIGPROF):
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
