"""Putting the winner's changes back to their defaults, unless they earn their place."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence

from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.duel import Duel
from scip_anytime.search.fast.rung import Race, Rung
from scip_anytime.search.history import Request
from scip_anytime.search.plugins import Plugins
from scip_anytime.search.protocol import Problem, Worth
from scip_anytime.space.space import Configuration

Change = tuple[str, ...]
"""The names of settings that go back together."""


class Simplifier:
    """The shortest runs price each change alone. The cheapest then go back in batches, which race the winner."""

    def __init__(self, problem: Problem, plugins: Plugins, rungs: Sequence[Rung], subject: Configuration) -> None:
        self._problem, self._plugins, self._rungs = problem, plugins, rungs
        self._subject = subject
        late = (each for each in problem.space if each.late)
        self._late_names = {name for each in late for name in itertools.chain([each.name], *each.expands.values())}
        bottom = self._bottom = rungs[0]
        affordable = (
            each for each in rungs[::-1] if problem.budget.runs_left(each.run_seconds) >= 4 * k.RUNS_IN_A_RACE
        )
        self._judge = next(affordable, bottom)
        self._crown(subject)
        changes = self._changes()
        self._idle = [change for change in changes if all(map(plugins.never_seen, change))]
        variants = ((change, self._without(subject, [change])) for change in changes if change not in self._idle)
        self._variants = {change: variant for change, variant in variants if variant is not None}
        count = int(
            min(max(problem.budget.runs_left(bottom.run_seconds) / 2 / (len(self._variants) + 1), 1), k.MOST_BLOCKS / 2)
        )
        known = problem.history.covered(subject, bottom.horizon)
        blocks = list(dict.fromkeys([*known, *itertools.islice(problem.history.blocks(), count)]))[:count]
        self._probes = [(each, block) for block in blocks for each in (subject, *self._variants.values())][::-1]
        self._batches: list[list[Change]] | None = None
        self._is_racing = False

    @property
    def is_finished(self) -> bool:
        return self._batches == [] and not self._is_racing

    def _crown(self, winner: Configuration) -> None:
        for rung in self._rungs:
            rung.adopt(winner)

    def _changes(self) -> list[Change]:
        """A plug-in's settings are one change, and so are those of a coarse choice."""
        group_of: dict[str, str] = {}
        for choice in self._problem.space:
            expansion = choice.expands.get(self._subject.assigned.get(choice.name, choice.default), {})
            group_of |= dict.fromkeys(expansion, choice.name) if len(expansion) <= 2 else {}
        groups: dict[str, list[str]] = {}
        for name, _ in self._subject.settings:
            groups.setdefault(group_of.get(name) or self._plugins.of(name) or name.split()[0], []).append(name)
        return [tuple(names) for names in groups.values()]

    def _without(self, configuration: Configuration, changes: Iterable[Change]) -> Configuration | None:
        space, dropped = self._problem.space, set(itertools.chain(*changes))
        kept = space.as_choices({name: value for name, value in configuration.settings if name not in dropped})
        return space.configuration(kept) if space.allows(kept) else None

    def _short_duel(self, variant: Configuration) -> Duel:
        return self._bottom.yardstick.duel(variant, self._subject)

    def next_request(self) -> Request | None:
        """A probe. After those, it enters its challengers on a rung, whose runs they are."""
        history = self._problem.history
        while self._probes:
            variant, block = self._probes.pop()
            duel = self._short_duel(variant)
            is_settled = variant != self._subject and duel.blocks >= 2 and (duel.is_tie or duel.mean > k.PRIOR_NOISE)
            if not (is_settled or history.has_failed(variant)) and history.should_start(
                variant, block, self._bottom.horizon
            ):
                return self._bottom.request(variant, block)
        if self._batches is None:
            self._batches = self._first_batches()
        while self._batches and not self._is_racing:
            batch = self._batches.pop(0)
            simpler = self._without(self._judge.leader, batch)
            if simpler is not None and simpler != self._judge.leader:
                self._is_racing = True
                self._judge.enter(Race(simpler, True, on_verdict=functools.partial(self._on_verdict, batch)))
        return None

    def _first_batches(self) -> list[list[Change]]:
        if self._idle and (lean := self._without(self._subject, self._idle)) is not None:
            self._crown(lean)  # no run has called these plug-ins, so nothing can change
        duels = {change: duel for change, each in self._variants.items() if (duel := self._short_duel(each)).blocks}
        cheapest = sorted(duels, key=lambda change: duels[change].deficit / duels[change].blocks)
        cheap = [each for each in cheapest if duels[each].mean < k.PRIOR_NOISE / 3 and not self._saves_time(each)]
        early = [change for change in cheap if not self._may_pay_later(change, duels[change])]
        free = [change for change in early if duels[change].is_tie or duels[change].deficit <= 0]
        doubtful = cheap if self._judge is self._rungs[-1] else early
        return [free, *([change] for change in doubtful if change not in free)]

    def _saves_time(self, change: Change) -> bool:
        """Whether it switches off a plug-in that only takes time. The statistics show that, however noisy the timer."""
        plugins, variant = self._plugins, self._variants[change]
        return any(plugins.waste(name, variant) and not plugins.runs_under(name, self._subject) for name in change)

    def _may_pay_later(self, change: Change, duel: Duel) -> bool:
        """Then only the longest runs may take it back."""
        has_paid = any(self._plugins.has_paid(name, self._subject) for name in change)
        is_undecided = self._problem.objective.is_decided_late and not duel.is_tie
        return has_paid or is_undecided or not self._late_names.isdisjoint(change)

    def _on_verdict(self, batch: list[Change], won: bool) -> None:
        self._is_racing = False
        if won:
            self._crown(self._judge.leader)
        elif len(batch) > 1 and self._batches is not None:
            self._batches[:0] = [batch[: len(batch) // 2], batch[len(batch) // 2 :]]

    def worths(self) -> list[Worth]:
        worths = []
        for change, variant in self._variants.items():
            duels = ((rung, rung.yardstick.duel(variant, self._subject)) for rung in self._rungs[::-1])
            for rung, duel in duels:
                if duel.blocks > (rung is not self._bottom):
                    worths.append(
                        Worth(list(change), (1 + k.CUSHION) * math.expm1(duel.mean), duel.blocks, rung.horizon)
                    )
                    break
        return worths
