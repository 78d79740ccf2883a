"""Choices that short runs misjudge, such as the shape of the tree: what starts best often stalls."""

import itertools
from collections.abc import Iterator

from scip_anytime.search.fast.arena import Arena, Challenge
from scip_anytime.search.fast.moves import Moves
from scip_anytime.search.fast.scout import Scout
from scip_anytime.search.protocol import Problem
from scip_anytime.space.parameter import Parameter, Settings
from scip_anytime.space.space import Configuration, Space

_SHORT_RUNS_ALONE = 0.25  # of the budget
_TRIALS_SHARE, _FEWEST_TRIALS = 0.27, 2  # of the budget left, if no trial were proved or stopped early
_FULL_TRIALS, _RUNS_FOR_FULL_TRIALS = 4, 250  # so that they take about a tenth of the budget
_TRIALS_HEAD_START = 0.25  # the patience that a leader of the short runs gets at most


class LateScout(Scout):
    """The scout of the middle rung, which settles the late choices before it does anything else.

    It gives the leader of the short runs other late choices, in the order in which the space lists them, which is
    the solver's own ranking. Last it tries those that the short runs favour.
    """

    def __init__(self, problem: Problem, moves: Moves, arena: Arena, below: Arena) -> None:
        super().__init__(problem, moves, arena, below)
        self._short = below
        self._trials = self._planned_trials()
        self.has_settled = False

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
        for choices in itertools.islice(_by_rank(self._problem.space), max(int(affordable), _FEWEST_TRIALS)):
            yield {**base.assigned, **choices}
        yield base.assigned
        while arena.challenges:
            yield None


class FullLimitScout(Scout):
    """Without a middle rung, the first guesses at the full limit are the late choices that the solver ranks highest.

    They often pay only together, which a blind move seldom finds.
    """

    def __init__(self, problem: Problem, moves: Moves, arena: Arena, below: Arena) -> None:
        super().__init__(problem, moves, arena, below)
        is_affordable = problem.budget.runs_left(arena.yardstick.horizon) >= _RUNS_FOR_FULL_TRIALS
        self._trials = list(itertools.islice(_by_rank(problem.space), _FULL_TRIALS if is_affordable else 0))
        self._racing: Configuration | None = None
        self.has_won = False
        """One of those guesses has been crowned."""

    def _guess(self) -> Challenge | None:
        if self._racing in self._arena.challenges:
            return None
        while self._trials:
            # The last of them changes the most.
            self._racing = self._first_untried([{**self._arena.leader.assigned, **self._trials.pop()}])
            if self._racing:
                return Challenge(self._racing, _TRIALS_HEAD_START, is_wildcard=True, on_verdict=self._on_verdict)
        return super()._guess()

    def _on_verdict(self, won: bool) -> None:
        self.has_won |= won


def late_choices(space: Space, configuration: Configuration) -> Settings:
    return {late.name: configuration.assigned.get(late.name, late.default) for late in _late_parameters(space)}


def _late_parameters(space: Space) -> list[Parameter]:
    return [parameter for parameter in space if parameter.late and parameter.values]


def _by_rank(space: Space) -> Iterator[Settings]:
    """All combinations: those among the first two of each list, then among the first three, and so on."""
    lists = _late_parameters(space)
    for depth in range(max((len(late.values) for late in lists), default=0)):
        for places in itertools.product(*(range(min(depth + 1, len(late.values))) for late in lists)):
            if depth in places:
                yield {late.name: late.values[place] for late, place in zip(lists, places, strict=True)}
