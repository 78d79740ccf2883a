"""Whose turn it is on one core. It keeps the members' records, and knows no processes and no clock."""

import math
from collections.abc import Mapping

from scip_anytime.scoring.bounds import relative_gap
from scip_anytime.solving.params import SolveParams
from scip_anytime.solving.sharing.pool import Pool
from scip_anytime.solving.sharing.shares import Record, shares


class Turns:
    def __init__(self, records: Mapping[int, Record], pool: Pool, params: SolveParams) -> None:
        """By their slots. Among equals, the first goes first."""
        self.records, self._pool, self._params = records, pool, params
        self.running: int | None = None
        self.shares = dict.fromkeys(records, 0.0)
        self._owed, self._gain_while_idle = dict(self.shares), dict(self.shares)
        self._now, self._cost, self._bound = 0.0, math.inf, -math.inf

    def advance(self, spent: float) -> None:
        """The running member has had so many more seconds."""
        if self.running is not None and spent > 0:
            self._charge(self.running, spent)
        self._credit_the_gains()
        for record in self.records.values():
            record.knows_a_solution = self._cost < math.inf
            worth = self._params.worth_of_a_bound if record.is_main else 1.0
            has_promise = record.knows_a_solution and record.is_busy
            record.promise = worth * self._params.promise_of_a_root * self._gap if has_promise else 0.0
        self.shares = dict(zip(self.records, shares(list(self.records.values()), self._params, self._gap), strict=True))
        if not (ready := [slot for slot, share in self.shares.items() if share]):
            self.running = None
            return
        due = max(ready, key=self._owed.__getitem__)
        turn = min(max(self._params.turn * self._now, self._params.shortest_turn), self._params.longest_turn)
        if self.running is None or self.running not in ready or self._owed[due] - self._owed[self.running] > turn:
            self.running = due

    @property
    def _gap(self) -> float:
        return relative_gap(self._cost, self._bound) if self._cost - self._bound < math.inf else 1.0

    def _charge(self, running: int, spent: float) -> None:
        kept = (self._now / (self._now + spent)) ** self._params.forgetting
        self._now += spent
        for slot, record in self.records.items():
            record.recent_gain *= kept
            record.recent_seconds *= kept
            self._owed[slot] += spent * self.shares[slot]
        self._owed[running] -= spent
        record = self.records[running]
        record.seconds += spent
        record.recent_seconds += spent
        record.idle_seconds += spent

    def _credit_the_gains(self) -> None:
        for posting in reversed(self._pool.postings()):
            if posting.cost < self._cost:
                before, self._cost = self._cost, posting.cost
                self._credit(posting.slot, before, posting.cost, worth=1)
        if (bound := float(self._pool.bounds.max())) > self._bound:
            before, self._bound = self._bound, bound
            self._credit(int(self._pool.bounds.argmax()), before, bound, self._params.worth_of_a_bound)

    def _credit(self, slot: int, before: float, after: float, worth: float) -> None:
        if (record := self.records.get(slot)) is None:
            return
        # A first solution or bound is often worthless, so it shows only that the member is not idle.
        gain = 0.0 if math.isinf(before) else worth * relative_gap(before, after)
        record.recent_gain += gain
        self._gain_while_idle[slot] += gain
        if math.isinf(before) or self._gain_while_idle[slot] >= self._params.notable_gain * self._gap:
            record.idle_seconds = self._gain_while_idle[slot] = 0.0
