"""The members of one solve at work: their processes, their cores' clocks, and the turns on each core."""

import contextlib
import functools
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from scip_anytime.machine import cpu_seconds_of, spent_cpu_seconds
from scip_anytime.solving.sharing.check import Checker
from scip_anytime.solving.sharing.member import Member, Seat, Task
from scip_anytime.solving.sharing.pool import CALLER, Pool
from scip_anytime.solving.sharing.processes import Process
from scip_anytime.solving.sharing.shares import Record
from scip_anytime.solving.sharing.turns import Turns

_SLOWEST_CPU = 1 / 8  # of the wall's time, at which a turn ends at the latest. A member that hangs uses no CPU time


@dataclass
class Place:
    """A member on a core. The first core is the caller's."""

    member: Member
    core: int
    record: Record
    process: Process | None = None


@dataclass(frozen=True)
class Clocks:
    callers: Callable[[], float]
    """Seconds since the solve began."""
    are_cpu: bool
    """If so, that is the caller's own CPU time, and each core counts that of its own processes."""


class Scheduler:
    """The place in the caller's slot is the user's own model. It has no turns while a helper does the main solve."""

    def __init__(self, places: Sequence[Place], task: Task, clocks: Clocks) -> None:
        self.places, self._task, self._clocks = places, task, clocks
        self.pool = Pool(len(places), task.original.native.size, task.original.native.integer_count)
        self._slots = [
            [slot for slot, place in enumerate(places) if place.core == core]
            for core in range(1 + max(place.core for place in places))
        ]
        self._turns = [
            Turns({slot: places[slot].record for slot in own}, self.pool, task.params) for own in self._slots
        ]
        self._looked_at: list[tuple[float, float] | None] = [None] * len(self._slots)
        name = places[CALLER].member.name
        self.stand_in = next((slot for slot, place in enumerate(places) if slot and place.member.name == name), None)
        """The slot of the helper that does the main solve."""

    def start(self, seconds_left: float, log: int | None) -> None:
        """Fork the helpers, which wait for their turns. Raises OSError if there is no room for a process."""
        for slot, place in list(enumerate(self.places))[CALLER + 1 :]:
            own_log = log if slot == self.stand_in else None
            descriptors = [self.pool.notifier] if own_log is None else [self.pool.notifier, own_log]
            place.process = Process(functools.partial(self._work, slot, own_log), descriptors, seconds_left)

    def _work(self, slot: int, log: int | None) -> None:
        try:
            self._task.original.native.log_only_to(None)
            self.places[slot].member.run(self.seat(slot, log))
        except Exception:
            self.pool.failures[slot] = traceback.format_exc().rstrip()
        with contextlib.suppress(OSError):
            self._clock_of(slot)
            self.pool.notify()

    def seat(self, slot: int, log: int | None = None) -> Seat:
        checker = Checker(self._task.original, is_in_a_fork=slot != CALLER)
        return Seat(self._task, self.pool, slot, lambda: self._clock_of(slot), checker, log)

    def close(self) -> list[str]:
        """End all helpers. Returns why any has failed."""
        self._read_the_clocks()
        processes = {slot: place.process for slot, place in enumerate(self.places) if place.process}
        for process in processes.values():
            process.kill()
        for slot, process in processes.items():
            crash = process.close()
            self.pool.failures[slot] = self.pool.failures[slot] or crash or ""
        self.pool.close()
        return list(dict.fromkeys(filter(None, map(self.pool.failures.__getitem__, processes))))

    # Clocks

    def _clock_of(self, slot: int) -> float:
        """In the process that has this slot."""
        if self._clocks.are_cpu:
            own = self._clocks.callers() if slot == CALLER else spent_cpu_seconds()
            self.pool.cpu_seconds[slot] = max(self.pool.cpu_seconds[slot], own)
        return self._seconds_on(self.places[slot].core)

    def _seconds_on(self, core: int) -> float:
        return float(self.pool.cpu_seconds[self._slots[core]].sum()) if self._clocks.are_cpu else self._clocks.callers()

    def _read_the_clocks(self) -> None:
        """A helper notes its CPU time whenever it posts, but not during a long LP."""
        self._clock_of(CALLER)
        for slot, place in enumerate(self.places):
            if self._clocks.are_cpu and place.process:
                self.pool.cpu_seconds[slot] = max(self.pool.cpu_seconds[slot], cpu_seconds_of(place.process.pid))

    @property
    def on_the_first_core(self) -> list[int]:
        """The ids of the processes that share it with the caller."""
        return [place.process.pid for place in self.places if place.process and not place.core]

    def helpers_cpu_seconds(self) -> float:
        """On the first core."""
        return float(self.pool.cpu_seconds[self._slots[0][CALLER + 1 :]].sum())

    # Turns

    def advance(self) -> bool:
        """Give the turns that are due. Returns whether a helper has the first core, so that the caller must wait."""
        self._read_the_clocks()
        self._see_who_is_ready()
        for core, turns in enumerate(self._turns):
            now, wall, before = self._seconds_on(core), time.monotonic(), turns.running
            then, wall_then = self._looked_at[core] or (now, wall)
            turns.advance(max(now - then, _SLOWEST_CPU * (wall - wall_then)))
            self._looked_at[core] = now, wall
            if before not in (None, turns.running) and (process := self.places[before or CALLER].process):
                process.pause()
            if process := self.places[turns.running or CALLER].process:
                process.resume()  # each time, since it pauses itself while the caller is stopped
        return self._turns[0].running != CALLER

    def _see_who_is_ready(self) -> None:
        for slot, place in enumerate(self.places):
            place.record.is_busy = place.member.is_busy(self.pool, slot)
            is_alive = place.process is not None and not place.process.has_ended
            place.record.is_ready = is_alive and place.member.is_ready(self.pool, self._task)
        main = self.stand_in if self.stand_in and self.places[self.stand_in].record.is_ready else CALLER
        self.places[main].record.is_ready = not self._is_anothers_root_lp_awaited(main)

    def _is_anothers_root_lp_awaited(self, slot: int) -> bool:
        """Two that share a core, and work on much the same LP, would both have it late."""
        core, pool = self.places[slot].core, self.pool
        others = (each for each in self._slots[core] if each != slot and self.places[each].record.is_ready)
        if not any(pool.is_busy[each] for each in others) or pool.relaxations():
            return False
        size = len(self._task.original.matrix.rows.terms.items)
        return self._seconds_on(core) < self._task.params.root_seconds_per_nonzero * size

    def shares(self) -> Iterator[tuple[Place, float]]:
        """Of their cores' time, just now."""
        return ((self.places[slot], share) for turns in self._turns for slot, share in turns.shares.items() if share)
