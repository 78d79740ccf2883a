"""Shared memory, in which the members of a solve post their solutions and proofs."""

import contextlib
import math
import mmap
import os
import select
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from scip_anytime.scip.native import Vector


class Source(IntEnum):
    WHOLE = 0
    RECALL = 1
    IMPROVER = 2


class Entry(NamedTuple):
    cost: float
    """The objective, turned so that less is better. For a proof: nothing costs less."""
    seconds: float
    """On the clock of the member that posted it."""
    lane: int
    stage: int = 0
    source: Source = Source.WHOLE
    version: int = 0


class SolutionPool:
    """Each lane writes only to its own two sheets, in turn. So it needs no lock, and may be killed at any moment."""

    def __init__(self, lanes: int, size: int) -> None:
        def shared(*shape: int) -> Vector:
            count = math.prod(shape)
            return np.frombuffer(mmap.mmap(-1, 8 * max(count, 1)), count=count).reshape(shape)

        self._versions, self._heads, self._values = shared(2, lanes), shared(lanes, 2, 4), shared(lanes, 2, size)
        self._proofs = shared(lanes, 2)
        self._bell, self._rope = os.pipe()
        os.set_blocking(self._bell, False)
        os.set_blocking(self._rope, False)

    def close(self) -> None:
        os.close(self._bell)
        os.close(self._rope)

    def edition(self) -> bytes:
        """Changes with every post."""
        return self._versions.tobytes()

    def ring(self) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._rope, b".")

    def wait(self, seconds: float) -> None:
        """Until the next post, at most."""
        poller = select.poll()
        poller.register(self._bell, select.POLLIN)
        if poller.poll(1000 * seconds):
            with contextlib.suppress(BlockingIOError):
                os.read(self._bell, 1 << 16)

    def post(self, post: Entry, values: Vector) -> None:
        version = int(self._versions[0, post.lane]) + 1
        self._heads[post.lane, version % 2] = post.cost, post.seconds, post.stage, post.source
        self._values[post.lane, version % 2] = values
        self._versions[0, post.lane] = version
        self.ring()

    def post_proof(self, post: Entry) -> None:
        self._proofs[post.lane] = post.cost, post.seconds
        self._versions[1, post.lane] = 1
        self.ring()

    def posts(self) -> list[Entry]:
        """The latest of each lane, the best first."""
        posts = []
        for lane in np.flatnonzero(self._versions[0]).tolist():
            version = int(self._versions[0, lane])
            cost, seconds, stage, source = self._heads[lane, version % 2].tolist()
            posts.append(Entry(cost, seconds, lane, int(stage), Source(int(source)), version))
        return sorted(posts)

    def best_cost(self) -> float:
        return next((post.cost for post in self.posts()), math.inf)

    def values(self, post: Entry) -> Vector | None:
        """None if the lane has posted again, for then its sheet may be half overwritten."""
        values = self._values[post.lane, post.version % 2].copy()
        return values if self._versions[0, post.lane] == post.version else None

    def proofs(self) -> list[Entry]:
        lanes = self._versions[1].nonzero()[0].tolist()
        return [Entry(float(self._proofs[lane, 0]), float(self._proofs[lane, 1]), lane) for lane in lanes]
