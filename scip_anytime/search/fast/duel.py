"""A challenger against a leader, on the blocks that both have run up to some horizon."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from scip_anytime.scoring.objectives import Cap, Scale
from scip_anytime.scoring.outcome import TIMER_NOISE, Outcome, until
from scip_anytime.scoring.sameness import same_value
from scip_anytime.search.fast import constants as k
from scip_anytime.search.protocol import Problem
from scip_anytime.search.requests import Block
from scip_anytime.space.space import Configuration


@dataclass(frozen=True)
class Duel:
    excess: list[float]
    """On each block, the log of the challenger's loss over the leader's."""
    is_tie: bool
    """Whether both found the same solutions on every block, and on average at the same times."""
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

    def __init__(self, problem: Problem, horizon: float, is_top: bool = False) -> None:
        self.history, self.horizon = problem.history, horizon
        self.is_full = horizon >= self.history.time_limit
        self._objective = problem.objective if self.is_full else problem.objective.for_short_runs
        # The last gap counts until the next rung, lest a quick start alone win. On the top one, until the limit.
        self._charged_until = math.inf if is_top and math.isinf(problem.longest_horizon) else k.STEP * horizon
        self._priced: dict[tuple[Configuration, Block], tuple[object, float]] = {}

    def _scale(self, block: Block) -> Scale:
        return self.history.scale(block.instance).with_wider_cutoff(k.WIDER_CUTOFF)

    def losses(self, configuration: Configuration) -> dict[Block, float]:
        if len(self._priced) > 20_000:
            self._priced.clear()
        losses = {}
        # History keeps one scale until a run changes it, so that one dates a price. A widened one is new each time.
        for block, outcome in self.history.covered(configuration, self.horizon).items():
            scale, key = self.history.scale(block.instance), (configuration, block)
            if key not in self._priced or self._priced[key][0] is not scale:
                self._priced[key] = (scale, self.loss(block, outcome))
            losses[block] = self._priced[key][1]
        return losses

    def loss(self, block: Block, outcome: Outcome) -> float:
        return self._objective.loss_by(self._charged_until, outcome.until(self.horizon), self._scale(block))

    def _cushion(self, losses: Mapping[Block, float]) -> float:
        if not losses:
            return 0.0
        timer = self._objective.loss_by(TIMER_NOISE, Outcome.NOTHING, self._scale(next(iter(losses))))
        return k.CUSHION * statistics.fmean(losses.values()) + max(timer, 1e-9)

    def _excess(self, ours: Mapping[Block, float], theirs: Mapping[Block, float]) -> list[float]:
        cushion = self._cushion(theirs)
        return [math.log((loss + cushion) / (theirs[block] + cushion)) for block, loss in ours.items()]

    def duel(self, challenger: Configuration, leader: Configuration, only: Sequence[Block] | None = None) -> Duel:
        ours, theirs = self.losses(challenger), self.losses(leader)
        common = [block for block in ours if block in theirs and (only is None or block in only)]
        excess = self._excess({block: ours[block] for block in common}, theirs)
        is_close = bool(common) and abs(statistics.fmean(excess)) <= k.TIE
        is_tie = is_close and all(self._same_course(challenger, leader, block) for block in common)
        return Duel(excess, is_tie, k.PRICE_OF_A_SETTING * (len(challenger.settings) - len(leader.settings)))

    def standings(self, among: Iterable[Configuration], leader: Configuration) -> dict[Configuration, float]:
        """Mean log ratios, the best first. Unlike in a duel, a stopped run counts, as if it had found nothing more."""
        theirs, means = self.losses(leader), {}
        for each in among:
            ours = {block: self.loss(block, run) for block, run in self.history.runs[each].items() if block in theirs}
            if ours and not self.history.has_failed(each):
                means[each] = statistics.fmean(self._excess(ours, theirs))
        return dict(sorted(means.items(), key=lambda pair: pair[1]))

    def cap(self, leader: Configuration, block: Block, excess: float) -> Cap:
        cushion = self._cushion(theirs := self.losses(leader))
        loss = (theirs[block] + cushion) * math.exp(min(excess, 20)) - cushion
        return Cap(self._objective.name, self._scale(block), loss)

    def _same_course(self, first: Configuration, second: Configuration, block: Block) -> bool:
        """Whether both had the same values, as far as the slower one got."""
        curves = (
            until(self._objective.curve(self.history.runs[each][block]), self.horizon) for each in (first, second)
        )
        constant = self.history.referees[block.instance].constant
        pairs = zip(*curves, strict=False)
        return all(same_value(ours, theirs, constant) for (_, ours), (_, theirs) in pairs)
