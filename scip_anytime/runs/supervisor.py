"""The parent's side of a run: fork the solver, collect its profile, and hold it to its limits."""

import contextlib
import json
import os
import select
import signal
import socket
from multiprocessing.connection import Connection

import psutil

from scip_anytime.runs.child import become_solver
from scip_anytime.runs.clock import AwakeClock
from scip_anytime.runs.target import Ending, Job, Target
from scip_anytime.scoring.outcome import AT_OPTIMUM, FAILURES, Outcome, Profile, Status, improving, same_value

_OUTPUT_KEPT = 2000
_FROZEN_AFTER = 1.5  # seconds without CPU progress, once the limit has passed on the wall
_LOADING_PATIENCE = 3600.0
# These come from a user, a batch system or the kernel, and say nothing about the settings.
_OUTSIDE_SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


class Abandoned(Exception):
    """The tuner has hung up."""


def kill_group(pid: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)


def supervise(target: Target, job: Job, tuner: Connection) -> Outcome:
    """Do one run in a child process. The tuner first gets the child's id, to clean up should we be killed."""
    line, childs_line = socket.socketpair()
    output, childs_output = os.pipe()
    if (pid := os.fork()) == 0:
        tuner.close()
        line.close()
        become_solver(target, job, childs_line, childs_output)
    childs_line.close()
    os.close(childs_output)
    with contextlib.suppress(OSError):
        os.setpgid(pid, pid)  # the child does it too: whichever is first
    run = _Run(job, pid, line, output, target.starts_programs)
    try:
        tuner.send(pid)
        run.watch(tuner)
    finally:
        kill_group(pid)
        exit_code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        run.drain()
        line.close()
        os.close(output)
    return run.outcome(exit_code)


class _Run:
    def __init__(self, job: Job, pid: int, line: socket.socket, output: int, starts_programs: bool) -> None:
        self._job, self._line, self._output = job, line, output
        self._process = psutil.Process(pid)
        self._starts_programs = starts_programs
        self._clock = AwakeClock(longest_step=0.25)
        self._unread = self._printed = b""
        self._points: list[tuple[float, float]] = []
        self._started: tuple[float, float] | None = None  # on the CPU and on the wall
        self._progress = (0.0, 0.0)  # the last CPU reading that was an advance, and when
        self._seconds = 0.0
        self._gone = False
        self._ending: Ending | None = None
        self._verdict: Ending | None = None  # ours, once we have asked the child to stop
        self._kill_at = 0.0
        self._killed = False

    def watch(self, tuner: Connection) -> None:
        while not (self._ending or self._gone or self._killed):
            pause = min(max(self._seconds / 30, 0.005), 0.05)
            ready = select.select([self._line.fileno(), self._output, tuner.fileno()], [], [], pause)[0]
            if tuner.fileno() in ready:
                raise Abandoned
            self._read(ready)
            if not (self._ending or self._gone):
                self._enforce()

    def drain(self) -> None:
        """Read what the child sent just before it ended."""
        for _ in range(100):
            if not self._read(select.select([self._line.fileno(), self._output], [], [], 0)[0]):
                return

    def _read(self, ready: list[int]) -> bool:
        printed = os.read(self._output, 1 << 16) if self._output in ready else b""
        self._printed = (self._printed + printed)[-_OUTPUT_KEPT:]
        received = b""
        if self._line.fileno() in ready:
            with contextlib.suppress(ConnectionError):
                received = self._line.recv(1 << 16)
            self._gone = not received
        *messages, self._unread = (self._unread + received).split(b"\n")
        for message in messages:
            match json.loads(message):
                case ["start", cpu]:
                    self._started = (cpu, self._clock.read())
                case ["point", seconds, value]:
                    self._points.append((seconds, value))
                case ["end", status, seconds, detail, notes]:
                    self._ending = Ending(Status(status), detail, notes)
                    if self._verdict is None:
                        self._seconds = max(self._seconds, seconds)
        return bool(printed or received)

    def _usage(self) -> tuple[float, float]:
        """CPU seconds and resident megabytes."""
        cpu = resident = 0.0
        with contextlib.suppress(psutil.Error):
            for process in (self._process, *(self._process.children(recursive=True) if self._starts_programs else ())):
                with contextlib.suppress(psutil.Error):
                    cpu += sum(process.cpu_times()[:4])
                    # The child that only passes on a program's output is ours, so its memory is not the program's.
                    if self._job.memory_limit and not (self._starts_programs and process is self._process):
                        resident += process.memory_info().rss / 2**20
        return cpu, resident

    def _enforce(self) -> None:
        job, now = self._job, self._clock.read()
        if self._verdict:
            self._killed = now >= self._kill_at
            return
        cpu, resident = self._usage()
        if cpu > self._progress[0] + 0.025:
            self._progress = (cpu, now)
        cpu_at_start, wall_at_start = self._started or (cpu, 0.0)
        self._seconds = max(self._seconds, cpu - cpu_at_start)
        # A busy machine may take any time to give us our CPU seconds, but a child that uses none is not working.
        frozen = now - wall_at_start >= job.time_limit and now - self._progress[1] >= _FROZEN_AFTER
        if job.memory_limit and resident > job.memory_limit:
            self._stop(Ending(Status.MEMORY, f"went over the memory limit of {job.memory_limit:g} MB"), grace=0)
        elif self._started is None:
            if (frozen and now - self._progress[1] >= 2 * _FROZEN_AFTER) or cpu > _LOADING_PATIENCE:
                self._stop(Ending(Status.LOST, "hung before solving began"), grace=0)
        elif self._seconds >= job.time_limit or frozen:
            self._seconds = job.time_limit
            self._stop(Ending(Status.TIME_LIMIT), grace=min(0.2 + job.time_limit / 50, 1.0))
        elif job.optimum is not None and self._points and same_value(self._points[-1][1], job.optimum):
            self._stop(Ending(Status.FINISHED, AT_OPTIMUM), grace=min(0.005 + self._seconds / 50, 1.0))
        elif (job.horizon and self._seconds >= job.horizon) or (
            job.cap and job.cap.exceeded(self._seconds, self._profile(self._seconds))
        ):
            self._stop(Ending(Status.STOPPED), grace=min(0.005 + self._seconds / 50, 1.0))

    def _stop(self, verdict: Ending, grace: float) -> None:
        self._verdict, self._kill_at, self._killed = verdict, self._clock.read() + grace, grace == 0
        with contextlib.suppress(OSError):
            self._line.send(b".")

    def _profile(self, until: float) -> Profile:
        return improving(self._points, self._job.instance.sense, until)

    def outcome(self, exit_code: int) -> Outcome:
        ending, limit = self._final_ending(exit_code), self._job.time_limit
        seconds = round(min(self._seconds, limit), 6)
        profile = self._profile(seconds if ending.status == Status.STOPPED else limit)
        detail = ending.detail
        if ending.status in (Status.CRASH, Status.ERROR) and self._printed.strip():
            detail += "\n" + self._printed.decode(errors="replace").strip()
        return Outcome(ending.status, profile, seconds, detail, ending.notes)

    def _final_ending(self, exit_code: int) -> Ending:
        ending, verdict = self._ending, self._verdict
        if ending and ending.status in FAILURES:
            return ending
        if verdict:
            overran = verdict.status == Status.TIME_LIMIT and self._killed and not ending
            return Ending(Status.OVERRUN if overran else verdict.status, verdict.detail, ending.notes if ending else {})
        if ending:
            # A proof that came after the limit is no proof within it.
            late = self._seconds > self._job.time_limit and ending.status != Status.LOST
            return Ending(Status.TIME_LIMIT, notes=ending.notes) if late else ending
        return ending_of_exit(exit_code)


def ending_of_exit(exit_code: int) -> Ending:
    """What it means that a process ended with this code, as `subprocess` gives it, when nobody asked it to."""
    if exit_code >= 0:
        return Ending(Status.CRASH, f"exited with status {exit_code}")
    status = Status.LOST if -exit_code in _OUTSIDE_SIGNALS else Status.CRASH
    return Ending(status, f"killed by signal {-exit_code} ({signal.strsignal(-exit_code)})")
