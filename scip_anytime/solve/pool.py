"""The solution pool: shared memory in which the processes of one solve post their solutions, bounds and proofs."""

import contextlib
import math
import mmap
import os
import select
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from scip_anytime.scip.native import Vector

MAIN = 0
"""The slot of the main solve. Each helper has one of the others."""
_LONGEST_REPORT = 2000  # bytes


class Source(IntEnum):
    WHOLE_MODEL = 0
    WARM_START = 1
    LNS = 2


class Entry(NamedTuple):
    cost: float
    """The objective, turned so that less is better."""
    seconds: float
    """On the clock of the core that found it."""
    slot: int
    source: Source = Source.WHOLE_MODEL
    version: int = 0


class Relaxation(NamedTuple):
    """A root LP, for each integer variable."""

    values: Vector
    reduced_costs: Vector


def _shared(*shape: int) -> Vector:
    count = math.prod(shape)
    return np.frombuffer(mmap.mmap(-1, 8 * max(count, 1)), count=count).reshape(shape)


class SolutionPool:
    """Each process writes only to its own slot, and to its two buffers in turn. So it may be killed at any moment.

    A reader that is overtaken may copy a mix of two solutions. That does no harm, since SCIP checks what it is given.
    """

    def __init__(self, slots: int, size: int, integers: int) -> None:
        self._versions, self._heads, self._values = _shared(slots), _shared(slots, 2, 3), _shared(slots, 2, size)
        self._relaxation, self._has_relaxation = _shared(2, integers), _shared(1)
        self._reports = mmap.mmap(-1, slots * _LONGEST_REPORT)
        self.bounds, self.proofs, self.cpu_seconds, self.root_seconds = _shared(4, slots)
        """By slot: its dual bound; the cost that it proved optimal; its CPU time; when its root or warm start ended."""
        self.bounds[:], self.proofs[:], self.root_seconds[:] = -math.inf, math.nan, math.inf
        self._reader, self.notifier = os.pipe()
        os.set_blocking(self._reader, False)
        os.set_blocking(self.notifier, False)

    def close(self) -> None:
        os.close(self._reader)
        os.close(self.notifier)

    def notify(self) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self.notifier, b".")

    def wait(self, seconds: float) -> None:
        """Or until a process notifies."""
        poller = select.poll()
        poller.register(self._reader, select.POLLIN)
        if poller.poll(1000 * seconds):
            with contextlib.suppress(BlockingIOError):
                os.read(self._reader, 1 << 16)

    def post(self, entry: Entry, values: Vector) -> None:
        version = int(self._versions[entry.slot]) + 1
        self._heads[entry.slot, version % 2] = entry.cost, entry.seconds, entry.source
        self._values[entry.slot, version % 2] = values
        self._versions[entry.slot] = version
        self.notify()

    def entries(self) -> list[Entry]:
        """The latest of each slot, the best first."""
        entries = []
        for slot, version in enumerate(map(int, self._versions.tolist())):
            if version:
                cost, seconds, source = self._heads[slot, version % 2].tolist()
                entries.append(Entry(cost, seconds, slot, Source(int(source)), version))
        return sorted(entries)

    def best_cost(self) -> float:
        return next((entry.cost for entry in self.entries()), math.inf)

    def values(self, entry: Entry) -> Vector | None:
        """None if its slot has a later one by now."""
        values = self._values[entry.slot, entry.version % 2].copy()
        return values if self._versions[entry.slot] == entry.version else None

    def best_values(self) -> Vector | None:
        while entries := self.entries():
            if (values := self.values(entries[0])) is not None:
                return values
        return None

    def post_relaxation(self, relaxation: Relaxation) -> None:
        self._relaxation[:] = relaxation
        self._has_relaxation[0] = 1

    def relaxation(self) -> Relaxation | None:
        """The latest."""
        return Relaxation(*self._relaxation) if self._has_relaxation[0] else None

    def report(self, slot: int, text: str) -> None:
        """Why a helper has failed."""
        content = text.encode(errors="replace")[-_LONGEST_REPORT:]
        self._reports[slot * _LONGEST_REPORT : slot * _LONGEST_REPORT + len(content)] = content

    def report_of(self, slot: int) -> str:
        content = self._reports[slot * _LONGEST_REPORT : (slot + 1) * _LONGEST_REPORT]
        return content.rstrip(b"\0").decode(errors="replace")
