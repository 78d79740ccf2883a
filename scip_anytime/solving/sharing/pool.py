"""The pool: shared memory in which the processes of one solve post their solutions, bounds, LPs and records."""

import contextlib
import math
import mmap
import os
import select
from typing import NamedTuple

import numpy as np

from scip_anytime.kernel.library import Vector

CALLER = 0
"""The slot of the process that has the user's model. Each helper has one of the others."""
MOST_PARTS = 16
_LONGEST_TEXT = 2000  # bytes


class Posting(NamedTuple):
    """A solution, without its values."""

    cost: float
    seconds: float
    """On the clock of the core that found it."""
    slot: int
    part: int = 0
    """Which part of its member found it, such as a neighbourhood of LNS."""
    version: int = 0


class Relaxation(NamedTuple):
    """A root LP, for each integer variable."""

    values: Vector
    reduced_costs: Vector


def _shared(*shape: int) -> Vector:
    count = math.prod(shape)
    return np.frombuffer(mmap.mmap(-1, 8 * max(count, 1)), count=count).reshape(shape)


class Texts:
    """One for each slot."""

    def __init__(self, slots: int) -> None:
        self._memory = mmap.mmap(-1, slots * _LONGEST_TEXT)

    def __setitem__(self, slot: int, text: str) -> None:
        content = text.encode(errors="replace")[1 - _LONGEST_TEXT :] + b"\0"
        self._memory[slot * _LONGEST_TEXT : slot * _LONGEST_TEXT + len(content)] = content

    def __getitem__(self, slot: int) -> str:
        content = self._memory[slot * _LONGEST_TEXT : (slot + 1) * _LONGEST_TEXT]
        return content.partition(b"\0")[0].decode(errors="replace")


class Pool:
    """Each process writes only to its own slot, and to its two buffers in turn. So it may be killed at any moment."""

    def __init__(self, slots: int, size: int, integers: int) -> None:
        self._versions, self._heads, self._values = _shared(slots), _shared(slots, 2, 3), _shared(slots, 2, size)
        self._relaxations, self._has_relaxation = _shared(slots, 2, integers), _shared(slots)
        self.bounds, self.proofs, self.cpu_seconds, self.is_busy = _shared(4, slots)
        """By slot: its dual bound; the cost that it has proved optimal; its CPU time; and whether it is amid work that
        shows its gain only at the end, such as a root node."""
        self.bounds[:], self.proofs[:] = -math.inf, math.nan
        self.part_seconds, self.part_steps = _shared(2, slots, MOST_PARTS)
        self.open_steps = _shared(slots, 2)
        """By slot: the part that is amid a step, if any, and its process's CPU time as that began."""
        self.notes, self.failures = Texts(slots), Texts(slots)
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

    def post(self, posting: Posting, values: Vector) -> None:
        version = int(self._versions[posting.slot]) + 1
        self._heads[posting.slot, version % 2] = posting.cost, posting.seconds, posting.part
        self._values[posting.slot, version % 2] = values
        self._versions[posting.slot] = version
        self.notify()

    def postings(self) -> list[Posting]:
        """The latest of each slot, the best first."""
        postings = []
        for slot, version in enumerate(map(int, self._versions.tolist())):
            if version:
                cost, seconds, part = self._heads[slot, version % 2].tolist()
                postings.append(Posting(cost, seconds, slot, int(part), version))
        return sorted(postings)

    def best_cost(self) -> float:
        return next((posting.cost for posting in self.postings()), math.inf)

    def values(self, posting: Posting) -> Vector | None:
        """None if its slot has a later one by now."""
        values = self._values[posting.slot, posting.version % 2].copy()
        return values if self._versions[posting.slot] == posting.version else None

    def best(self) -> tuple[Posting, Vector] | None:
        while postings := self.postings():
            if (values := self.values(postings[0])) is not None:
                return postings[0], values
        return None

    def seconds_by_part(self, slot: int, seconds: float) -> Vector:
        """Of a member that has had so many in all. The first is what was left to itself."""
        by_part, (part, since) = np.array(self.part_seconds[slot], np.float64), self.open_steps[slot]
        by_part[int(part)] += max(seconds - since, 0.0)
        by_part[0] = max(seconds - by_part[1:].sum(), 0.0)
        return by_part

    def post_relaxation(self, slot: int, relaxation: Relaxation) -> None:
        self._relaxations[slot], self._has_relaxation[slot] = relaxation, True

    def relaxations(self) -> list[Relaxation]:
        """The latest of each member that has one."""
        return [Relaxation(*self._relaxations[slot]) for slot in np.flatnonzero(self._has_relaxation)]
