"""Pools of workers: the protocol, the pool on this machine, and which lost runs are done again."""

import selectors
from collections import Counter
from collections.abc import Generator, Hashable, Iterable
from dataclasses import replace
from typing import Protocol

from scip_anytime.errors import Error
from scip_anytime.runs.target import HUNG, PAUSED, WORKER_LOST, Job, Target
from scip_anytime.runs.worker import Worker
from scip_anytime.scoring.outcome import Outcome, Status

_REPEATS_THAT_BLAME = 3
_MOST_MISHAPS = 20  # on one run


class Retries:
    def __init__(self) -> None:
        self._losses: Counter[tuple[Hashable, str]] = Counter()

    def settled(self, ticket: Hashable, outcome: Outcome) -> Outcome | None:
        """The outcome that stands, or None if the run must be done again."""
        if outcome.status != Status.LOST:
            return outcome
        self._losses[ticket, outcome.detail] += 1
        times = self._losses[ticket, outcome.detail]
        if outcome.detail in (WORKER_LOST.detail, PAUSED):
            if times >= _MOST_MISHAPS:
                cause = f"one run was lost {times} times: {outcome.detail}"
                raise Error(f"{cause}. Finished runs are stored; repeat the command.")
            return None
        if times < _REPEATS_THAT_BLAME:
            return None
        # A solver that is killed every time is most likely killed for its memory.
        return replace(outcome, status=Status.OVERRUN if outcome.detail == HUNG else Status.CRASH)


class WorkerPool(Protocol):
    @property
    def size(self) -> int:
        """How many jobs can run at once, just now."""

    @property
    def free(self) -> int: ...

    def has_room_for(self, job: Job) -> bool:
        """Whether enough of what is free is in one place, for a job of several cores."""

    def submit(self, ticket: Hashable, job: Job) -> None:
        """Start a job on a free worker."""

    def wait(self, timeout: float) -> list[tuple[Hashable, Outcome]]:
        """The jobs that have ended, as soon as there is one or after `timeout`."""

    def cancel(self) -> None:
        """End all running jobs. They give no outcome."""

    def close(self) -> None: ...


class LocalPool:
    def __init__(self, target: Target, size: int, counts_cores: bool = False) -> None:
        """If it `counts_cores`, a job takes a place for each of its cores."""
        self.size, self._counts_cores = size, counts_cores
        self._target = target
        self._idle: list[Worker] = []
        self._busy: dict[Worker, tuple[Hashable, int]] = {}

    @property
    def free(self) -> int:
        return self.size - sum(places for _, places in self._busy.values())

    def _places(self, job: Job) -> int:
        return min(job.cores, self.size) if self._counts_cores else 1

    def has_room_for(self, job: Job) -> bool:
        return self._places(job) <= self.free

    def submit(self, ticket: Hashable, job: Job) -> None:
        worker = self._idle.pop() if self._idle else Worker(self._target)
        self._busy[worker] = ticket, self._places(job)
        worker.submit(job)

    def wait(self, timeout: float) -> list[tuple[Hashable, Outcome]]:
        with selectors.DefaultSelector() as selector:
            for worker in self._busy:
                selector.register(worker, selectors.EVENT_READ, worker)
            ready = [key.data for key, _ in selector.select(timeout)]
        ended = []
        for worker in ready:
            if outcome := worker.collect():
                ended.append((self._busy.pop(worker)[0], outcome))
                self._idle.append(worker)
        return ended

    def cancel(self) -> None:
        while self._busy:
            self._busy.popitem()[0].close()

    def close(self) -> None:
        self.cancel()
        while self._idle:
            self._idle.pop().close()


def run_all(target: Target, jobs: Iterable[Job], workers: int = 1) -> Generator[tuple[Job, Outcome], None, None]:
    """Do jobs on this machine, and yield them as they end. Nothing is stored."""
    pool = LocalPool(target, workers)
    waiting = list(jobs)
    started, retries = 0, Retries()
    try:
        while started < len(waiting) or pool.free < pool.size:
            while pool.free and started < len(waiting):
                pool.submit(started, waiting[started])
                started += 1
            for ticket, outcome in pool.wait(1.0):
                assert isinstance(ticket, int)
                if settled := retries.settled(ticket, outcome):
                    yield waiting[ticket], settled
                else:
                    pool.submit(ticket, waiting[ticket])
    finally:
        pool.close()
