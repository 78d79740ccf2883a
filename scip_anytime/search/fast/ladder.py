"""The rungs, from the shortest runs to the longest: which gets the next run, and which has the last word."""

import logging

from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.duel import Yardstick
from scip_anytime.search.fast.horizons import horizons
from scip_anytime.search.fast.rung import Rung
from scip_anytime.search.protocol import Problem
from scip_anytime.search.requests import Request
from scip_anytime.space.space import Configuration

log = logging.getLogger(__name__)


class Ladder:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.rungs: list[Rung] = []
        self._asked_by: dict[Request, tuple[Rung, float]] = {}

    def build(self, good_after: float) -> None:
        """A bottom rung that is there already stays, with its new horizon."""
        problem, lengths = self._problem, horizons(self._problem, good_after)
        log.debug("Good solutions come after %.3g s, so runs last %s s", good_after, [round(s, 2) for s in lengths])
        yardsticks = (Yardstick(problem, each, is_top=each == lengths[-1]) for each in lengths)
        rungs = [Rung(problem, yardstick, level, 1 / len(lengths)) for level, yardstick in enumerate(yardsticks)]
        if self.rungs:
            self.rungs[0].yardstick, rungs[0] = rungs[0].yardstick, self.rungs[0]
        self.rungs = rungs

    @property
    def proven(self) -> list[Rung]:
        """Up to the highest on which a race has ended."""
        return self.rungs[: 1 + max((rung.level for rung in self.rungs if rung.has_judged), default=0)]

    @property
    def is_climbing(self) -> bool:
        return any(rung.has_favourite for rung in self.rungs[1:])

    @property
    def is_closing(self) -> bool:
        """Whether the bottom's leader must climb now, to reach the top before the simplifying."""
        budget, upper = self._problem.budget, self.rungs[1:]
        seconds = sum(rung.race_seconds for rung in upper) / min(budget.workers, k.RUNS_IN_A_RACE)
        climb = max(seconds / budget.max_seconds, 2 * k.RUNS_IN_A_RACE * len(upper) / budget.max_runs)
        return budget.progress >= max(1 - k.SIMPLIFYING_SHARE - climb, 1 / 2)

    def by_need(self) -> list[Rung]:
        """Every rung gets the same time, if it has a use for it. In the last climb, the highest comes first."""
        return self.rungs[::-1] if self.is_closing else sorted(self.rungs, key=lambda rung: rung.seconds)

    def has_room(self, rung: Rung, is_bottom_idle: bool) -> bool:
        """A higher rung saves up for each race, lest its few races go to leaders that are soon outdone."""
        budget = self._problem.budget
        has_saved_up = rung.seconds + rung.race_seconds <= self.rungs[0].seconds
        is_overdue = not rung.has_judged and not rung.races and budget.progress > 1 / 3
        is_due = has_saved_up or is_overdue or is_bottom_idle or self.is_closing
        return is_due and len(rung.races) < max(budget.workers, 2)

    def charge(self, rung: Rung, request: Request) -> None:
        rung.seconds += rung.run_seconds
        self._asked_by[request] = (rung, rung.run_seconds)

    def tell(self, request: Request, outcome: Outcome) -> None:
        asker, promised = self._asked_by.pop(request, (None, 0.0))
        if asker:
            asker.seconds += outcome.seconds + self._problem.budget.overhead - promised
        for rung in self.rungs:
            before = rung.leader
            rung.tell(request, outcome, is_ours=rung is asker)
            if rung.leader != before:
                self._hand_down(rung)

    def _hand_down(self, rung: Rung) -> None:
        """What longer runs have found for themselves, shorter ones go on from."""
        for below in self.rungs[: rung.level]:
            if rung.leader not in below.leaders:
                below.adopt(rung.leader)

    def crown(self, leader: Configuration) -> None:
        for rung in self.proven:
            rung.adopt(leader)
