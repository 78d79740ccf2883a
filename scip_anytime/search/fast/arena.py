"""Challengers racing a leader at one horizon, each at its own pace, so that no worker waits."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.fast.duel import Duel, Yardstick
from scip_anytime.search.history import Block, Request
from scip_anytime.search.protocol import Problem
from scip_anytime.space.space import DEFAULTS, Configuration

_HIDDEN_LOSS = 0.7  # in the leader's typical losses
_SIMPLER_SLACK = 0.8  # in the same units
_LEADERS_SHARE = 0.1  # of the runs, on blocks that had no part in crowning it
# The lead that a crown takes, in standard errors: at any time, after the most blocks, and with a head start.
_CLEAR_WIN, _NARROW_WIN, _EXPECTED_WIN = 2.4, 1.4, 0.7
_FEWEST_TO_EXCUSE = 4  # blocks on which a simpler configuration must hold its own, unless it runs just the same
_RATINGS_KEPT = 1000


@dataclass
class Challenge:
    configuration: Configuration
    head_start: float = 0.0
    """Its lead in shorter runs, as a share of the loss. It counts as much as a few blocks."""
    is_wildcard: bool = False
    """Not stopped until it falls behind. Without a known optimum, only such a run can show that the leader stalls."""
    tolerance: float = 0.0
    """If set, it is simpler than the leader, and wins unless it is worse by more than this share."""
    blocks: int = 0
    """If set, the number of blocks on which to decide."""
    on_verdict: Callable[[bool], None] = lambda won: None
    stopped: tuple[Block, Outcome] | None = None


@dataclass(frozen=True)
class Rating:
    log_loss: float
    """Relative to the arena's first leader. If a run was stopped this is a guess, for the model alone."""
    blocks: int
    complete: bool


class Arena:
    runs_for_guesses = 30
    """With fewer runs left than this, a longer rung takes only the leaders of the one below."""
    _yardstick_kind = Yardstick
    _head_start_blocks = 2
    _widest_slack = 0.4  # how far behind a challenger may fall in total, in the leader's typical losses
    _most_maturity = 1.0
    _most_evidence = 10  # blocks

    def __init__(self, problem: Problem, horizon: float, stream: int, leader: Configuration) -> None:
        self._problem, self._history, self._stream = problem, problem.history, stream
        self.yardstick = self._yardstick_kind(problem.history, problem.objective, horizon)
        self.leaders = [leader]
        self.ratings = {leader: Rating(0.0, 1, complete=True)}
        self.tried = {leader}
        self.challenges: dict[Configuration, Challenge] = {}
        self.runs = self.defeats_in_a_row = 0
        self.is_exhausted = False
        """No challenger could be found for it."""
        self.seconds = 0.0
        """Spent, or promised to runs under way."""
        self._leader_runs = 0.0

    @property
    def leader(self) -> Configuration:
        return next((each for each in reversed(self.leaders) if not self._history.has_failed(each)), DEFAULTS)

    @property
    def fewest_blocks(self) -> int:
        """The evidence that a crown takes grows with the runs spent, for a better leader is at stake."""
        return int(min(max(math.sqrt(self.runs) / 2, 2), self._most_evidence))

    @property
    def most_blocks(self) -> int:
        return max(int(2.5 * self.fewest_blocks) - 1, 3)

    @property
    def _maturity(self) -> float:
        """Short runs first look for large gains, which show at once. Only later do they give second chances."""
        return 1.0 if self.yardstick.is_full else min(0.25 + self.runs / 400, self._most_maturity)

    def enter(self, challenge: Challenge) -> None:
        self.tried.add(challenge.configuration)
        self.challenges[challenge.configuration] = challenge
        self._judge(challenge)

    def next_request(self) -> Request | None:
        """A run for the leader or for a challenger, unless all of them are waiting for results."""
        leader, pending, horizon = self.leader, self._history.pending, self.yardstick.horizon
        theirs = self.yardstick.losses(leader)
        if not (theirs or pending[leader]) or self._leader_runs >= 1:
            return self._extend_leader()
        for configuration, challenge in self.challenges.items():
            ours, under_way = self._history.covered(configuration, horizon), pending[configuration]
            done = sum(block in theirs for block in ours)
            started = done + len(under_way) + sum(block in pending[leader] for block in ours)
            # The further it has come, the more runs it may have at once.
            if started - done >= max(done, 1) or started >= (challenge.blocks or self.most_blocks):
                continue
            if free := [block for block in theirs if block not in ours and block not in under_way]:
                block = self._problem.rng.choice(free)
                return self._request(challenge, block, theirs[block])
            if free := [b for b in sorted(pending[leader]) if self._history.should_start(configuration, b, horizon)]:
                return self._request(challenge, free[0], None)
            return self._extend_leader()
        return None

    def _extend_leader(self) -> Request:
        leader = self.leader
        self._leader_runs = max(self._leader_runs - 1, 0)
        taken = self._history.covered(leader, self.yardstick.horizon).keys() | self._history.pending[leader]
        block = next(block for block in self._history.blocks(self._stream) if block not in taken)
        return Request(leader, block, self._horizon)

    @property
    def _horizon(self) -> float | None:
        return None if self.yardstick.is_full else self.yardstick.horizon

    def _request(self, challenge: Challenge, block: Block, leaders_loss: float | None) -> Request:
        if len(self._history.runs[self.leader]) < 8 * self.most_blocks:
            self._leader_runs += _LEADERS_SHARE
        duel = self._duel(challenge)
        if leaders_loss is None or (challenge.is_wildcard and duel.total <= 0):
            return Request(challenge.configuration, block, self._horizon)
        # The cap is the loss at which the verdict would be "lost" anyway, so stopping there changes no decision.
        room = max(self._slack(challenge, duel.blocks + 1) - duel.total, self._widest_slack / 2)
        if math.isfinite(self._history.longest_run[block.instance]):
            room += _HIDDEN_LOSS  # the challenger may yet win back loss that the leader does not know it has
        cap = self.yardstick.cap(block, self.yardstick.loss_at(room, leaders_loss, duel.unit))
        return Request(challenge.configuration, block, self._horizon, cap)

    def _duel(self, challenge: Challenge) -> Duel:
        return Duel.between(challenge.configuration, self.leader, self.yardstick)

    def _slack(self, challenge: Challenge, blocks: int) -> float:
        if challenge.tolerance:
            return _SIMPLER_SLACK + challenge.tolerance * blocks
        allowance = (self._maturity - 1.5 * blocks / max(self.most_blocks, 8)) * self._widest_slack
        return allowance + self._head_start_blocks * challenge.head_start

    def tell(self, request: Request, outcome: Outcome) -> None:
        self.runs += 1
        challenge = self.challenges.get(request.configuration)
        if challenge and request.cap and not outcome.covers(self.yardstick.horizon):
            challenge.stopped = (request.block, outcome)
        self.review(request.configuration)

    def review(self, configuration: Configuration) -> None:
        """Judge the races that a new run of `configuration` bears on."""
        if configuration in self.challenges:
            self._judge(self.challenges[configuration])
        elif configuration in (self.leader, self.leaders[-1]):
            for challenge in list(self.challenges.values()):
                self._judge(challenge)

    def withdraw_unpromising(self) -> None:
        for configuration, challenge in list(self.challenges.items()):
            if self._lead(challenge, self._duel(challenge)) <= 0:
                del self.challenges[configuration]

    def lengthen(self, horizon: float) -> None:
        """Those that were no better in shorter runs may try again."""
        self.yardstick = self._yardstick_kind(self._history, self._problem.objective, horizon)
        self.tried = {self.leader, *self.challenges}
        self.defeats_in_a_row = 0

    def adopt(self, leader: Configuration) -> None:
        """Start again from a leader that longer runs have chosen."""
        self.ratings.setdefault(leader, self.ratings.get(self.leader, Rating(0.0, 1, complete=True)))
        self.leaders.append(leader)
        self.tried.add(leader)
        self.challenges.clear()

    def _judge(self, challenge: Challenge) -> None:
        configuration = challenge.configuration
        if configuration not in self.challenges:
            return
        duel = self._duel(challenge)
        won = self._verdict(challenge, duel)
        if won is None:
            return
        del self.challenges[configuration]
        if configuration != self.leader:
            self._rate(challenge, duel)
        self.defeats_in_a_row = 0 if won else self.defeats_in_a_row + 1
        if won:
            self.leaders.append(configuration)
            self._leader_runs = 0
        challenge.on_verdict(won)
        if won:
            for other in list(self.challenges.values()):
                other.head_start = 0.0  # it was a lead over the old leader
                self._judge(other)

    def _verdict(self, challenge: Challenge, duel: Duel) -> bool | None:
        if challenge.stopped or self._history.has_failed(challenge.configuration):
            return False
        if challenge.configuration == self.leader or (duel.blocks and duel.total > self._slack(challenge, duel.blocks)):
            return False
        if challenge.tolerance:
            if duel.same_course and duel.blocks >= min(challenge.blocks, _FEWEST_TO_EXCUSE):
                return True
            holds = duel.blocks >= _FEWEST_TO_EXCUSE and duel.mean <= challenge.tolerance
            return holds if duel.blocks >= challenge.blocks else None
        if duel.same_course and duel.blocks >= (2 if self._maturity == 1 else 1):
            return False
        if duel.blocks >= self.most_blocks:
            return self._wins_at_the_end(challenge, duel)
        is_clear = duel.total < 0 and self._lead(challenge, duel) > _CLEAR_WIN * duel.error
        return True if is_clear and duel.blocks >= self.fewest_blocks else None

    def _lead(self, challenge: Challenge, duel: Duel) -> float:
        return self._head_start_blocks * challenge.head_start - duel.total

    def _wins_at_the_end(self, challenge: Challenge, duel: Duel) -> bool:
        errors = _EXPECTED_WIN if challenge.head_start > 0.05 else _NARROW_WIN
        return duel.total < 0 and self._lead(challenge, duel) > errors * duel.error

    def _rate(self, challenge: Challenge, duel: Duel) -> None:
        excess = list(duel.excess)
        theirs = self.yardstick.losses(self.leader)
        if challenge.stopped and (block := challenge.stopped[0]) in theirs:
            guess = self.yardstick.loss_if_stalled(*challenge.stopped)
            excess.append(min(self.yardstick.excess(guess, theirs[block], duel.unit), 3.0))
        failed = self._history.has_failed(challenge.configuration)
        ratio = 4.0 if failed else max(1 + sum(excess) / (len(excess) + 0.5), 0.05)
        base = self.ratings[self.leader].log_loss if self.leader in self.ratings else 0.0
        rating = Rating(base + math.log(ratio), duel.blocks, complete=not (challenge.stopped or failed))
        self.ratings[challenge.configuration] = rating
        if len(self.ratings) > _RATINGS_KEPT:
            del self.ratings[next(each for each in self.ratings if each not in self.leaders)]

    def runners_up(self, count: int) -> list[Configuration]:
        """The best rated of those whose runs were never stopped."""
        rated = [
            (rating.log_loss + 0.3 / rating.blocks, each)
            for each, rating in self.ratings.items()
            if rating.complete and rating.blocks >= 2
        ]
        return [each for _, each in sorted(rated, key=lambda pair: pair[0])[:count] if each != self.leader]
