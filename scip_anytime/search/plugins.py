"""Which of the solver's plug-ins act on these instances, and to what use, as its statistics tell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from scip_anytime.scoring.outcome import Outcome
from scip_anytime.space.space import Configuration

COSTLY = 0.03  # a plug-in that takes this share of a run is worth switching off


@dataclass
class _Use:
    successes: float = 0
    share: float = 0.0
    """Of a run's time, at most."""


class Plugins:
    """A plug-in is the prefix `family/name` of its parameters. Without statistics, every parameter counts."""

    def __init__(self) -> None:
        self._families: set[str] = set()
        self._overall: dict[str, _Use] = {}
        self._under: dict[Configuration, dict[str, _Use]] = {}

    def observe(self, configuration: Configuration, outcome: Outcome) -> None:
        activity: Mapping[str, Sequence[float]] = outcome.notes.get("activity", {})
        self._families.update(prefix.partition("/")[0] for prefix in activity)
        self._under[configuration] = own = self._under.pop(configuration, {})
        for prefix, (_, successes, seconds) in activity.items():
            for uses in (own, self._overall):
                use = uses.setdefault(prefix, _Use())
                use.successes += successes
                use.share = max(use.share, seconds / max(outcome.seconds, 0.1))
        if len(self._under) > 1000:
            del self._under[next(iter(self._under))]

    def of(self, name: str) -> str | None:
        family, *rest = name.split("/", 2)
        return f"{family}/{rest[0]}" if len(rest) == 2 and family in self._families else None

    def never_seen(self, name: str) -> bool:
        """Whether the parameter belongs to a plug-in that no run has called."""
        return (plugin := self.of(name)) is not None and plugin not in self._overall

    def _use(self, name: str, configuration: Configuration) -> _Use | None:
        return (self._under.get(configuration) or self._overall).get(self.of(name) or "")

    def runs_under(self, name: str, configuration: Configuration) -> bool:
        return self.of(name) is None or self._use(name, configuration) is not None

    def has_paid(self, name: str, configuration: Configuration) -> bool:
        use = self._use(name, configuration)
        return bool(use and use.successes)

    def waste(self, name: str, configuration: Configuration) -> float:
        """The share of time that the parameter's plug-in takes, if that is much and it has nothing to show for it."""
        use = self._use(name, configuration)
        return use.share if use and use.share > COSTLY and not use.successes else 0.0

    def poor_value(self, configuration: Configuration) -> dict[str, float]:
        """The costly plug-ins that take over twice their family's time for each success, with their shares of a run."""
        uses, poor = self._under.get(configuration, {}), dict[str, float]()
        for plugin, use in uses.items():
            family = [each for name, each in uses.items() if name.startswith(plugin.partition("/")[0] + "/")]
            fair = use.successes / max(sum(each.successes for each in family), 1) * sum(each.share for each in family)
            poor |= {plugin: use.share} if use.share > max(COSTLY, 2 * fair) else {}
        return poor

    def promise(self, name: str, parent: Configuration) -> float:
        """How likely a change to this parameter is to matter, as a weight."""
        if self.of(name) is None:
            return 1.0
        overall, own = self._overall.get(self.of(name) or ""), self._use(name, parent)
        return 0.3 if overall is None else 1 + 2 * bool(overall.successes) + 2 * bool(own and own.share > COSTLY)
