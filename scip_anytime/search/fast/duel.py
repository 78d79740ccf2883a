"""A challenger against the leader, on the blocks that both have run."""

import itertools
import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass

from scip_anytime.scoring.objectives import OBJECTIVES, Cap, Objective
from scip_anytime.scoring.outcome import Outcome, until
from scip_anytime.scoring.sameness import same_value
from scip_anytime.search.history import Block, History
from scip_anytime.space.space import Configuration

_TIMER_NOISE = 0.004  # seconds
_TIMER_DRIFT = 0.25  # how much a busy neighbouring core can slow a run


class Yardstick:
    """Prices runs by their first `horizon` seconds."""

    typical_noise = 0.3  # of a block's excess; assumed until a duel has enough blocks to show its own
    _look_ahead = 2

    def __init__(self, history: History, objective: Objective, horizon: float) -> None:
        self.history, self.horizon = history, horizon
        self.is_full = horizon >= history.time_limit
        # The start of a run says nothing of `final` or `time`, so for them the primal integral screens.
        self._objective = objective if objective.is_area or self.is_full else OBJECTIVES["primal-integral"]
        self._priced: dict[tuple[Configuration, Block], tuple[object, float]] = {}

    def losses(self, configuration: Configuration) -> dict[Block, float]:
        if len(self._priced) > 20_000:
            self._priced.clear()
        losses = {}
        for block, outcome in self.history.covered(configuration, self.horizon).items():
            scale, key = self.history.scale(block.instance), (configuration, block)
            if key not in self._priced or self._priced[key][0] != scale:
                self._priced[key] = (scale, self.loss_if_stalled(block, outcome))
            losses[block] = self._priced[key][1]
        return losses

    def loss_if_stalled(self, block: Block, outcome: Outcome) -> float:
        """A short run is charged for its last gap a while longer, so that a quick start alone does not win."""
        profile = until(outcome.profile, self.horizon)
        return self._objective.loss_by(self._look_ahead * self.horizon, profile, self.history.scale(block.instance))

    def excess(self, ours: float, theirs: float, unit: float) -> float:
        return (ours - theirs) / unit

    def loss_at(self, excess: float, theirs: float, unit: float) -> float:
        return theirs + excess * unit

    def cap(self, block: Block, loss: float) -> Cap:
        return Cap(self._objective.name, self.history.scale(block.instance), loss)

    def typical_loss(self, losses: Mapping[Block, float]) -> float:
        """Where only short runs have been, the best known value is a short run's own, which hides most of the loss."""
        history, long_enough = self.history, min(4 * self.horizon, self.history.time_limit)
        trusted = [loss for block, loss in losses.items() if history.longest_run[block.instance] >= long_enough]
        unseen_seconds = _TIMER_NOISE + (0 if trusted else self.horizon / 4)
        unseen = self._objective.loss_by(unseen_seconds, (), history.scale(next(iter(losses)).instance))
        return max(statistics.fmean(trusted or [0]), statistics.fmean(losses.values())) + max(unseen, 1e-12)

    def same_course(self, first: Configuration, second: Configuration, block: Block) -> bool:
        """Whether both found the same solutions, at times that differ no more than those of one run done twice."""
        one, other = (self.history.runs[each][block].profile for each in (first, second))
        sure_until = self.horizon / (1 + _TIMER_DRIFT)
        for point, twin in itertools.zip_longest(one, other, fillvalue=(self.horizon, math.nan)):
            earlier, later = sorted((point[0], twin[0]))
            if earlier >= sure_until:
                break
            is_same = same_value(point[1], twin[1], self.history.referees[block.instance].constant)
            if not is_same or later > (1 + _TIMER_DRIFT) * earlier + 2 * _TIMER_NOISE:
                return False
        return True


@dataclass(frozen=True)
class Duel:
    excess: list[float]
    """On each block, the challenger's loss beyond the leader's, in units."""
    unit: float
    """The leader's typical loss in a run."""
    same_course: bool
    typical_noise: float

    @classmethod
    def between(cls, challenger: Configuration, leader: Configuration, yardstick: Yardstick) -> "Duel":
        ours, theirs = yardstick.losses(challenger), yardstick.losses(leader)
        common = [block for block in ours if block in theirs]
        if not theirs:
            return cls([], 0.0, False, yardstick.typical_noise)
        unit = max(yardstick.typical_loss(theirs), statistics.fmean([theirs[block] for block in common] or [0]))
        same = [yardstick.same_course(challenger, leader, block) for block in common]
        # On the same course, a difference is mostly the machine's.
        excess = [
            yardstick.excess(ours[block], theirs[block], unit) / (4 if alike else 1)
            for block, alike in zip(common, same, strict=True)
        ]
        return cls(excess, unit, bool(same) and all(same), yardstick.typical_noise)

    @property
    def blocks(self) -> int:
        return len(self.excess)

    @property
    def total(self) -> float:
        return math.fsum(self.excess)

    @property
    def mean(self) -> float:
        return self.total / self.blocks if self.excess else 0.0

    @property
    def error(self) -> float:
        """The standard error of `total`."""
        mean = self.mean
        squares = math.fsum((each - mean) ** 2 for each in self.excess) + self.typical_noise**2
        return math.sqrt(squares)
