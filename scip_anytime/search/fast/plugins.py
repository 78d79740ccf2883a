"""Which of the solver's plug-ins act on these instances, as its statistics tell."""

from collections import Counter
from collections.abc import Mapping, Sequence

from scip_anytime.scoring.outcome import Outcome
from scip_anytime.space.space import Configuration, Space

_CHANCES = 3  # configurations that have a plug-in on, and never call it, before we give up on it


class Plugins:
    """A plug-in is the prefix `family/name` of its parameters. Without statistics, every parameter counts."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._families: set[str] = set()
        self._called: set[str] = set()
        self._called_under: dict[Configuration, set[str]] = {}
        self._successes: Counter[str] = Counter()
        self._seconds: dict[str, float] = {}
        self._chances: Counter[str] = Counter()

    def observe(self, configuration: Configuration, outcome: Outcome) -> None:
        activity: Mapping[str, Sequence[float]] = outcome.notes.get("activity", {})
        if not activity:
            return
        self._families.update(prefix.partition("/")[0] for prefix in activity)
        self._called.update(activity)
        for prefix, (_, successes, seconds) in activity.items():
            self._successes[prefix] += bool(successes)
            self._seconds[prefix] = max(self._seconds.get(prefix, 0.0), seconds / max(outcome.seconds, 0.1))
        if configuration not in self._called_under:
            active = self._space.active_values(configuration.assigned)
            # A short run may end before a plug-in's turn comes, unless we have moved that turn.
            moved = {self.of(name) for name in configuration.assigned}
            on = {self.of(name) for name, p in self._space.parameters.items() if p.condition and name in active}
            self._chances.update(each for each in on if each and (each in moved or outcome.covers(outcome.seconds + 1)))
            if len(self._called_under) > 2000:
                del self._called_under[next(iter(self._called_under))]
        self._called_under[configuration] = self._called_under.pop(configuration, set()) | activity.keys()

    def of(self, name: str) -> str | None:
        family, *rest = name.split("/", 2)
        return f"{family}/{rest[0]}" if len(rest) == 2 and family in self._families else None

    def never_acts(self, name: str) -> bool:
        plugin = self.of(name)
        return plugin is not None and plugin not in self._called and self._chances[plugin] >= _CHANCES

    def never_seen(self, name: str) -> bool:
        """Whether the parameter belongs to a plug-in that no run has called."""
        return (plugin := self.of(name)) is not None and plugin not in self._called

    def promise(self, name: str, parent: Configuration, is_switch: bool) -> float:
        """How likely a change to this parameter of `parent` is to matter, as a weight."""
        plugin = self.of(name)
        if plugin is None:
            return 1.0
        if self.never_acts(name):
            return 0.0
        is_running = plugin in self._called_under.get(parent, self._called)
        if not is_switch and not is_running:
            return 0.0
        finds_solutions = self._successes[plugin] > 0
        is_costly = is_running and self._seconds.get(plugin, 0.0) > 0.05
        return 1.0 + 2 * finds_solutions + is_costly
