"""A race between a challenger and the best configuration: their paired comparison, and the test that ends it."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from scip_anytime.scoring.objectives import Cap, Scale
from scip_anytime.scoring.outcome import TIMER_NOISE, Outcome, same_value, until
from scip_anytime.search.fast import constants as k
from scip_anytime.search.history import Block
from scip_anytime.search.protocol import Problem
from scip_anytime.space.space import Configuration


@dataclass(frozen=True)
class PairedComparison:
    excess: list[float]
    """On each block, the log of the challenger's loss over the best configuration's."""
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
    def extra_loss(self) -> float:
        """The challenger's, as a share of the other's."""
        return max((1 + k.SHIFT) * math.expm1(self.mean), -1.0)

    @property
    def deficit(self) -> float:
        return (self.mean + self.price) * self.blocks


class Scorer:
    """Prices runs by their first `cutoff_time` seconds."""

    def __init__(self, problem: Problem, cutoff_time: float, is_top: bool = False) -> None:
        self.history, self.cutoff_time = problem.history, cutoff_time
        self.is_full = cutoff_time >= self.history.time_limit
        self._objective = problem.objective if self.is_full else problem.objective.for_short_runs
        # The last gap counts until the next rung, lest a quick start alone win. On the top one, until the limit.
        self._charged_until = math.inf if is_top and math.isinf(problem.longest_cutoff_time) else k.STEP * cutoff_time
        self._priced: dict[tuple[Configuration, Block], tuple[object, float]] = {}

    def _scale(self, block: Block) -> Scale:
        return self.history.scale(block.instance).with_wider_cutoff(k.WIDER_CUTOFF)

    def losses(self, configuration: Configuration) -> dict[Block, float]:
        if len(self._priced) > 20_000:
            self._priced.clear()
        losses = {}
        # A run's loss is kept until its instance's scale changes, which History shows by making a new Scale object.
        for block, outcome in self.history.covered(configuration, self.cutoff_time).items():
            scale, key = self.history.scale(block.instance), (configuration, block)
            if key not in self._priced or self._priced[key][0] is not scale:
                self._priced[key] = (scale, self.loss(block, outcome))
            losses[block] = self._priced[key][1]
        return losses

    def loss(self, block: Block, outcome: Outcome) -> float:
        return self._objective.loss_by(self._charged_until, outcome.until(self.cutoff_time), self._scale(block))

    def _shift(self, losses: Mapping[Block, float]) -> float:
        if not losses:
            return 0.0
        timer = self._objective.loss_by(TIMER_NOISE, Outcome.NOTHING, self._scale(next(iter(losses))))
        return k.SHIFT * statistics.fmean(losses.values()) + max(timer, 1e-9)

    def _excess(self, ours: Mapping[Block, float], theirs: Mapping[Block, float]) -> list[float]:
        shift = self._shift(theirs)
        return [math.log((loss + shift) / (theirs[block] + shift)) for block, loss in ours.items()]

    def compare(
        self, challenger: Configuration, best_config: Configuration, only: Sequence[Block] | None = None
    ) -> PairedComparison:
        ours, theirs = self.losses(challenger), self.losses(best_config)
        common = [block for block in ours if block in theirs and (only is None or block in only)]
        excess = self._excess({block: ours[block] for block in common}, theirs)
        is_close = bool(common) and abs(statistics.fmean(excess)) <= k.TIE
        is_tie = is_close and all(self._same_course(challenger, best_config, block) for block in common)
        return PairedComparison(
            excess, is_tie, k.PRICE_OF_A_SETTING * (len(challenger.settings) - len(best_config.settings))
        )

    def excess_so_far(self, challenger: Configuration, best_config: Configuration) -> list[float]:
        """Here a stopped run of the challenger's counts, as if it had found nothing more."""
        theirs, runs = self.losses(best_config), self.history.runs[challenger]
        return self._excess({block: self.loss(block, run) for block, run in runs.items() if block in theirs}, theirs)

    def standings(self, among: Iterable[Configuration], best_config: Configuration) -> dict[Configuration, float]:
        """Mean log ratios, the best first."""
        sound = (each for each in among if not self.history.has_failed(each))
        means = {each: statistics.fmean(own) for each in sound if (own := self.excess_so_far(each, best_config))}
        return dict(sorted(means.items(), key=lambda pair: pair[1]))

    def cap(self, best_config: Configuration, block: Block, excess: float) -> Cap:
        shift = self._shift(theirs := self.losses(best_config))
        loss = (theirs[block] + shift) * math.exp(min(excess, 20)) - shift
        return Cap(self._objective.name, self._scale(block), loss)

    def _same_course(self, first: Configuration, second: Configuration, block: Block) -> bool:
        """Whether both had the same values, as far as the slower one got."""
        curves = (
            until(self._objective.curve(self.history.runs[each][block]), self.cutoff_time) for each in (first, second)
        )
        constant = self.history.referees[block.instance].constant
        pairs = zip(*curves, strict=False)
        return all(same_value(ours, theirs, constant) for (_, ours), (_, theirs) in pairs)


@dataclass
class Race:
    challenger: Configuration
    name: str
    """For the log: why it races."""
    is_favourite: bool = False
    """It is as likely to win as the best: a start at its first try, the best of shorter runs, or a simpler one."""
    was_stopped: bool = False


class TriangularTest:
    """Whitehead's: the lead is summed until it crosses one of two lines, which meet at the last block."""

    def __init__(self, runs: float) -> None:
        """The more `runs` there are to spend, the longer a race may be."""
        self.most_blocks = int(min(max(math.sqrt(runs / 2), k.RUNS_IN_A_RACE), k.MOST_BLOCKS))
        self._squares, self._freedom = k.RUNS_IN_A_RACE * k.PRIOR_NOISE**2, k.RUNS_IN_A_RACE

    @property
    def _noise(self) -> float:
        return math.sqrt(self._squares / self._freedom)

    def _lines(self, race: Race, blocks: int) -> tuple[float, float]:
        """The leads at which a race is lost and won."""
        finish = 0.0 if race.is_favourite else k.DOUBT * math.sqrt(self.most_blocks)
        way_to_go = max(1 - blocks / self.most_blocks, 0)
        return finish - way_to_go * (finish + (finish or k.PATIENCE)), finish + way_to_go * k.CLEAR_LEAD

    def room(self, race: Race, paired: PairedComparison) -> float:
        """By what log ratio the challenger may lose the next block, and still be in the race."""
        return -self._lines(race, paired.blocks + 1)[0] * self._noise - paired.deficit - paired.price

    def verdict(self, race: Race, paired: PairedComparison, best_blocks: int) -> bool | None:
        if paired.is_tie and paired.blocks > race.is_favourite:
            # A guess gains nothing by a tie: the settings that it drops may pay after the cut-off time.
            is_won = race.is_favourite and paired.price < 0
            is_lost = not is_won
        else:
            lead, (lost, won) = -paired.deficit / self._noise, self._lines(race, paired.blocks)
            is_lost, is_won = paired.blocks > 0 and lead <= lost, lead >= won
        if is_lost:
            return False
        # Many a change alters only some runs, and a winner must be run on all of the best one's blocks anyway.
        return True if is_won and paired.blocks >= min(max(best_blocks, 2), self.most_blocks) else None

    def learn(self, paired: PairedComparison) -> None:
        if paired.blocks and not paired.is_tie:
            self._squares += math.fsum((each - paired.mean) ** 2 for each in paired.excess)
            self._freedom += paired.blocks - 1
