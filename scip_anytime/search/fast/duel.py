"""A challenger against the leader, on the blocks that both have run."""

import math
import statistics
from dataclasses import dataclass

from scip_anytime.scoring.objectives import OBJECTIVES, Cap, Objective
from scip_anytime.scoring.outcome import Outcome, Profile, same_value, until
from scip_anytime.search.history import Block, History
from scip_anytime.space.space import Configuration

_TIMER_NOISE = 0.004  # seconds
_TYPICAL_NOISE = 0.3  # of a run's loss; assumed until a duel has enough blocks to show its own
_LOOK_AHEAD = 2


class Yardstick:
    """Prices runs by their first `horizon` seconds."""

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
        return self._objective.loss_by(_LOOK_AHEAD * self.horizon, profile, self.history.scale(block.instance))

    def cap(self, block: Block, loss: float) -> Cap:
        return Cap(self._objective.name, self.history.scale(block.instance), loss)

    def noise_floor(self, block: Block) -> float:
        return max(self._objective.loss_by(_TIMER_NOISE, (), self.history.scale(block.instance)), 1e-12)

    def same_course(self, first: Configuration, second: Configuration, block: Block) -> bool:
        """Whether both found the same solutions at about the same times."""
        one, other = (until(self.history.runs[each][block].profile, self.horizon) for each in (first, second))
        return _same_points(one, other)


def _same_points(one: Profile, other: Profile) -> bool:
    return len(one) == len(other) and all(
        same_value(value, other_value) and abs(time - other_time) <= 0.15 * time + 2 * _TIMER_NOISE
        for (time, value), (other_time, other_value) in zip(one, other, strict=True)
    )


@dataclass(frozen=True)
class Duel:
    excess: list[float]
    """On each block, the challenger's loss beyond the leader's, in units."""
    unit: float
    """The leader's typical loss in a run."""
    same_course: bool

    @classmethod
    def between(cls, challenger: Configuration, leader: Configuration, yardstick: Yardstick) -> "Duel":
        ours, theirs = yardstick.losses(challenger), yardstick.losses(leader)
        common = [block for block in ours if block in theirs]
        if not theirs:
            return cls([], 0.0, same_course=False)
        typical = (statistics.fmean(theirs.values()) + statistics.fmean(theirs[b] for b in common or theirs)) / 2
        unit = typical + yardstick.noise_floor(next(iter(theirs)))
        same = bool(common) and all(yardstick.same_course(challenger, leader, block) for block in common)
        return cls([(ours[block] - theirs[block]) / unit for block in common], unit, same)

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
        squares = math.fsum((each - mean) ** 2 for each in self.excess) + _TYPICAL_NOISE**2
        return math.sqrt(squares)
