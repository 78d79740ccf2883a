"""Putting the winner's changes back to their defaults, unless they earn their place."""

import itertools
import logging
from collections.abc import Iterable, Iterator

from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.ladder import Ladder
from scip_anytime.search.fast.race import Race
from scip_anytime.search.history import Request
from scip_anytime.search.protocol import Problem, Worth
from scip_anytime.space.space import Configuration

log = logging.getLogger(__name__)

Change = tuple[str, ...]
"""The names of settings that go back together."""


class Simplifier:
    """The shortest runs price each change alone. Those that bring nothing then go back, if a race agrees."""

    def __init__(self, problem: Problem, ladder: Ladder) -> None:
        self._problem, self._plugins, self._ladder = problem, problem.history.plugins, ladder
        self._rungs, self._bottom, self._subject = ladder.proven, ladder.rungs[0], ladder.proven[-1].best_config
        changes = self._changes(self._subject)
        self._idle = list(filter(self._is_idle, changes))
        self._acting = [change for change in changes if change not in self._idle]
        # Changes to plug-ins that never ran are priced together. Those runs show which change kept its plug-in off.
        priced = filter(None, [tuple(itertools.chain(*self._idle)), *self._acting])
        self._variants = {change: variant for change in priced if (variant := self._without(self._subject, [change]))}
        log.debug("Simplifying: %d changes act, and %d seem idle", len(self._acting), len(self._idle))
        ladder.adopt(self._subject)
        self._steps = itertools.chain(self._pricing(), self._racing())

    def next_request(self) -> Request | None:
        return next(self._steps, None)

    def _changes(self, configuration: Configuration) -> list[Change]:
        """A plug-in's settings are one change, and so are those of a coarse choice."""
        group_of: dict[str, str] = {}
        for choice in self._problem.space:
            expansion = choice.expands.get(configuration.assigned.get(choice.name, choice.default), {})
            group_of |= dict.fromkeys(expansion, choice.name) if len(expansion) <= 2 else {}
        groups: dict[str, list[str]] = {}
        for name in configuration.settings:
            groups.setdefault(group_of.get(name) or self._plugins.of(name) or name.split()[0], []).append(name)
        return [tuple(names) for names in groups.values()]

    def _without(self, configuration: Configuration, changes: Iterable[Change]) -> Configuration | None:
        space, dropped = self._problem.space, set(itertools.chain(*changes))
        kept = space.as_choices({name: value for name, value in configuration.settings.items() if name not in dropped})
        return space.configuration(kept) if space.allows(kept) else None

    def _pricing(self) -> Iterator[Request]:
        history, bottom = self._problem.history, self._bottom
        affordable = self._problem.budget.runs_left(bottom.run_seconds) / 2 / (len(self._variants) + 1)
        count = int(min(max(affordable, 1), k.MOST_BLOCKS / 2))
        blocks = [*history.covered(self._subject, bottom.cutoff_time), *itertools.islice(history.blocks(), count)]
        for block in list(dict.fromkeys(blocks))[:count]:
            for each in (self._subject, *self._variants.values()):
                paired = bottom.scorer.compare(each, self._subject)
                is_settled = (
                    each != self._subject and paired.blocks >= 2 and (paired.is_tie or paired.mean > k.PRIOR_NOISE)
                )
                if not (is_settled or history.has_failed(each)) and history.should_start(
                    each, block, bottom.cutoff_time
                ):
                    yield bottom.request(each, block)

    def _racing(self) -> Iterator[None]:
        """Race the winner without a batch of its changes, on the highest rung. A batch that loses is halved."""
        judge, batches = self._rungs[-1], [[*filter(self._is_idle, self._idle), *filter(self._is_free, self._acting)]]
        while batches:
            simpler = self._without(judge.best_config, batch := batches.pop(0))
            if simpler and simpler != judge.best_config:
                judge.enter(Race(simpler, "a simpler one", is_favourite=True))
                while simpler in judge.races:
                    yield None
                if judge.best_config == simpler:
                    self._ladder.adopt(simpler)
                elif len(batch) > 1:
                    batches[:0] = [batch[: len(batch) // 2], batch[len(batch) // 2 :]]

    def _is_idle(self, change: Change) -> bool:
        return all(map(self._plugins.never_seen, change))

    def _is_free(self, change: Change) -> bool:
        """Whether short runs lose nothing without it, and nothing says that long ones would."""
        plugins, subject = self._plugins, self._subject
        if not (variant := self._variants.get(change)):
            return False
        paired = self._bottom.scorer.compare(variant, subject)
        # That a plug-in only takes time shows in the statistics, however noisy the timer.
        switched_off = {plugins.of(name) for name in change if not plugins.runs_under(name, subject)}
        saves_time = not switched_off.isdisjoint(plugins.poor_value(variant))
        if saves_time or not paired.blocks or not (paired.is_tie or paired.deficit <= 0):
            return False
        is_late = self._problem.space.differ_late(variant, subject)
        is_undecided = self._problem.objective.is_decided_late and not paired.is_tie
        may_pay_later = is_late or is_undecided or any(plugins.has_paid(name, subject) for name in change)
        return not may_pay_later or self._bottom is self._ladder.rungs[-1]

    def worths(self) -> list[Worth]:
        """What each change is worth: from the longest runs that it has two of, or else from the shortest."""
        worths = []
        for change, variant in self._variants.items():
            for rung in reversed(self._rungs):
                if (paired := rung.scorer.compare(variant, self._subject)).blocks > bool(rung.level):
                    worths.append(Worth(list(change), paired.extra_loss, paired.blocks, rung.cutoff_time))
                    break
        return worths
