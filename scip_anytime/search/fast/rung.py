"""Challengers racing a leader at one horizon, each at its own pace, so that no worker waits."""

import logging
from collections.abc import Iterable

from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.duel import Yardstick
from scip_anytime.search.fast.race import Race, TriangularTest
from scip_anytime.search.protocol import Problem
from scip_anytime.search.requests import Block, Request
from scip_anytime.space.space import DEFAULTS, Configuration

log = logging.getLogger(__name__)


class Rung:
    def __init__(self, problem: Problem, yardstick: Yardstick, level: int, share: float) -> None:
        """`share` is its part of the budget. Each level has its own seeds, so that luck does not climb the ladder."""
        self._problem, self._history, self._share = problem, problem.history, share
        self.yardstick, self.level = yardstick, level
        self.leaders, self._tried = [problem.incumbent], {problem.incumbent}
        self.races: dict[Configuration, Race] = {}
        self.has_judged = problem.incumbent in problem.elites and self.leader != DEFAULTS and self._leaders_blocks > 1
        self.seconds = 0.0
        """Spent, or promised to runs under way."""
        self._test = TriangularTest(self.runs_left)

    @property
    def horizon(self) -> float:
        return self.yardstick.horizon

    @property
    def leader(self) -> Configuration:
        return next((each for each in reversed(self.leaders) if not self._history.has_failed(each)), DEFAULTS)

    @property
    def _leaders_blocks(self) -> int:
        return len(self._history.covered(self.leader, self.horizon))

    @property
    def run_seconds(self) -> float:
        return min(self.horizon, self._history.run_seconds)

    @property
    def runs_left(self) -> float:
        return self._share * self._problem.budget.runs_left(self.run_seconds)

    @property
    def race_seconds(self) -> float:
        """What the next race will cost. In the first, the leader must run too."""
        return k.RUNS_IN_A_RACE * self.run_seconds * (1 if self.has_judged else 2)

    @property
    def has_favourite(self) -> bool:
        return any(race.is_favourite for race in self.races.values())

    def is_untried(self, configuration: Configuration) -> bool:
        return configuration not in self._tried and not self._history.has_failed(configuration)

    def first_untried(self, races: Iterable[Race]) -> Race | None:
        return next((race for race in races if self.is_untried(race.challenger)), None)

    def enter(self, race: Race) -> None:
        self._tried.add(race.challenger)
        race.name = f"{race.name} ({len(self._tried)})"
        log.debug("At %.3g s, %s enters: %s", self.horizon, race.name, race.challenger.changes_from(self.leader))
        self.races[race.challenger] = race
        self._judge(race)

    def adopt(self, leader: Configuration) -> None:
        """Go on from a leader that was chosen elsewhere. Those whose races this ends may enter again."""
        self.leaders.append(leader)
        self._tried = self._tried - self.races.keys() | {leader}
        self.races.clear()

    def request(self, configuration: Configuration, block: Block) -> Request:
        return Request(configuration, block, None if self.yardstick.is_full else self.horizon)

    def next_request(self) -> Request | None:
        """A run for a challenger, or for the leader to be compared with, unless all are waiting for results."""
        history, leader, most_blocks = self._history, self.leader, self._test.most_blocks
        theirs = self.yardstick.losses(leader)
        for challenger, race in self.races.items():
            ours, under_way = history.covered(challenger, self.horizon), history.pending[challenger]
            done = sum(block in theirs for block in ours)
            waiting = len(under_way) + sum(block in history.pending[leader] for block in ours)
            # The further it has come, the more runs it may have at once.
            if waiting >= max(done, 1) or done + waiting >= most_blocks:
                continue
            blocks = [*self._problem.rng.sample(list(theirs), len(theirs)), *sorted(history.pending[leader])]
            block = next((each for each in blocks if history.should_start(challenger, each, self.horizon)), None)
            if block is None:
                return self._extend_leader(also_run_by=ours)
            return self._capped(race, block) if block in theirs else self.request(challenger, block)
        return None

    def _capped(self, race: Race, block: Block) -> Request:
        """A run that is stopped for its slow start cannot show that the leader stalls, so late choices get no cap."""
        request, changed = self.request(race.challenger, block), race.challenger.changes_from(self.leader)
        may_stall = self.level and self._history.runs[self.leader][block].status != Status.OPTIMAL
        if may_stall and not self._problem.space.late.keys().isdisjoint(changed):
            return request
        room = max(self._test.room(race, self.yardstick.duel(race.challenger, self.leader)), 0) + k.HIDDEN_LOSS
        return Request(race.challenger, block, request.horizon, self.yardstick.cap(self.leader, block, room))

    def _extend_leader(self, also_run_by: dict[Block, Outcome]) -> Request:
        history, leader = self._history, self.leader
        wanted = (each for blocks in (also_run_by, history.blocks(self.level)) for each in blocks)
        return self.request(leader, next(each for each in wanted if history.should_start(leader, each, self.horizon)))

    def tell(self, request: Request, outcome: Outcome, is_ours: bool) -> None:
        """Judge the races that a run bears on. Another rung's may, as a short run is the start of a long one."""
        if race := self.races.get(request.configuration):
            race.was_stopped |= is_ours and request.cap is not None and not outcome.covers(self.horizon)
            self._judge(race)
        elif request.configuration in (self.leader, self.leaders[-1]):
            self._judge_all()

    def _judge_all(self) -> None:
        for race in list(self.races.values()):
            if race.challenger in self.races:
                self._judge(race)

    def _judge(self, race: Race) -> None:
        duel = self.yardstick.duel(race.challenger, self.leader)
        is_out = race.was_stopped or race.challenger == self.leader or self._history.has_failed(race.challenger)
        if (won := False if is_out else self._test.verdict(race, duel, self._leaders_blocks)) is None:
            return
        ending = "wins" if won else "is stopped" if race.was_stopped else "loses"
        log.debug("At %.3g s, %s %s: %+.2f on %d blocks", self.horizon, race.name, ending, duel.mean, duel.blocks)
        del self.races[race.challenger]
        self._test.learn(duel)
        self.has_judged = True
        if won:
            self.leaders.append(race.challenger)
            self._judge_all()
