"""The tuner's handle on one worker process."""

import contextlib
import os
import subprocess
import sys
from multiprocessing import Pipe
from pathlib import Path

import cloudpickle

from scip_anytime.errors import Error
from scip_anytime.machine import kill_family
from scip_anytime.runs.target import WORKER_LOST, Job, Target
from scip_anytime.scoring.outcome import Outcome

# A run gets one core, and a process that forks must have one thread.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Worker:
    """Does one job at a time. If its process dies, the job is lost and the next one gets a new process."""

    def __init__(self, target: Target) -> None:
        self._pickled_target = cloudpickle.dumps(target)
        self._solver_pid: int | None = None
        self._start()

    def _start(self) -> None:
        self._connection, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", Path(__file__).with_name("worker_process.py"), str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,  # Ctrl-C is the tuner's to handle
            )
        with contextlib.suppress(ConnectionError):
            self._connection.send([*sys.path, str(Path(__file__).parents[2])])
            self._connection.send_bytes(self._pickled_target)

    def fileno(self) -> int:
        """Readable when `collect` has something to do."""
        return self._connection.fileno()

    def submit(self, job: Job) -> None:
        with contextlib.suppress(ConnectionError):  # if it has died, `collect` will report that
            self._connection.send(job)

    def collect(self, timeout: float = 0.0) -> Outcome | None:
        """The job's outcome, if it has one by now."""
        try:
            while self._connection.poll(timeout):
                match self._connection.recv():
                    case int(pid):
                        self._solver_pid = pid
                    case str(cause):
                        raise Error(f"a worker cannot load the solver: {cause}")
                    case Outcome() as outcome:
                        self._solver_pid = None
                        return outcome
        except (EOFError, OSError):
            self.close()
            self._start()
            return WORKER_LOST
        return None

    def close(self) -> None:
        """End the process, and the run with it."""
        self._connection.close()
        if self._solver_pid:
            kill_family(self._solver_pid)
            # The worker is the one to reap the solver, or it would linger as a zombie in a container.
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(0.5)
        self._solver_pid = None
        self._process.kill()
        self._process.wait()
