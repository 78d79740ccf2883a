"""The solver's side of a run: a forked process that reports to its supervisor in lines of JSON."""

import contextlib
import json
import math
import os
import resource
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from typing import NoReturn

from scip_anytime.archive import Values
from scip_anytime.machine import adopt_orphans, family_cpu_seconds, kill_family
from scip_anytime.runs.target import Ending, Job, Target
from scip_anytime.scoring.outcome import Status


class _Reporter:
    def __init__(self, line: socket.socket, clock: Callable[[], float]) -> None:
        self._line, self._clock = line, clock
        self._started_at = 0.0
        self._helpers_seconds: Callable[[], float] = float
        self._sending = threading.Lock()
        self._finished_after: float | None = None
        self._stop: Callable[[], None] = lambda: os._exit(0)

    def send(self, *message: object) -> None:
        with self._sending:
            self._line.sendall(json.dumps(message).encode() + b"\n")

    def start(self) -> None:
        self._started_at = self._clock()
        self.send("start", self._started_at)

    def on_helpers(self, pids: list[int], seconds: Callable[[], float]) -> None:
        self._helpers_seconds = seconds
        self.send("helpers", pids)

    def own_seconds(self) -> float:
        return self._clock() - self._started_at

    def seconds(self) -> float:
        return self._finished_after or self.own_seconds() + self._helpers_seconds()

    def keep(self, objective: float, values: Values) -> None:
        self.send("best", objective, values)

    def hold_on(self) -> None:
        self.send("hold on")

    def finish(self) -> None:
        self._finished_after = self.seconds()
        self.send("finish", self._finished_after)

    def improved(self, objective: float, seconds: float | None = None) -> None:
        if math.isfinite(objective):
            self.send("point", round(self.seconds() if seconds is None else float(seconds), 6), float(objective))

    def bounded(self, bound: float, seconds: float) -> None:
        self.send("bound", round(seconds, 6), bound)

    def branched(self, seconds: float) -> None:
        self.send("root", seconds)

    def on_stop(self, callback: Callable[[], None]) -> None:
        self._stop = callback

    def obey_supervisor(self) -> None:
        """A byte asks us to stop. The end of the line means that the supervisor is dead, and we must not live on."""
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # that is for the target to handle
        with contextlib.suppress(OSError):
            while self._line.recv(1):
                self._stop()
        kill_family(os.getpid())


def become_solver(target: Target, job: Job, line: socket.socket, output: int) -> NoReturn:
    """Run `job` in this freshly forked process, with everything that it prints going to `output`."""
    try:
        os.setpgid(0, 0)
        os.dup2(output, 1)
        os.dup2(output, 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        adopt_orphans()
        reporter = _Reporter(line, family_cpu_seconds if target.starts_programs else time.process_time)
        threading.Thread(target=reporter.obey_supervisor, daemon=True).start()
        try:
            ending = target.solve(job, reporter)
        except MemoryError:
            ending = Ending(Status.MEMORY, "ran out of memory")
        except Exception as error:
            ending = Ending(Status.ERROR, f"{type(error).__name__}: {error}")
        sys.stdout.flush()
        reporter.send("end", ending.status, reporter.seconds(), ending.detail, ending.notes)
    finally:
        os._exit(0)
