"""The parent's side of a run: fork the solver, collect its profile, and hold it to its limits."""

import contextlib
import itertools
import json
import os
import selectors
import signal
import socket
from dataclasses import replace
from multiprocessing.connection import Connection

import psutil

from scip_anytime import machine
from scip_anytime.runs.child import become_solver
from scip_anytime.runs.clock import AwakeClock
from scip_anytime.runs.target import HUNG, PAUSED, Ending, Job, Preloading, Target
from scip_anytime.scoring.bounds import seconds_to_get_going
from scip_anytime.scoring.outcome import (
    AT_OPTIMUM,
    FAILURES,
    Best,
    Notes,
    Outcome,
    Profile,
    Status,
    improving,
    same_value,
    sign,
)

_OUTPUT_KEPT = 2000
_FROZEN_AFTER = 1.5  # seconds without CPU progress, once the limit has passed on the wall
_TIME_TO_SEND = 1.0
_LOADING_PATIENCE = 3600.0
_HUNG_LOADING = "hung before solving began"
_AWAITING_THE_MACHINE = {psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP}
_SUSPENDED = {psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP}
# These come from a user, a batch system or the kernel, and say nothing about the settings.
_OUTSIDE_SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


class Abandoned(Exception):
    """The tuner has hung up."""


def supervise(target: Target, job: Job, tuner: Connection) -> Outcome:
    """Do one run in a child process. The tuner first gets the child's id, to clean up should we be killed."""
    if isinstance(target, Preloading) and (inherited := target.preload(job)) and job.memory_limit:
        job = replace(job, spare_memory=inherited)
    helpers = machine.descendants()  # whatever warming up has left running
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
    run = _Run(job, pid, line, output, target)
    try:
        tuner.send(pid)
        run.watch(tuner)
    finally:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
        exit_code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        machine.kill_orphans(spared=helpers)
        run.drain()
        line.close()
        os.close(output)
    return run.outcome(exit_code)


class _Run:
    def __init__(self, job: Job, pid: int, line: socket.socket, output: int, target: Target) -> None:
        self._job, self._line, self._output = job, line, output
        self._process = psutil.Process(pid)
        self._starts_programs, self._only_relays = target.starts_programs, target.only_relays
        self._clock = AwakeClock(longest_step=0.25)
        self._unread = self._printed = b""
        self._points: list[tuple[float, float]] = []
        self._bounds: list[tuple[float, float]] | None = None if target.starts_programs else []
        self._notes: Notes = {}
        self._started: tuple[float, float] | None = None  # on the CPU and on the wall
        self._progress = (0.0, 0.0)  # the last CPU reading that was an advance, and when
        self._heard_at = 0.0  # when the last solution came
        self._seconds = 0.0
        self._gone = False
        self._ending: Ending | None = None
        self._verdict: Ending | None = None  # ours, once we have asked the child to stop
        self._kill_at = self._spared_until = 0.0
        self._is_finished = False
        self._helpers: dict[psutil.Process, float] | None = None
        """The CPU seconds of those on the run's own core. None if it has none on any core."""
        self._best: Best | None = None
        self._killed = False

    def watch(self, tuner: Connection) -> None:
        while not (self._ending or self._gone or self._killed):
            pause = min(max(self._seconds / 30, 0.005), 0.05)
            ready = _readable([self._line.fileno(), self._output, tuner.fileno()], pause)
            if tuner.fileno() in ready:
                raise Abandoned
            self._read(ready)
            if not (self._ending or self._gone):
                self._enforce()

    def drain(self) -> None:
        """Read what the child sent just before it ended."""
        for _ in range(100):
            if not self._read(_readable([self._line.fileno(), self._output], 0)):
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
                    self._started = cpu, self._clock.read()
                case ["helpers", pids]:
                    self._helpers = {each: 0.0 for each in machine.descendants(self._process.pid) if each.pid in pids}
                case ["best", objective, values]:
                    self._best = Best(objective, values)
                case ["hold on"]:
                    self._spared_until = self._clock.read() + _TIME_TO_SEND
                case ["finish", seconds]:
                    self._spared_until, self._is_finished = self._clock.read() + _TIME_TO_SEND, True
                    self._seconds = self._seconds if self._verdict else max(self._seconds, seconds)
                case ["point", seconds, value]:
                    self._points.append((seconds, value))
                    self._heard_at = self._clock.read()
                case ["bound", seconds, value] if self._bounds is not None:
                    self._bounds.append((seconds, value))
                case ["root", seconds]:
                    self._notes["root"] = seconds
                case ["end", status, seconds, detail, notes]:
                    self._ending = Ending(Status(status), detail, notes)
                    if self._verdict is None:
                        self._seconds = max(self._seconds, seconds)
        return bool(printed or received)

    def _family(self) -> list[psutil.Process]:
        has_children = self._starts_programs or self._helpers is not None
        return [self._process, *(machine.descendants(self._process.pid) if has_children else ())]

    def _resident_megabytes(self, family: list[psutil.Process]) -> float:
        resident = [0.0]
        # The child that only passes on a program's output is ours, so its memory is not the program's.
        for process in family[1:] if self._only_relays else family:
            with contextlib.suppress(psutil.Error):
                resident.append(process.memory_info().rss / 2**20)
        return sum(resident) if self._helpers is None else max(resident)  # forks share most of theirs

    def _cpu_seconds(self) -> float:
        if self._helpers is None:
            return machine.cpu_seconds(self._family())
        self._helpers = {each: max(seconds, machine.cpu_seconds([each])) for each, seconds in self._helpers.items()}
        return machine.own_cpu_seconds(self._process) + sum(self._helpers.values())

    def _enforce(self) -> None:
        job, now = self._job, self._clock.read()
        if self._verdict:
            self._killed = now >= max(self._kill_at, self._spared_until)
            return
        if self._is_finished and now < self._spared_until:
            return
        cpu = self._cpu_seconds()
        if cpu > self._progress[0] + 0.025:
            self._progress = (cpu, now)
        cpu_at_start, wall_at_start = self._started or (cpu, 0.0)
        self._seconds = max(self._seconds, cpu - cpu_at_start)
        patience = _FROZEN_AFTER if self._started else 2 * _FROZEN_AFTER
        soon = min(0.005 + self._seconds / 50, 1.0)
        if job.memory_limit and self._resident_megabytes(self._family()) - job.spare_memory > job.memory_limit:
            self._stop(Ending(Status.MEMORY, f"went over the memory limit of {job.memory_limit:g} MB"), grace=0)
        elif now - wall_at_start >= job.time_limit and now - self._progress[1] >= patience:
            self._end_if_idle(self._family(), now)
        elif self._started is None:
            if cpu > _LOADING_PATIENCE:
                self._stop(Ending(Status.LOST, _HUNG_LOADING), grace=0)
        elif self._seconds >= job.time_limit:
            self._end_at_the_limit(Ending(Status.TIME_LIMIT))
        elif job.optimum is not None and self._has_reached(job.optimum):
            self._stop(Ending(Status.FINISHED, AT_OPTIMUM), soon)
        elif job.ends_at_first and self._points:
            self._stop(Ending(Status.FINISHED, "found a solution"), soon)
        elif self._is_cut_off() or (job.cap and job.cap.exceeded(self._seconds, self._so_far(self._seconds))):
            self._stop(Ending(Status.STOPPED), soon)

    def _is_cut_off(self) -> bool:
        job, seconds = self._job, self._seconds
        if not job.cutoff_time or seconds < job.cutoff_time:
            return False
        return seconds >= min(2 * seconds_to_get_going(self._so_far(seconds), job.instance.constant), job.goes_on_until)

    def _has_reached(self, optimum: float) -> bool:
        return bool(self._points) and same_value(self._points[-1][1], optimum, self._job.instance.constant)

    def _end_if_idle(self, family: list[psutil.Process], now: float) -> None:
        """The limit has passed on the wall, and the run gets no CPU time. What it is waiting for tells why."""
        states = set()
        for process in family:
            with contextlib.suppress(psutil.Error):
                states.add(process.status())
        if states & _AWAITING_THE_MACHINE:
            self._progress = (self._progress[0], now)
        elif states & _SUSPENDED:
            self._stop(Ending(Status.LOST, PAUSED), grace=0)
        elif self._started is None:
            self._stop(Ending(Status.LOST, _HUNG_LOADING), grace=0)
        elif now - self._heard_at < _FROZEN_AFTER:
            self._end_at_the_limit(Ending(Status.TIME_LIMIT))  # it works elsewhere, as on a GPU
        else:
            self._end_at_the_limit(Ending(Status.LOST, HUNG))

    def _end_at_the_limit(self, verdict: Ending) -> None:
        self._seconds = self._job.time_limit
        self._stop(verdict, grace=min(0.2 + self._job.time_limit / 50, 1.0))

    def _stop(self, verdict: Ending, grace: float) -> None:
        self._verdict, self._kill_at, self._killed = verdict, self._clock.read() + grace, grace == 0
        with contextlib.suppress(OSError):
            self._line.send(b".")

    def _so_far(self, until: float) -> Outcome:
        sense = self._job.instance.sense
        bounds = None if self._bounds is None else improving(self._bounds, "max" if sense == "min" else "min", until)
        return Outcome(Status.STOPPED, improving(self._points, sense, until), until, "", self._notes, bounds)

    def outcome(self, exit_code: int) -> Outcome:
        ending, limit = self._final_ending(exit_code), self._job.time_limit
        seconds = round(min(self._seconds, limit), 6)
        seen = self._so_far(seconds if ending.status == Status.STOPPED else limit)
        detail = ending.detail
        if ending.status in (Status.CRASH, Status.ERROR) and self._printed.strip():
            detail += "\n" + self._printed.decode(errors="replace").strip()
        notes = self._notes | ending.notes | self._symptoms(seen.profile)
        return Outcome(ending.status, seen.profile, seconds, detail, notes, seen.bounds, self._best)

    def _symptoms(self, profile: Profile) -> Notes:
        """Signs that a solver of the user's own is being misread."""
        if not self._starts_programs:
            return {}
        if not profile:
            return {"late": len(self._points), "output": self._printed.decode(errors="replace").strip()[-300:]}
        direction = sign(self._job.instance.sense)
        values = [direction * value for seconds, value in self._points if seconds <= self._job.time_limit]
        return {} if len(profile) > 1 else {"worsenings": sum(b > a for a, b in itertools.pairwise(values))}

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


def _readable(descriptors: list[int], timeout: float) -> list[int]:
    with selectors.PollSelector() as selector:  # `select` cannot take a descriptor above 1,024
        for descriptor in descriptors:
            selector.register(descriptor, selectors.EVENT_READ)
        return [key.fd for key, _ in selector.select(timeout)]


def ending_of_exit(exit_code: int) -> Ending:
    """What it means that a process ended with this code, as `subprocess` gives it, when nobody asked it to."""
    if exit_code >= 0:
        return Ending(Status.CRASH, f"exited with status {exit_code}")
    status = Status.LOST if -exit_code in _OUTSIDE_SIGNALS else Status.CRASH
    return Ending(status, f"killed by signal {-exit_code} ({signal.strsignal(-exit_code)})")
