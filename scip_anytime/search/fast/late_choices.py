"""Choices that short runs misjudge, such as the shape of the tree: what starts best often stalls."""

import itertools
from collections.abc import Iterator

from scip_anytime.search.fast.arena import Arena, Challenge
from scip_anytime.search.fast.moves import Moves
from scip_anytime.search.fast.scout import Scout
from scip_anytime.search.protocol import Problem
from scip_anytime.space.parameter import Settings
from scip_anytime.space.space import Configuration

_SHORT_RUNS_ALONE = 0.25  # of the budget
_TRIALS_SHARE, _FEWEST_TRIALS = 0.27, 2  # of the budget left, if no trial were proved or stopped early


class LateScout(Scout):
    """The scout of the middle rung, which settles the late choices before it does anything else.

    It gives the leader of the short runs other late choices, in the order in which the space lists them, which is
    the solver's own ranking. Last it tries those that the short runs favour.
    """

    def __init__(self, problem: Problem, moves: Moves, arena: Arena, below: Arena) -> None:
        super().__init__(problem, moves, arena, below)
        self._short = below
        self._late = [parameter for parameter in problem.space if parameter.late and parameter.values]
        self._trials = self._planned_trials()
        self.has_settled = False

    def choices(self, configuration: Configuration) -> Settings:
        return {late.name: configuration.assigned.get(late.name, late.default) for late in self._late}

    def next_challenge(self) -> Challenge | None:
        if self.has_settled or self.entrants:
            return super().next_challenge()
        budget, racing = self._problem.budget, self._arena.challenges
        is_too_early = budget.progress < _SHORT_RUNS_ALONE and not self._short.is_exhausted
        if is_too_early or len(racing) >= max(budget.workers, 2):
            return None
        for assigned in self._trials:
            if assigned is None:
                return None
            if trial := self._first_untried([assigned]):
                return Challenge(trial)
        self.has_settled = True
        return None

    def _planned_trials(self) -> Iterator[Settings | None]:
        """None means to wait for the races under way."""
        arena, budget = self._arena, self._problem.budget
        # Not the middle rung's leader: with the wrong late choices, even a good start may lose to the defaults.
        base = self._short.leader
        affordable = _TRIALS_SHARE * budget.runs_left(arena.yardstick.horizon) / arena.most_blocks
        for choices in itertools.islice(self._by_rank(), max(int(affordable), _FEWEST_TRIALS)):
            yield {**base.assigned, **choices}
        yield base.assigned
        while arena.challenges:
            yield None

    def _by_rank(self) -> Iterator[Settings]:
        """All combinations: those among the first two of each list, then among the first three, and so on."""
        for depth in range(max((len(late.values) for late in self._late), default=0)):
            for places in itertools.product(*(range(min(depth + 1, len(late.values))) for late in self._late)):
                if depth in places:
                    yield {late.name: late.values[place] for late, place in zip(self._late, places, strict=True)}
