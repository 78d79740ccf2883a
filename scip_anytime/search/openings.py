"""Searching for an opening, and the moment at which it hands over to the defaults."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from scip_anytime.plan import Plan, Stage
from scip_anytime.scoring.outcome import Outcome, Status, improving, until
from scip_anytime.scoring.statistics import FEWEST_BLOCKS
from scip_anytime.search.fast.constants import MOST_BLOCKS
from scip_anytime.search.fast.search import FastSearch
from scip_anytime.search.history import Block
from scip_anytime.search.protocol import Problem
from scip_anytime.space.space import DEFAULTS, Configuration

_OPENINGS_IN_THE_BUDGET = 80  # so that the test, of twice their length, takes under a third of it
_NEARLY = 1.05  # the hand-over comes as soon as the loss is so near to its least, for an opening delays the proof
_MOMENTS = 16


def longest_opening(problem: Problem) -> float:
    affordable = problem.budget.max_seconds * problem.budget.workers / _OPENINGS_IN_THE_BUDGET
    return min(affordable if math.isfinite(affordable) else 10.0, problem.history.time_limit / 2)


class OpeningSearch(FastSearch):
    """Only the opening is raced, in runs whose length depends on the budget and not on the limit."""

    def __init__(self, problem: Problem) -> None:
        longest = longest_opening(problem)
        openings = [problem.space.configuration(each.assigned) for each in problem.elites]
        super().__init__(replace(problem, elites=openings, longest_cutoff_time=longest, ends_at_optimum=False))
        wholes = (Plan(tuple(s for s in e.plan.stages if s.is_whole)) for e in problem.elites)
        pairs = list(zip(openings, wholes, strict=True))[::-1]
        self._schedules = {opening: Configuration(whole, opening.assigned) for opening, whole in pairs}
        self._evidence: object = None

    def elites(self) -> list[Configuration]:
        opening, *earlier = super().elites()
        evidence = (opening, self.cutoff_time, len(self.history.covered(opening, self.cutoff_time)))
        if evidence != self._evidence and (self.cutoff_time or opening not in self._schedules):
            self._evidence = evidence
            self._schedules[opening] = self._schedule(opening)
        return list(dict.fromkeys(self._schedules[each] for each in (opening, *earlier) if each in self._schedules))

    def _schedule(self, opening: Configuration) -> Configuration:
        if opening == DEFAULTS or not self.cutoff_time or self._proves_sooner(opening):
            return opening
        stages = (Stage(opening.settings, self._handover(opening)), Stage({}))
        return Configuration(Plan(stages), opening.assigned)

    def _proves_sooner(self, opening: Configuration) -> bool:
        """Then it is the better one to finish with, too."""
        ours, theirs = self.history.runs[opening], self.history.runs[DEFAULTS]
        pairs = [(ours[block], theirs[block]) for block in ours.keys() & theirs.keys()]
        wins = sum(one.status == Status.OPTIMAL and one.seconds < other.seconds for one, other in pairs)
        return wins >= FEWEST_BLOCKS and not any(o.status == Status.OPTIMAL and o.seconds < w.seconds for w, o in pairs)

    def _handover(self, opening: Configuration) -> float:
        """Estimated without new runs: a schedule's profile is the opening's, and then the defaults' shifted in time."""
        cutoff_time = self._ladder.proven[-1].cutoff_time
        moments = [float(f"{cutoff_time * step / _MOMENTS:.2g}") for step in range(1, _MOMENTS + 1)]
        losses = self._estimated_losses(opening, cutoff_time, moments)
        enough = _NEARLY * min(losses)
        return next(moment for moment, loss in zip(moments, losses, strict=True) if loss <= enough)

    def _witnesses(self, opening: Configuration, cutoff_time: float) -> Iterator[tuple[Block, Outcome]]:
        """The opening's longest runs are few or none, so those of its latest rivals also tell when progress ends."""
        rivals = [each for each in reversed(self.history.runs) if each not in (opening, DEFAULTS)]
        rivals = [each for each in rivals if not each.plan.is_schedule]
        runs = (self.history.covered(each, cutoff_time).items() for each in [opening, *rivals])
        return itertools.islice(itertools.chain.from_iterable(runs), MOST_BLOCKS)

    def _estimated_losses(self, opening: Configuration, cutoff_time: float, moments: list[float]) -> list[float]:
        history, objective = self.history, self.problem.objective.for_short_runs
        finishes: dict[str, Outcome] = {}
        for block, outcome in sorted(history.runs[DEFAULTS].items(), key=lambda pair: pair[1].seconds):
            finishes[block.instance] = outcome
        losses = [0.0] * len(moments)
        for block, outcome in self._witnesses(opening, cutoff_time):
            scale, later = history.scale(block.instance), finishes.get(block.instance, Outcome.NOTHING).profile
            for place, moment in enumerate(moments):
                points = [*until(outcome.profile, moment), *((moment + seconds, value) for seconds, value in later)]
                estimate = Outcome(Status.STOPPED, improving(points, scale.sense, history.time_limit))
                losses[place] += objective.loss_by(4 * cutoff_time, estimate, scale)
        return losses
