"""The scouts' processes. Each core has a lane: a fork of the unsolved model, which forks again for each stage."""

import contextlib
import faulthandler
import gc
import os
import select
import signal
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from typing import NoReturn

import psutil

from scip_anytime.machine import cpu_seconds, die_with_parent
from scip_anytime.plan import Stages
from scip_anytime.solve.exchange import Clock

Scout = Callable[[int, int, Clock], None]
"""Does the work of a lane's stage, given their numbers."""

_IDLE = (psutil.STATUS_SLEEPING, psutil.STATUS_STOPPED)
_TICK, _PATIENCE = 0.25, 5.0  # seconds


class HelperProcesses:
    def __init__(self, scout: Scout, wall_clock: Clock | None, on_end: Callable[[], None]) -> None:
        """Without a `wall_clock`, each lane counts its own CPU time. `on_end` is called in a lane that is done."""
        self._scout, self._wall_clock, self._on_end = scout, wall_clock, on_end
        self._pids: list[int] = []
        self._dismissal, self._dismiss = os.pipe()

    def start(self, lanes: Sequence[Stages], variables: int) -> None:
        """Raises OSError if the system has no room for another process."""
        for number, lane in enumerate(lanes, start=1):
            self._pids.append(_forked(self._lead, number, lane, variables))

    @property
    def have_started(self) -> bool:
        return bool(self._pids)

    def are_running(self) -> bool:
        self._pids = [pid for pid in self._pids if not _has_ended(pid, os.WNOHANG)]
        return bool(self._pids)

    def dismiss(self) -> None:
        """Each lane then ends its scout and reaps it, so that not even a zombie is left."""
        os.write(self._dismiss, b".")

    def close(self) -> None:
        self.dismiss()
        deadline = time.monotonic() + _PATIENCE
        while self.are_running() and time.monotonic() < deadline:
            time.sleep(0.001)
        for pid in self._pids:
            _kill(pid)
        os.close(self._dismissal)
        os.close(self._dismiss)

    def _lead(self, number: int, lane: Stages, variables: int) -> None:
        os.close(self._dismiss)
        _leave_the_caller()
        for place, stage in enumerate(lane):
            if variables > (stage.most_variables or variables):
                continue
            alive, lifeline = os.pipe()
            pid = _forked(self._scout, number, place, self._wall_clock or _cpu_clock())
            os.close(lifeline)
            try:
                if not self._watch(psutil.Process(pid), alive, stage.seconds):
                    return
            finally:
                _kill(pid)
                os.close(alive)
        self._on_end()

    def _watch(self, scout: psutil.Process, alive: int, seconds: float | None) -> bool:
        """Until the scout ends, or its time is up. False if the whole solve has ended."""
        poller, start, spent = select.poll(), time.monotonic(), 0.0
        for descriptor in (alive, self._dismissal):
            poller.register(descriptor, select.POLLIN)
        while seconds is None or spent < seconds:
            if ready := poller.poll(1000 * min(max((seconds or _TICK) - spent, 0.002), _TICK)):
                return self._dismissal not in dict(ready)
            # One that sleeps would never use up its CPU time.
            is_on_the_wall = self._wall_clock or scout.status() in _IDLE
            spent = 0.0 if seconds is None else time.monotonic() - start if is_on_the_wall else cpu_seconds([scout])
        return True


def _cpu_clock() -> Clock:
    """For a child that is about to be forked, and whose own clock starts at zero."""
    before = time.process_time() + sum(os.times()[2:4])
    return lambda: before + time.process_time()


def _forked(work: Callable[..., None], *arguments: object) -> int:
    parent = os.getpid()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of threads. A scout that they block costs only its time
        pid = os.fork()
    if not pid:
        _live(parent, work, arguments)
    return pid


def _live(parent: int, work: Callable[..., None], arguments: Sequence[object]) -> NoReturn:
    try:
        die_with_parent(parent)
        work(*arguments)
    finally:
        os._exit(0)


def _leave_the_caller() -> None:
    """A scout prints nothing, finalises nothing of the caller's, and leaves Ctrl-C to the model."""
    gc.freeze()
    signal.set_wakeup_fd(-1)
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)) or number == signal.SIGCHLD:
            signal.signal(number, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.disable()
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nowhere, descriptor)
    _CALLERS_STREAMS.extend((sys.stdout, sys.stderr))
    sys.stdout = sys.stderr = os.fdopen(nowhere, "w")


_CALLERS_STREAMS: list[object] = []  # if one were freed, it would write what the caller has not flushed


def _has_ended(pid: int, options: int = 0) -> bool:
    try:
        return os.waitpid(pid, options)[0] != 0
    except ChildProcessError:  # the caller reaps its children by itself
        return True


def _kill(pid: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.kill(pid, signal.SIGKILL)
    _has_ended(pid)
