"""Challengers racing a leader at one horizon, each at its own pace, so that no worker waits."""

import heapq
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.duel import Duel, Yardstick
from scip_anytime.search.history import Block, Request
from scip_anytime.search.protocol import Problem
from scip_anytime.space.space import DEFAULTS, Configuration


@dataclass
class Race:
    challenger: Configuration
    is_favourite: bool = False
    """It has as good a claim as the leader: it is in the portfolio, leads the rung below, or is simpler."""
    is_capped: bool = True
    on_verdict: Callable[[bool], None] = lambda won: None
    was_stopped: bool = False


class Rating(NamedTuple):
    log_loss: float
    """Relative to the rung's first leader. If a run was stopped, this is a guess."""
    blocks: int
    was_stopped: bool = False

    @property
    def cautious_log_loss(self) -> float:
        return self.log_loss + k.PRIOR_NOISE / (self.blocks + 1)


class Rung:
    def __init__(
        self, problem: Problem, yardstick: Yardstick, stream: int, leader: Configuration, share: float
    ) -> None:
        """`share` is its part of the budget. Rungs with different streams have different seeds."""
        self._problem, self._history, self._stream, self._share = problem, problem.history, stream, share
        self.yardstick = yardstick
        self.leaders = [leader]
        self.ratings = {leader: Rating(0.0, 1)}
        self.tried = {leader}
        self.races: dict[Configuration, Race] = {}
        self.verdicts = self.defeats_in_a_row = 0
        self.seconds = 0.0
        """Spent, or promised to runs under way."""
        self.most_blocks = int(min(max(math.sqrt(self.runs_left / 2), 3), k.MOST_BLOCKS))
        self._squares, self._freedom = 3 * k.PRIOR_NOISE**2, 3
        self._runs_owed_to_leader = 0.0

    @property
    def horizon(self) -> float:
        return self.yardstick.horizon

    @property
    def leader(self) -> Configuration:
        return next((each for each in reversed(self.leaders) if not self._history.has_failed(each)), DEFAULTS)

    @property
    def run_seconds(self) -> float:
        return min(self.horizon, self._history.run_seconds)

    @property
    def runs_left(self) -> float:
        return self._share * self._problem.budget.runs_left(self.run_seconds)

    @property
    def race_seconds(self) -> float:
        """What the next race will cost. In the first, the leader must run too."""
        return k.RUNS_IN_A_RACE * self.run_seconds * (1 if self.verdicts else 2)

    @property
    def has_favourite(self) -> bool:
        return any(race.is_favourite for race in self.races.values())

    def front_runner(self) -> Configuration:
        """Who would lead if time ran out now."""
        duels = (
            (each, self.yardstick.duel(each, self.leader)) for each, race in self.races.items() if race.is_favourite
        )
        return next((each for each, duel in duels if duel.blocks and duel.deficit < 0), self.leader)

    def is_untried(self, configuration: Configuration) -> bool:
        return configuration not in self.tried and not self._history.has_failed(configuration)

    def enter(self, race: Race) -> None:
        self.tried.add(race.challenger)
        self.races[race.challenger] = race
        self._judge(race)

    def adopt(self, leader: Configuration) -> None:
        """Go on from a leader that longer runs have chosen. Those whose races this ends may enter again."""
        self.ratings.setdefault(leader, self.ratings[self.leader])
        self.leaders.append(leader)
        self.tried -= self.races.keys()
        self.tried.add(leader)
        self.races.clear()

    def runners_up(self, count: int, among: Iterable[Configuration] | None = None) -> list[Configuration]:
        ratings, leader = self.ratings, self.leader
        rated = (each for each in (ratings if among is None else among) if each in ratings and each != leader)
        finished = (each for each in rated if not ratings[each].was_stopped)
        return heapq.nsmallest(count, finished, key=lambda each: ratings[each].cautious_log_loss)

    def request(self, configuration: Configuration, block: Block) -> Request:
        return Request(configuration, block, None if self.yardstick.is_full else self.horizon)

    def next_request(self) -> Request | None:
        """A run for a challenger, or for the leader to be compared with, unless all are waiting for results."""
        history, leader = self._history, self.leader
        theirs = self.yardstick.losses(leader)
        for challenger, race in self.races.items():
            ours, under_way = history.covered(challenger, self.horizon), history.pending[challenger]
            done = sum(block in theirs for block in ours)
            waiting = len(under_way) + sum(block in history.pending[leader] for block in ours)
            # The further it has come, the more runs it may have at once.
            if waiting >= max(done, 1) or done + waiting >= self.most_blocks:
                continue
            blocks = [*self._problem.rng.sample(list(theirs), len(theirs)), *sorted(history.pending[leader])]
            block = next((each for each in blocks if history.should_start(challenger, each, self.horizon)), None)
            if block is None or self._runs_owed_to_leader >= 1:
                return self._extend_leader(also_run_by=ours)
            self._runs_owed_to_leader += k.FRESH_SHARE * (len(theirs) < 4 * self.most_blocks)
            if block not in theirs or not race.is_capped:
                return self.request(challenger, block)
            duel = self.yardstick.duel(challenger, leader)
            room = -self._lines(race, duel.blocks + 1)[0] * self._noise - duel.deficit - duel.price
            cap = self.yardstick.cap(leader, block, max(room, 0) + k.HIDDEN_LOSS)
            return Request(challenger, block, self.request(challenger, block).horizon, cap)
        return None

    def _extend_leader(self, also_run_by: dict[Block, Outcome]) -> Request:
        history, leader = self._history, self.leader
        self._runs_owed_to_leader = max(self._runs_owed_to_leader - 1, 0)
        wanted = (each for blocks in (also_run_by, history.blocks(self._stream)) for each in blocks)
        return self.request(leader, next(each for each in wanted if history.should_start(leader, each, self.horizon)))

    def tell(self, request: Request, outcome: Outcome, is_ours: bool) -> None:
        """Judge the races that a run bears on. Another rung's may, as a short run is the start of a long one."""
        if race := self.races.get(request.configuration):
            race.was_stopped |= is_ours and request.cap is not None and not outcome.covers(self.horizon)
            self._judge(race)
        elif request.configuration in (self.leader, self.leaders[-1]):
            self._judge_all()

    @property
    def _noise(self) -> float:
        return math.sqrt(self._squares / self._freedom)

    def _lines(self, race: Race, blocks: int) -> tuple[float, float]:
        """The leads at which a race is lost and won. They meet at the last block, as in Whitehead's triangular test."""
        finish = 0.0 if race.is_favourite else k.DOUBT * math.sqrt(self.most_blocks)
        way_to_go = max(1 - blocks / self.most_blocks, 0)
        patience = k.PATIENCE * (1 + race.is_favourite)
        return finish - way_to_go * (finish + patience), finish + way_to_go * k.CLEAR_LEAD

    @property
    def _blocks_to_win(self) -> int:
        """As many as the leader has. Many a change alters only some runs, and a winner needs these anyway, to lead."""
        return min(max(len(self._history.covered(self.leader, self.horizon)), 2), self.most_blocks)

    def _verdict(self, race: Race, duel: Duel) -> bool | None:
        if race.was_stopped or race.challenger == self.leader or self._history.has_failed(race.challenger):
            return False
        if duel.is_tie and duel.blocks > race.is_favourite:
            # A guess gains nothing by a tie: the settings that it drops may pay after the horizon.
            is_won = race.is_favourite and duel.price < 0
            is_lost = not is_won
        else:
            lead, (lost, won) = -duel.deficit / self._noise, self._lines(race, duel.blocks)
            is_lost, is_won = duel.blocks > 0 and lead <= lost, lead >= won
        if is_lost:
            return False
        return True if is_won and duel.blocks >= self._blocks_to_win else None

    def _judge_all(self) -> None:
        for race in list(self.races.values()):
            self._judge(race)

    def _judge(self, race: Race) -> None:
        if race.challenger not in self.races:
            return
        duel = self.yardstick.duel(race.challenger, self.leader)
        if (won := self._verdict(race, duel)) is None:
            return
        del self.races[race.challenger]
        self._learn(race, duel)
        self.verdicts += 1
        self.defeats_in_a_row = 0 if won else self.defeats_in_a_row + 1
        if won:
            self.leaders.append(race.challenger)
        race.on_verdict(won)
        if won:
            self._judge_all()

    def _learn(self, race: Race, duel: Duel) -> None:
        if duel.blocks and not duel.is_tie:
            self._squares += math.fsum((each - duel.mean) ** 2 for each in duel.excess)
            self._freedom += duel.blocks - 1
        is_out = race.was_stopped or self._history.has_failed(race.challenger)
        excess = [*duel.excess, *[2 * k.HIDDEN_LOSS] * is_out]
        leaders = self.ratings.setdefault(self.leader, Rating(0.0, 1)).log_loss
        if race.challenger != self.leader:
            self.ratings[race.challenger] = Rating(leaders + sum(excess) / (len(excess) + 0.5), duel.blocks, is_out)
        if len(self.ratings) > 1000:
            del self.ratings[next(each for each in self.ratings if each not in self.leaders[-500:])]
