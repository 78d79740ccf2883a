"""Putting the winner's changes back to their defaults, as long as the result holds."""

import functools
import itertools
from collections.abc import Iterable

from scip_anytime.search.fast.arena import Arena, Challenge
from scip_anytime.search.fast.duel import Duel, Yardstick
from scip_anytime.search.fast.plugins import Plugins
from scip_anytime.search.history import Request
from scip_anytime.search.protocol import Problem, Worth
from scip_anytime.space.space import Configuration

Change = tuple[str, ...]
"""The names of settings that go back together."""

# Shares of the loss that simplicity is worth: for any step, for each setting that it removes, and at most.
_TOLERANCE, _TOLERANCE_A_SETTING, _MOST_TOLERANCE = 0.03, 0.004, 0.1
_PROBES_SHARE = 0.35
_WORTH_KEEPING = 0.15


class Simplifier:
    """First short probes price each change alone. Then the cheapest go back, in batches that race at the full limit."""

    def __init__(
        self, problem: Problem, plugins: Plugins, arena: Arena, short: Yardstick, keeps_late_choices: bool
    ) -> None:
        self._problem, self._plugins, self._arena, self._short = problem, plugins, arena, short
        self._history = problem.history
        self._subject = arena.leader
        settled = self._late_settings() if keeps_late_choices else set()
        changes = [change for change in self._changes() if settled.isdisjoint(change)]
        idle = [change for change in changes if all(map(plugins.never_seen, change))]
        self._variants = {
            change: variant
            for change in changes
            if change not in idle and (variant := self._without(self._subject, [change])) is not None
        }
        affordable = _PROBES_SHARE * problem.budget.runs_left(min(short.horizon, self._history.run_seconds))
        count = int(min(max(affordable / (len(self._variants) + 1), 1), 10))
        known = self._history.covered(self._subject, short.horizon)
        blocks = list(
            itertools.islice(dict.fromkeys([*known, *itertools.islice(self._history.blocks(), count)]), count)
        )
        self._probes = [(each, block) for block in blocks for each in (self._subject, *self._variants.values())][::-1]
        self._idle = idle
        self._batches: list[list[Change]] | None = None
        self._racing = False
        self._at_full_limit: dict[Change, Duel] = {}

    @property
    def finished(self) -> bool:
        return self._batches == [] and not self._racing

    def _late_settings(self) -> set[str]:
        late = (choice for choice in self._problem.space if choice.late)
        return {name for choice in late for name in itertools.chain([choice.name], *choice.expands.values())}

    def _changes(self) -> list[Change]:
        """A plug-in's settings are one change, and so are those of a coarse choice in its short form."""
        group_of: dict[str, str] = {}
        for choice in self._problem.space:
            expansion = choice.expands.get(self._subject.assigned.get(choice.name, choice.default), {})
            group_of |= dict.fromkeys(expansion, choice.name) if len(expansion) <= 2 else {}
        groups: dict[str, list[str]] = {}
        for name, _ in self._subject.settings:
            groups.setdefault(group_of.get(name) or self._plugins.of(name) or name, []).append(name)
        return [tuple(names) for names in groups.values()]

    def _without(self, configuration: Configuration, changes: Iterable[Change]) -> Configuration | None:
        space = self._problem.space
        dropped = set(itertools.chain(*changes))
        kept = {name: value for name, value in configuration.settings if name not in dropped}
        for choice in space:
            value = configuration.assigned.get(choice.name, choice.default)
            if (expansion := choice.expands.get(value)) and expansion.items() <= kept.items():
                kept[choice.name] = value  # conditions may depend on it
        return space.configuration(kept) if space.allows(kept) else None

    def next_request(self) -> Request | None:
        """A probe. After those, it enters its challengers in the arena, whose runs they are."""
        short = self._short
        while self._probes:
            variant, block = self._probes.pop()
            if not self._history.should_start(variant, block, short.horizon):
                continue
            duel = Duel.between(variant, self._subject, short)
            is_settled = variant != self._subject and duel.blocks >= 2 and (duel.same_course or duel.mean > 1)
            if not (is_settled or self._history.has_failed(variant)):
                return Request(variant, block, None if short.is_full else short.horizon)
        if self._batches is None:
            self._batches = self._first_batches()
        while self._batches and not self._racing:
            self._race(self._batches.pop(0))
        return None

    def _first_batches(self) -> list[list[Change]]:
        duels = {
            change: Duel.between(variant, self._subject, self._short) for change, variant in self._variants.items()
        }
        cheapest = sorted((change for change in duels if duels[change].blocks), key=lambda change: duels[change].mean)
        silent = [change for change in cheapest if duels[change].same_course]
        slight = [change for change in cheapest if change not in silent and duels[change].mean < _TOLERANCE]
        doubtful = [
            change for change in cheapest if change not in silent + slight and duels[change].mean < _WORTH_KEEPING
        ]
        # What a short run does not feel, a long one may. With little time, only the idle plug-ins are a safe bet.
        is_short_of_time = self._problem.budget.runs_left(self._history.run_seconds) < 12
        first = (self._idle, silent, slight) if is_short_of_time else (self._idle + silent + slight,)
        return [batch for batch in (*first, *([change] for change in doubtful)) if batch]

    def _race(self, batch: list[Change]) -> None:
        arena = self._arena
        simpler = self._without(arena.leader, batch)
        if simpler is None or simpler == arena.leader:
            return
        affordable = self._problem.budget.runs_left(self._history.run_seconds)
        blocks = int(min(max(affordable / 4, 2), arena.most_blocks))
        self._racing = True
        on_verdict = functools.partial(self._on_verdict, batch, simpler, arena.leader)
        tolerance = min(_TOLERANCE + _TOLERANCE_A_SETTING * sum(map(len, batch)), _MOST_TOLERANCE)
        arena.enter(Challenge(simpler, tolerance=tolerance, blocks=blocks, on_verdict=on_verdict))

    def _on_verdict(self, batch: list[Change], simpler: Configuration, leader: Configuration, won: bool) -> None:
        self._racing = False
        assert self._batches is not None
        if len(batch) == 1:
            self._at_full_limit[batch[0]] = Duel.between(simpler, leader, self._arena.yardstick)
        elif not won:
            idle = [change for change in batch if change in self._idle]
            middle = len(idle) + (len(batch) - len(idle)) // 2 if len(idle) < len(batch) else len(batch) // 2
            self._batches[:0] = [batch[:middle], batch[middle:]]

    def worths(self) -> list[Worth]:
        """For each change that was priced: by what share the loss rises without it, in runs of what length."""
        worths = []
        for change, variant in self._variants.items():
            duel, seconds = Duel.between(variant, self._subject, self._short), self._short.horizon
            if (full := self._at_full_limit.get(change)) and full.blocks >= max(duel.blocks, 2):
                duel, seconds = full, self._history.time_limit
            if duel.blocks:
                worths.append(Worth(list(change), duel.mean, duel.blocks, seconds))
        return worths
