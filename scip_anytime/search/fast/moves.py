"""Changes to a configuration: plug-ins off, late choices, and random ones."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from scip_anytime.search.fast import constants as k
from scip_anytime.search.protocol import Problem
from scip_anytime.space import sampling
from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Parameter, Settings
from scip_anytime.space.space import Configuration

Move = Mapping[str, Value | None]
"""None takes a setting back."""


class Moves:
    def __init__(self, problem: Problem) -> None:
        self._space, self._rng, self._plugins = problem.space, problem.rng, problem.history.plugins
        self._switches = {self._plugins.prefix(each.name): each for each in self._space if each.off is not None}
        self._drawn: Counter[str] = Counter()

    def applied(self, move: Move, configuration: Configuration) -> Configuration | None:
        assigned = {name: value for name, value in {**configuration.assigned, **move}.items() if value is not None}
        return self._space.configuration(assigned) if self._space.allows(assigned) else None

    def off(self, plugins: Iterable[str]) -> Move:
        """For those that have a switch."""
        return {switch.name: switch.off for each in plugins if (switch := self._switches.get(each))}

    def late(self) -> Iterator[Move]:
        """The best bets among the late choices, which a list has first."""
        for place in range(k.BEST_BETS):
            yield from ({name: each.values[place]} for name, each in self._space.late.items() if each.values[place:])

    def bold(self) -> Move:
        """A random mix of the coarse choices; in a space without any, of all parameters."""
        chosen = [each for each in self._space if each.coarse] or list(self._space)
        return {parameter.name: sampling.anywhere(parameter, self._rng) for parameter in chosen}

    def random(self, leader: Configuration) -> Move:
        """Coarse choices, switches and options are equally likely. Within each, those that were drawn least."""
        values, kinds = self._space.active_values(leader.assigned), dict[str, list[Parameter]]()
        for each in self._space:
            kind = "coarse" if each.coarse else "switch" if each.name in self._space.dependants else "option"
            if each.name in values and (kind != "option" or self._plugins.runs_under(each.name, leader)):
                kinds.setdefault(kind, []).append(each)
        move: dict[str, Value] = {}
        while kinds and (not move or self._rng.random() < k.ANOTHER_MOVE):
            pool = self._rng.choice(list(kinds.values()))
            (parameter,) = self._rng.choices(pool, [1 / (1 + self._drawn[each.name]) for each in pool])
            self._drawn[parameter.name] += 1
            move |= self._changed(parameter, values[parameter.name])
        return move

    def _changed(self, parameter: Parameter, value: Value) -> Settings:
        rng, dependants = self._rng, self._space.dependants.get(parameter.name, [])
        fresh = {each.name: sampling.anywhere(each, rng) for each in dependants if rng.random() < 1 / len(dependants)}
        spread = 1 if dependants else rng.choice(k.SPREADS)
        return {parameter.name: sampling.other_than(parameter, value, spread, rng), **fresh}
