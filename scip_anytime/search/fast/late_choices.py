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
_TRIALS_SHARE, _FEWEST_TRIALS = 0.08, 1


class LateScout(Scout):
    """The scout of the middle rung, which settles the late choices before it does anything else.

    It takes the leader of the short runs without its late choices. Then it tries them in the order in which the
    space lists them, which is the solver's own ranking, and last those that the short runs favour.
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
        yield {**self._short.leader.assigned, **self.choices(arena.leader)}
        while arena.challenges:
            yield None
        affordable = _TRIALS_SHARE * budget.runs_left(arena.yardstick.horizon) / arena.most_blocks
        for choices in itertools.islice(self._by_rank(), 1 + max(int(affordable), _FEWEST_TRIALS)):
            yield {**arena.leader.assigned, **choices}
        yield {**arena.leader.assigned, **self.choices(self._short.leader)}
        while arena.challenges:
            yield None

    def _by_rank(self) -> Iterator[Settings]:
        """All combinations, by the sum of their places in the lists."""
        level = [(0,) * len(self._late)]
        while level:
            for places in level:
                yield {late.name: late.values[place] for late, place in zip(self._late, places, strict=True)}
            further = (
                (*places[:index], places[index] + 1, *places[index + 1 :])
                for places in level
                for index, late in enumerate(self._late)
                if places[index] + 1 < len(late.values)
            )
            level = list(dict.fromkeys(further))
