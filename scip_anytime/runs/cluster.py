"""A pool on a Dask cluster, whose workers share no files with us, and may come and go."""

import contextlib
import functools
import hashlib
import importlib
import logging
import pickle
import queue
import time
import uuid
import zlib
from asyncio import CancelledError
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle
from distributed import Client

from scip_anytime.errors import Error, InputError
from scip_anytime.runs import cluster_worker
from scip_anytime.runs.target import WORKER_LOST, Job, Target
from scip_anytime.scoring.outcome import Outcome

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 4
_ROLL_CALL_SECONDS = 1.0
_SPEED_RATIO = 1.3
_UPLOAD_ATTEMPTS = 3


@dataclass
class _Member:
    address: str
    slots: int
    checkup: Any
    """The future of its versions and its speed, until they are in."""
    speed: float = 0.0
    """Zero unless the worker is accepted."""
    refusal: str | None = None
    failed_uploads: int = 0
    digests: set[tuple[str, str]] = field(default_factory=set)
    jobs: dict[Any, Hashable] = field(default_factory=dict)
    cores: dict[Any, int] = field(default_factory=dict)
    """Of each job."""

    @property
    def taken(self) -> int:
        return sum(self.cores[future] for future in self.jobs)

    def has_room_for(self, job: Job) -> bool:
        return bool(self.speed) and self.taken + min(job.cores, self.slots) <= self.slots


class ClusterPool:
    """We pick the worker for each job ourselves: Dask would queue it behind another, or send it to a refused one."""

    def __init__(self, target: Target, scheduler: Any, most_workers: int | None) -> None:
        self._target, self._most_workers = target, most_workers
        self._owns_client = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._owns_client else scheduler
        self._id = uuid.uuid4().hex
        self._members: dict[str, _Member] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._lost: list[Hashable] = []
        self._next_roll_call = 0.0
        self._demand: Any = None
        self._said: set[str] = set()

    @property
    def size(self) -> int:
        slots = sum(member.slots for member in self._members.values() if member.speed)
        return min(slots, self._most_workers or slots)

    @property
    def free(self) -> int:
        members = self._members.values()
        idle = sum(member.slots - member.taken for member in members if member.speed)
        return max(min(self.size - sum(len(member.jobs) for member in members), idle), 0)

    def has_room_for(self, job: Job) -> bool:
        return any(member.has_room_for(job) for member in self._members.values())

    def submit(self, ticket: Hashable, job: Job) -> None:
        file = (job.instance.digest, job.instance.file.name)
        free = [member for member in self._members.values() if member.has_room_for(job)]
        member = min(free, key=lambda each: (each.taken / each.slots, file not in each.digests))
        if file not in member.digests:
            packed = zlib.compress(job.instance.file.read_bytes(), 1)
            try:
                self._client.run(cluster_worker.keep_instance, *file, packed, workers=[member.address])
            except Exception as error:
                member.failed_uploads += 1  # a hiccup, or it has died, or its disk is full
                if member.failed_uploads >= _UPLOAD_ATTEMPTS:
                    self._refuse(member, f"it cannot take an instance ({error})")
                self._next_roll_call = 0.0
                self._lost.append(ticket)
                return
            member.digests.add(file)
            member.failed_uploads = 0
        key = f"solve-{uuid.uuid4().hex}"
        future = self._start(member.address, key, cluster_worker.run_job, self._id, key, self._target, job)
        member.cores = {each: member.cores[each] for each in member.jobs} | {future: min(job.cores, member.slots)}
        member.jobs[future] = ticket

    def _start(self, address: str, key: str, function: Any, *arguments: object) -> Any:
        # Dask would take an argument that equals a task's key for that task's result, so the arguments are bound.
        future = self._client.submit(functools.partial(function, *arguments), key=key, workers=[address])
        future.add_done_callback(self._done.put)
        return future

    def wait(self, timeout: float) -> list[tuple[Hashable, Outcome]]:
        if time.monotonic() >= self._next_roll_call:
            self._roll_call()
        with contextlib.suppress(queue.Empty):
            self._done.get(timeout=0 if self._lost else timeout)
            while True:
                self._done.get_nowait()
        ended = []
        for member in self._members.values():
            if member.checkup is not None and member.checkup.status in ("finished", "error"):
                self._admit(member)
            for future in [future for future in member.jobs if future.done()]:
                ended.append((member.jobs.pop(future), self._outcome(future, member)))
        self._stop_if_all_refused()
        lost, self._lost = self._lost, []
        return ended + [(ticket, WORKER_LOST) for ticket in lost]

    def _outcome(self, future: Any, member: _Member) -> Outcome:
        try:
            outcome: Outcome = future.result(timeout=_CONNECT_SECONDS)
        except Error as error:
            self._refuse(member, str(error))
            return WORKER_LOST
        except (Exception, CancelledError):
            return WORKER_LOST
        if outcome == WORKER_LOST:
            member.digests.clear()
        return outcome

    def _roll_call(self) -> None:
        try:
            if self._client.status != "running":
                raise OSError(f"the client is {self._client.status}")
            workers = self._client.sync(self._client.scheduler.identity, n_workers=-1)["workers"]
        except (OSError, RuntimeError) as error:
            raise Error(f"lost the scheduler ({error}). Finished runs are stored; repeat the command.") from None
        # Dask pauses a worker that is short of memory. It starts no task then, so it is as good as gone.
        present = {address: each["nthreads"] for address, each in workers.items() if each["status"] != "paused"}
        for address in self._members.keys() - present.keys():
            gone = self._members.pop(address)
            self._lost += gone.jobs.values()
            self._client.cancel(list(gone.jobs))
        for address in present.keys() - self._members.keys():
            checkup = self._start(address, f"describe-{uuid.uuid4().hex}", _checkup_for(self._target))
            self._members[address] = _Member(address, present[address], checkup)
        if present:
            self._demand = None
        else:
            # An adaptive cluster starts a worker only for a task that waits for one.
            self._demand = self._demand or self._client.submit(int, pure=False)
            self._say_once("The scheduler has no running workers. Waiting for some; that time does not count.")
        self._next_roll_call = time.monotonic() + _ROLL_CALL_SECONDS

    def _admit(self, member: _Member) -> None:
        checkup, member.checkup = member.checkup, None
        ours = f"scip-anytime {_code_version()()}, {self._target.version()}"
        try:
            facts = checkup.result(timeout=_CONNECT_SECONDS)
        except Exception as error:
            self._refuse(member, f"it cannot load the solver ({error})")
            return
        if facts["versions"] != ours:
            self._refuse(member, f"it has {facts['versions']}, and we have {ours}")
            return
        member.speed = facts["speed"]
        speeds = [each.speed for each in self._members.values() if each.speed]
        if max(speeds) > _SPEED_RATIO * min(speeds):
            self._say_once(
                f"Some workers are over {_SPEED_RATIO} times as fast as others. Scores are times, so they will depend "
                "on where a run lands. Use one kind of node."
            )

    def _refuse(self, member: _Member, cause: str) -> None:
        member.speed, member.refusal = 0.0, cause
        log.warning("Refused the worker %s: %s", member.address, cause)

    def _stop_if_all_refused(self) -> None:
        refusals = [member.refusal for member in self._members.values()]
        if refusals and all(refusals):
            raise InputError(f"every worker was refused. The first: {refusals[0]}")

    def _say_once(self, warning: str) -> None:
        if warning not in self._said:
            self._said.add(warning)
            log.warning(warning)

    def cancel(self) -> None:
        futures = [future for member in self._members.values() for future in member.jobs]
        for member in self._members.values():
            member.jobs.clear()
        self._lost.clear()
        if futures and self._client.status == "running":
            self._client.cancel(futures)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the cluster may be what has failed
            self.cancel()
            self._client.run(cluster_worker.release, self._id, on_error="ignore", callback_timeout=1)
        if self._owns_client:
            with contextlib.suppress(Exception):
                self._client.close(timeout=1)


def _connect(address: str) -> Any:
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}). --scheduler local runs on this machine"
        ) from None


def _code_version() -> Callable[[], str]:
    """A nested function is pickled whole, so this one also runs on a worker that has other code of ours."""

    def code_version() -> str:
        package = importlib.import_module("scip_anytime")
        files = sorted(each for each in Path(package.__path__[0]).rglob("*") if each.suffix in (".py", ".json"))
        digest = hashlib.sha256("".join(each.read_text(encoding="utf-8") for each in files).encode())
        return f"{package.__version__}+{digest.hexdigest()[:8]}"

    return code_version


def _checkup_for(target: Target) -> Callable[[], dict[str, Any]]:
    """The target stays pickled until the worker's code has proved to be ours, since other code may not load it."""
    code_version, pickled = _code_version(), cloudpickle.dumps(target)
    ours = code_version()

    def checkup() -> dict[str, Any]:
        if (theirs := code_version()) != ours:
            return {"versions": f"scip-anytime {theirs}"}
        speed, loaded = importlib.import_module("scip_anytime.runs.cluster_worker").speed(), pickle.loads(pickled)
        return {"versions": f"scip-anytime {theirs}, {loaded.version()}", "speed": speed}

    return checkup
