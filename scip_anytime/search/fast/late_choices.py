"""Choices such as the branching rule, whose worth shows only in long runs."""

from collections.abc import Iterator

from scip_anytime.search.fast.constants import BEST_BETS
from scip_anytime.space.expression import Value
from scip_anytime.space.space import Configuration, Space


class LateChoices:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._defaults = {each.name: each.default for each in space if each.late}

    def of(self, configuration: Configuration) -> set[tuple[str, Value]]:
        return {(name, configuration.assigned.get(name, default)) for name, default in self._defaults.items()}

    def grafted(self, configuration: Configuration, donor: Configuration) -> Configuration:
        """With the donor's late choices. Where the space forbids that, the donor itself."""
        assigned = {name: value for name, value in configuration.assigned.items() if name not in self._defaults}
        assigned |= {name: value for name, value in donor.assigned.items() if name in self._defaults}
        return self._space.configuration(assigned) if self._space.allows(assigned) else donor

    def alternatives(self, configuration: Configuration) -> Iterator[Configuration]:
        """With one late choice changed to one of its best bets, which a list has first."""
        options = (
            (place, name, value)
            for name in self._defaults
            for place, value in enumerate(self._space.parameters[name].values[:BEST_BETS])
        )
        for _, name, value in sorted(options, key=lambda option: option[0]):
            if self._space.allows(assigned := {**configuration.assigned, name: value}):
                yield self._space.configuration(assigned)
