"""Who enters a rung's races: the starts, the leader of the rung below, and guesses."""

import functools

from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.guesses import Guesses
from scip_anytime.search.fast.late_choices import LateChoices
from scip_anytime.search.fast.rung import Race, Rung
from scip_anytime.search.plugins import Plugins
from scip_anytime.search.protocol import Problem
from scip_anytime.space.space import DEFAULTS, Configuration


class Challengers:
    def __init__(self, problem: Problem, plugins: Plugins, rungs: list[Rung]) -> None:
        """`rungs` is the ladder itself, which may change."""
        self._problem, self._rungs, self._late = problem, rungs, LateChoices(problem.space)
        self._guesses = functools.cache(lambda rung: Guesses(problem, plugins, rung))
        self._plugins, self._starts = plugins, [*problem.initial, DEFAULTS, *problem.starts]
        self._unpruned = [*problem.starts, DEFAULTS]
        self._contenders = list(problem.starts)
        self._bold_starts = 0 if problem.portfolio or problem.elites else k.BOLD_STARTS
        self.is_exhausted = False
        """The bottom rung has tried the whole space."""

    @property
    def has_starts(self) -> bool:
        """Second chances count: after the opening, the bottom rung must wait until the others have caught up."""
        return bool(self._starts or self._bold_starts or self._unpruned)

    @property
    def has_unraced_starts(self) -> bool:
        return any(map(self._rungs[0].is_untried, self._starts))

    def for_the_bottom(self) -> Race | None:
        rung, space = self._rungs[0], self._problem.space
        while self._starts:
            if rung.is_untried(start := self._starts.pop(0)):
                return Race(start, is_favourite=True)
        while self._bold_starts:
            self._bold_starts -= 1
            assigned = self._guesses(rung).bold()
            if space.allows(assigned) and rung.is_untried(start := space.configuration(assigned)):
                return Race(start)
        race = self._second_chance(rung) or self._guess(rung)
        self.is_exhausted = race is None
        return race

    def _second_chance(self, rung: Rung) -> Race | None:
        """A start that spent most of its time on plug-ins of poor value races again without them."""
        space = self._problem.space
        for start in [each for each in self._unpruned if each not in rung.races]:
            self._unpruned.remove(start)
            poor = self._plugins.poor_value(start)
            offs = {
                each.name: each.off for each in space if each.off is not None and self._plugins.of(each.name) in poor
            }
            is_worth_it = sum(poor.values()) > 1 / 2 and space.allows(assigned := {**start.assigned, **offs})
            if is_worth_it and rung.is_untried(pruned := space.configuration(assigned)):
                self._contenders.append(pruned)
                return Race(pruned, is_favourite=True)
        return None

    def for_a_higher_rung(self, rung: Rung, is_closing: bool) -> Race | None:
        below = self._rungs[self._rungs.index(rung) - 1]
        if rung.is_untried(below.leader):
            return self._race(rung, below.leader, is_favourite=True)
        cautious = self._late.grafted(rung.leader, DEFAULTS)
        if rung.is_untried(cautious) and rung.yardstick.stalls(rung.leader):
            return self._race(rung, cautious, is_favourite=True)
        if is_closing or not rung.verdicts:
            return None
        # The best beginning may not last, so the starts that came close get another chance.
        if close := next(filter(rung.is_untried, below.runners_up(2, among=self._contenders)), None):
            return self._race(rung, close)
        if rung.runs_left >= k.FEW_RUNS or self.is_exhausted:
            return self._guess(rung)
        # Its few runs go to what no shorter run can judge.
        other = next(filter(rung.is_untried, self._late.alternatives(rung.leader)), None)
        return None if other is None else self._race(rung, other)

    def _guess(self, rung: Rung) -> Race | None:
        bottom = self._rungs[0]
        donors = [each.leader for each in self._rungs if each.leader != rung.leader] + bottom.runners_up(8)
        guess = self._guesses(rung).next(donors, is_bottom=rung is bottom)
        return None if guess is None else self._race(rung, guess)

    def _race(self, rung: Rung, challenger: Configuration, is_favourite: bool = False) -> Race:
        """A run that is stopped for its slow start cannot show that the leader stalls, so late choices get no cap."""
        if rung is self._rungs[0] or self._late.of(challenger) == self._late.of(rung.leader):
            return Race(challenger, is_favourite)
        on_verdict = functools.partial(self._hand_down, rung, challenger, rung.leader)
        return Race(challenger, is_favourite, is_capped=False, on_verdict=on_verdict)

    def _hand_down(self, rung: Rung, challenger: Configuration, leader: Configuration, won: bool) -> None:
        """The rungs below cannot judge late choices, so they give up the loser's."""
        winners = self._late.of(rung.leader)
        beaten = self._late.of(leader if won else challenger) - winners
        for below in self._rungs[: self._rungs.index(rung)]:
            guesses = self._guesses(below)
            guesses.barred = (guesses.barred | beaten) - winners
            if beaten & self._late.of(below.leader):
                below.adopt(self._late.grafted(below.leader, rung.leader))
