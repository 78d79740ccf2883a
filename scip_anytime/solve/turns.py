"""A tree search and LNS take turns on one core. Each gets a share of the time that follows its recent gain."""

import math
from dataclasses import dataclass

from scip_anytime.scoring.bounds import relative_gap
from scip_anytime.solve.exchange import Clock
from scip_anytime.solve.pool import MAIN, SolutionPool, Source
from scip_anytime.solve.processes import Process

_FLOOR = 0.1  # of the time, for the one that gains less
_FADING = 3  # a gain fades with this power of the time so far, so that about the last third counts
_WEIGHT_OF_A_HELPERS_BOUND = 0.1  # beside a gain in the solution. The main solve's leads to the proof, and counts fully
_WORTH_OF_A_TREE = 1e-3  # the least gain that it is credited with for the time so far, as only it can give a proof
_TURN = 0.02  # of the time so far
_PROMISE = 0.4  # the part of the gap that a root is expected to close, in as long again as it has had
_STALL = 3  # the helper's tree gives way at so many times the moment of the last progress
_STALL_WITHOUT_A_SOLUTION = 30  # its dives are then the best hope
_TRIAL = 0.01  # of the time so far. Beside a root, LNS is credited with so long at its rate, to get a start


@dataclass
class _Record:
    gain: float = 0.0
    seconds: float = 0.0

    @property
    def rate(self) -> float:
        return self.gain / self.seconds if self.gain else 0.0


class Turns:
    """It pauses and resumes the two processes, so neither loses its work. The main solve can be the tree, too."""

    def __init__(
        self,
        pool: SolutionPool,
        clock: Clock,
        tree: tuple[int, Process],
        lns: tuple[int, Process],
        has_warm_start: bool,
        is_alone: bool,
    ) -> None:
        """The two are given with their slots. Unless the core `is_alone`, others have LNS too."""
        self._pool, self._clock, self._has_warm_start, self._is_alone = pool, clock, has_warm_start, is_alone
        (self._tree_slot, self._tree), (self._lns_slot, self._lns) = tree, lns
        self._trees_record, self._lns_record = _Record(), _Record()
        self._cost, self._bound = math.inf, -math.inf
        self._now = 0.0
        self._halved_at = self._closed = 0.0
        """When the tree last halved the gap by its own bounds and solutions, and how much of it it has closed since."""
        self._owed_to_lns = 0.0
        self.is_lns_running = has_warm_start
        self._switch(self.is_lns_running)

    @property
    def has_tree(self) -> bool:
        return not self._tree.has_ended

    @property
    def is_handed_over(self) -> bool:
        return self._tree_slot == MAIN

    def advance(self) -> None:
        """Call it often."""
        now = max(self._clock(), 1e-6)
        spent = now - self._now
        self._account(now, spent)
        share = self._share_of_lns()
        owed, turn = self._owed_to_lns + spent * (share - self.is_lns_running), _TURN * now
        self._owed_to_lns = owed if share else 0.0
        if (share == 0 or abs(owed) > turn) and (to_lns := share > 0 and owed > 0) != self.is_lns_running:
            self._switch(to_lns)

    def has_stalled(self) -> bool:
        """Whether the tree has long not halved the gap. Never before it has finished its root."""
        progress = max(self._pool.root_seconds[self._tree_slot], self._halved_at)
        return bool(self._now > progress * (_STALL if self._cost < math.inf else _STALL_WITHOUT_A_SOLUTION))

    def hand_over(self) -> None:
        """The main solve takes the place of the helper's tree."""
        self._tree.kill()
        self._tree_slot = MAIN

    def _switch(self, to_lns: bool) -> None:
        self.is_lns_running = to_lns
        self._lns.run(to_lns)
        self._tree.run(not to_lns)

    def _account(self, now: float, spent: float) -> None:
        fade = (self._now / now) ** _FADING
        for record in (self._trees_record, self._lns_record):
            record.gain, record.seconds = fade * record.gain, fade * record.seconds
        (self._lns_record if self.is_lns_running else self._trees_record).seconds += spent
        self._now, bound = now, float(self._pool.bounds[self._tree_slot])
        for entry in reversed(self._pool.entries()):
            if entry.cost < self._cost:
                if finder := {self._tree_slot: self._trees_record, self._lns_slot: self._lns_record}.get(entry.slot):
                    # A search's first solution is often worthless, and so shows nothing. A warm start's is not.
                    is_warm = entry.source == Source.WARM_START
                    finder.gain += relative_gap(entry.cost, self._cost) if self._cost < math.inf else float(is_warm)
                    finder.seconds += 1e-9
                self._closed += self._cost - entry.cost if entry.slot == self._tree_slot else 0
                self._cost = entry.cost
        if bound > self._bound:
            weight = 1 if self.is_handed_over else _WEIGHT_OF_A_HELPERS_BOUND
            self._trees_record.gain += weight * relative_gap(bound, self._bound) if self._bound > -math.inf else 0
            self._trees_record.seconds += 1e-9
            self._bound, self._closed = bound, self._closed + bound - self._bound
        if self._closed >= (gap := self._cost - self._bound):
            self._halved_at, self._closed = now if gap < math.inf else self._halved_at, 0.0

    def _is_warm_start_awaited(self) -> bool:
        """It is the quickest way to a good solution, so it goes first, until one of its steps stalls."""
        return self._has_warm_start and bool(self._pool.root_seconds[self._lns_slot] == math.inf)

    def _share_of_lns(self) -> float:
        if self._lns.has_ended:
            return 0.0
        if not self.is_handed_over and not self.has_tree:
            return 1.0
        if self._is_warm_start_awaited():
            return 1 - _FLOOR
        if self._cost == math.inf and not (self._has_warm_start or self._pool.relaxation()):
            return 0.0  # it has nothing to fix variables by
        tree, lns = max(self._trees_record.rate, _WORTH_OF_A_TREE / self._now), self._lns_record.rate
        if self.is_handed_over and not self._is_alone:
            return lns / (tree + lns)  # with no floor, so that it delays the proof only while it gains
        if self._pool.root_seconds[self._tree_slot] == math.inf:
            # A root shows no gain until its dives end, so it is judged by what it may yet bring.
            gap = relative_gap(self._cost, self._bound) if self._cost - self._bound < math.inf else 1.0
            tree, trial = max(tree, _PROMISE * gap / self._now), _TRIAL * self._now
            lns = (self._lns_record.gain + trial * tree) / (self._lns_record.seconds + trial)
        return _FLOOR + (1 - 2 * _FLOOR) * lns / (tree + lns)
