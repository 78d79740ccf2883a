"""When a challenger has won or lost. The test knows nothing of who proposed it."""

import math
from dataclasses import dataclass

from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.duel import Duel
from scip_anytime.space.space import Configuration


@dataclass
class Race:
    challenger: Configuration
    name: str
    """For the log: why it races."""
    is_favourite: bool = False
    """Its claim is as good as the leader's: a start at its first try, the leader below, a leaner or simpler one."""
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

    def room(self, race: Race, duel: Duel) -> float:
        """By what log ratio the challenger may lose the next block, and still be in the race."""
        return -self._lines(race, duel.blocks + 1)[0] * self._noise - duel.deficit - duel.price

    def verdict(self, race: Race, duel: Duel, leaders_blocks: int) -> bool | None:
        if duel.is_tie and duel.blocks > race.is_favourite:
            # A guess gains nothing by a tie: the settings that it drops may pay after the horizon.
            is_won = race.is_favourite and duel.price < 0
            is_lost = not is_won
        else:
            lead, (lost, won) = -duel.deficit / self._noise, self._lines(race, duel.blocks)
            is_lost, is_won = duel.blocks > 0 and lead <= lost, lead >= won
        if is_lost:
            return False
        # Many a change alters only some runs, and a winner needs the leader's blocks anyway, to lead.
        return True if is_won and duel.blocks >= min(max(leaders_blocks, 2), self.most_blocks) else None

    def learn(self, duel: Duel) -> None:
        if duel.blocks and not duel.is_tie:
            self._squares += math.fsum((each - duel.mean) ** 2 for each in duel.excess)
            self._freedom += duel.blocks - 1
