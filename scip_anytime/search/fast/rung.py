"""Challengers racing the best configuration at one cut-off time, each at its own pace, so that no worker waits."""

import logging
from collections.abc import Iterable

from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.race import Race, Scorer, TriangularTest
from scip_anytime.search.history import Block, Request
from scip_anytime.search.protocol import Problem
from scip_anytime.space.space import DEFAULTS, Configuration

log = logging.getLogger(__name__)


class Rung:
    def __init__(self, problem: Problem, scorer: Scorer, level: int, share: float) -> None:
        """`share` is its part of the budget. Each level has its own seeds, so that luck does not climb the ladder."""
        self._problem, self._history, self._share = problem, problem.history, share
        self.scorer, self.level = scorer, level
        self.best_configs, self._tried = [problem.initial_best], {problem.initial_best}
        self.races: dict[Configuration, Race] = {}
        self.has_judged = (
            problem.initial_best in problem.elites and self.best_config != DEFAULTS and self._best_blocks > 1
        )
        self.seconds = 0.0
        """The seconds that it has spent, with those of its runs under way."""
        self._test = TriangularTest(self.runs_left)

    @property
    def cutoff_time(self) -> float:
        return self.scorer.cutoff_time

    @property
    def best_config(self) -> Configuration:
        return next((each for each in reversed(self.best_configs) if not self._history.has_failed(each)), DEFAULTS)

    @property
    def _best_blocks(self) -> int:
        return len(self._history.covered(self.best_config, self.cutoff_time))

    @property
    def run_seconds(self) -> float:
        return min(self.cutoff_time, self._history.run_seconds)

    @property
    def runs_left(self) -> float:
        return self._share * self._problem.budget.runs_left(self.run_seconds)

    @property
    def race_seconds(self) -> float:
        """What the next race will cost. In the first, the best configuration must run too."""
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
        log.debug(
            "At %.3g s, %s enters: %s", self.cutoff_time, race.name, race.challenger.changes_from(self.best_config)
        )
        self.races[race.challenger] = race
        self._judge(race)

    def adopt(self, best_config: Configuration) -> None:
        """Go on from a best configuration that was chosen elsewhere. Those whose races this ends may enter again."""
        self.best_configs.append(best_config)
        self._tried = self._tried - self.races.keys() | {best_config}
        self.races.clear()

    def request(self, configuration: Configuration, block: Block) -> Request:
        return Request(configuration, block, None if self.scorer.is_full else self.cutoff_time)

    def next_request(self) -> Request | None:
        """A run for a challenger, or for the best one to be compared with, unless all are waiting for results."""
        history, best_config, most_blocks = self._history, self.best_config, self._test.most_blocks
        theirs = self.scorer.losses(best_config)
        for challenger, race in self.races.items():
            ours, under_way = history.covered(challenger, self.cutoff_time), history.pending[challenger]
            done = sum(block in theirs for block in ours)
            waiting = len(under_way) + sum(block in history.pending[best_config] for block in ours)
            # The more blocks a race has done, the more runs it may have under way.
            if waiting >= max(done, 1) or done + waiting >= most_blocks:
                continue
            blocks = [*self._problem.rng.sample(list(theirs), len(theirs)), *sorted(history.pending[best_config])]
            block = next((each for each in blocks if history.should_start(challenger, each, self.cutoff_time)), None)
            if block is None:
                return self._extend_best_config(also_run_by=ours)
            return self._capped(race, block) if block in theirs else self.request(challenger, block)
        return None

    def _capped(self, race: Race, block: Block) -> Request:
        """A run that is stopped for its slow start cannot show that the best one stalls, so late choices get no cap."""
        request = self.request(race.challenger, block)
        may_stall = self.level and self._history.runs[self.best_config][block].status != Status.OPTIMAL
        if may_stall and self._problem.space.differ_late(race.challenger, self.best_config):
            return request
        room = max(self._test.room(race, self.scorer.compare(race.challenger, self.best_config)), 0) + k.HIDDEN_LOSS
        return Request(race.challenger, block, request.cutoff_time, self.scorer.cap(self.best_config, block, room))

    def _extend_best_config(self, also_run_by: dict[Block, Outcome]) -> Request:
        history, best_config = self._history, self.best_config
        wanted = (each for blocks in (also_run_by, history.blocks(self.level)) for each in blocks)
        return self.request(
            best_config, next(each for each in wanted if history.should_start(best_config, each, self.cutoff_time))
        )

    def tell(self, request: Request, outcome: Outcome, is_ours: bool) -> None:
        """Judge the races that a run bears on. Another rung's may, as a short run is the start of a long one."""
        if race := self.races.get(request.configuration):
            # The rung's runs may have got longer since this one began.
            wanted = min(request.cutoff_time or self.cutoff_time, self.cutoff_time)
            race.was_stopped |= is_ours and request.cap is not None and not outcome.covers(wanted)
            self._judge(race)
        elif request.configuration in (self.best_config, self.best_configs[-1]):
            self._judge_all()

    def _judge_all(self) -> None:
        for race in list(self.races.values()):
            if race.challenger in self.races:
                self._judge(race)

    def _judge(self, race: Race) -> None:
        paired = self.scorer.compare(race.challenger, self.best_config)
        is_out = race.was_stopped or race.challenger == self.best_config or self._history.has_failed(race.challenger)
        if (won := False if is_out else self._test.verdict(race, paired, self._best_blocks)) is None:
            return
        ending = "wins" if won else "is stopped" if race.was_stopped else "loses"
        log.debug(
            "At %.3g s, %s %s: %+.2f on %d blocks", self.cutoff_time, race.name, ending, paired.mean, paired.blocks
        )
        del self.races[race.challenger]
        self._test.learn(paired)
        self.has_judged = True
        if won:
            self.best_configs.append(race.challenger)
            self._judge_all()
