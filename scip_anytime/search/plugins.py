"""Which of the solver's plug-ins act on these instances, and to what use, as its statistics tell."""

from dataclasses import dataclass, field

from scip_anytime.scoring.outcome import Outcome
from scip_anytime.space.space import Configuration

WASTEFUL = 0.03  # a plug-in is worth switching off only if it takes more than this share of a run
_CONFIGURATIONS_KEPT = 1000


@dataclass
class _Uses:
    """By plug-in, over some runs."""

    runs: int = 0
    successes: dict[str, float] = field(default_factory=dict)
    shares: dict[str, float] = field(default_factory=dict)
    """Of each run's time, summed."""

    def add(self, outcome: Outcome) -> None:
        # The statistics are in wall seconds, which a busy machine stretches.
        whole = max(sum(outcome.notes.get("phases", {}).values()), outcome.seconds, 0.1)
        self.runs += 1
        for plugin, (_, successes, seconds) in outcome.notes["activity"].items():
            self.successes[plugin] = self.successes.get(plugin, 0) + successes
            self.shares[plugin] = self.shares.get(plugin, 0) + seconds / whole


class Plugins:
    """A plug-in is the prefix `family/name` of its parameters. Without statistics, every parameter counts."""

    def __init__(self) -> None:
        self._families: set[str] = set()
        self._overall = _Uses()
        self._under: dict[Configuration, _Uses] = {}

    def observe(self, configuration: Configuration, outcome: Outcome) -> None:
        if activity := outcome.notes.get("activity"):
            self._families.update(map(_family, activity))
            self._under[configuration] = own = self._under.pop(configuration, _Uses())
            own.add(outcome)
            self._overall.add(outcome)
            if len(self._under) > _CONFIGURATIONS_KEPT:
                del self._under[next(iter(self._under))]

    @staticmethod
    def prefix(name: str) -> str:
        return "/".join(name.split("/")[:2])

    def of(self, name: str) -> str | None:
        return self.prefix(name) if name.count("/") >= 2 and _family(name) in self._families else None

    def never_seen(self, name: str) -> bool:
        """Whether the parameter belongs to a plug-in that no run has called."""
        return (plugin := self.of(name)) is not None and plugin not in self._overall.shares

    def runs_under(self, name: str, configuration: Configuration) -> bool:
        return self.of(name) is None or self.of(name) in self._under.get(configuration, self._overall).shares

    def has_paid(self, name: str, configuration: Configuration) -> bool:
        return bool(self._under.get(configuration, self._overall).successes.get(self.of(name) or ""))

    def poor_value(self, configuration: Configuration) -> dict[str, float]:
        """The costly plug-ins that take over twice their family's time for each success, with their shares of a run."""
        uses, poor = self._under.get(configuration, _Uses()), {}
        for plugin in (each for each, total in uses.shares.items() if total > WASTEFUL * uses.runs):
            family = [each for each in uses.shares if _family(each) == _family(plugin)]
            successes, time = (sum(column[each] for each in family) for column in (uses.successes, uses.shares))
            if uses.shares[plugin] > 2 * uses.successes[plugin] / max(successes, 1) * time:
                poor[plugin] = uses.shares[plugin] / uses.runs
        return poor


def _family(name: str) -> str:
    return name.partition("/")[0]
