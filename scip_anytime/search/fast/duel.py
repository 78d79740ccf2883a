"""A challenger against a leader, on the blocks that both have run up to some horizon."""

import itertools
import math
import statistics
from dataclasses import dataclass

from scip_anytime.scoring.objectives import Cap, Objective
from scip_anytime.scoring.outcome import TIMER_NOISE, Outcome
from scip_anytime.scoring.sameness import same_value
from scip_anytime.search.fast.constants import CUSHION, LOOK_AHEAD, PRICE_OF_A_SETTING, TIMER_DRIFT
from scip_anytime.search.history import Block, History
from scip_anytime.space.space import Configuration


@dataclass(frozen=True)
class Duel:
    excess: list[float]
    """On each block, the log of the challenger's loss over the leader's."""
    same_course: bool
    """Whether both did the same on every block."""
    price: float
    """Of the challenger's extra settings, on one block."""

    @property
    def blocks(self) -> int:
        return len(self.excess)

    @property
    def mean(self) -> float:
        return statistics.fmean(self.excess or [0])

    @property
    def deficit(self) -> float:
        return (self.mean + self.price) * self.blocks


class Yardstick:
    """Prices runs by their first `horizon` seconds."""

    def __init__(self, history: History, objective: Objective, horizon: float) -> None:
        self.history, self.horizon = history, horizon
        self.is_full = horizon >= history.time_limit
        self._objective = objective if self.is_full else objective.for_short_runs
        self._priced: dict[tuple[Configuration, Block], tuple[object, float]] = {}

    def losses(self, configuration: Configuration) -> dict[Block, float]:
        if len(self._priced) > 20_000:
            self._priced.clear()
        losses = {}
        for block, outcome in self.history.covered(configuration, self.horizon).items():
            scale, key = self.history.scale(block.instance), (configuration, block)
            if key not in self._priced or self._priced[key][0] is not scale:
                self._priced[key] = (scale, self.loss(block, outcome))
            losses[block] = self._priced[key][1]
        return losses

    def loss(self, block: Block, outcome: Outcome) -> float:
        scale = self.history.scale(block.instance)
        return self._objective.loss_by(LOOK_AHEAD * self.horizon, outcome.until(self.horizon), scale)

    def cushion(self, leader: Configuration) -> float:
        losses = self.losses(leader)
        scale = self.history.scale(next(iter(losses)).instance)
        timer = self._objective.loss_by(TIMER_NOISE, Outcome.NOTHING, scale)
        return CUSHION * statistics.fmean(losses.values()) + max(timer, 1e-9)

    def duel(self, challenger: Configuration, leader: Configuration) -> Duel:
        ours, theirs = self.losses(challenger), self.losses(leader)
        common = [block for block in ours if block in theirs]
        cushion = self.cushion(leader) if common else 0.0
        same = [self._same_course(challenger, leader, block) for block in common]
        excess = [
            # On the same course, a difference is mostly the machine's.
            math.log((ours[block] + cushion) / (theirs[block] + cushion)) / (4 if alike else 1)
            for block, alike in zip(common, same, strict=True)
        ]
        price = PRICE_OF_A_SETTING * (len(challenger.settings) - len(leader.settings))
        return Duel(excess, bool(same) and all(same), price)

    def cap(self, leader: Configuration, block: Block, excess: float) -> Cap:
        cushion = self.cushion(leader)
        loss = (self.losses(leader)[block] + cushion) * math.exp(min(excess, 20)) - cushion
        return Cap(self._objective.name, self.history.scale(block.instance), loss)

    def _same_course(self, first: Configuration, second: Configuration, block: Block) -> bool:
        """Whether both made the same progress, at times that differ no more than those of one run done twice."""
        one, other = (self._objective.curve(self.history.runs[each][block]) for each in (first, second))
        constant = self.history.referees[block.instance].constant
        for point, twin in itertools.zip_longest(one, other, fillvalue=(self.horizon, math.nan)):
            earlier, later = sorted((point[0], twin[0]))
            if earlier * (1 + TIMER_DRIFT) >= self.horizon:
                break
            if not same_value(point[1], twin[1], constant) or later > (1 + TIMER_DRIFT) * earlier + 2 * TIMER_NOISE:
                return False
        return True
