"""Who enters a rung's races, the most promising first, and the changes that make new challengers."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from scip_anytime.plan import Settings, Value
from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.race import Race
from scip_anytime.search.fast.rung import Rung
from scip_anytime.search.protocol import Problem
from scip_anytime.space import sampling
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import DEFAULTS, Configuration

Move = Mapping[str, Value | None]
"""A value of None puts that setting back to its default."""


class Moves:
    def __init__(self, problem: Problem) -> None:
        self._space, self._rng, self._plugins = problem.space, problem.rng, problem.history.plugins
        self._switches = {self._plugins.prefix(each.name): each for each in self._space if each.off is not None}
        self._drawn: Counter[str] = Counter()

    def applied(self, move: Move, configuration: Configuration) -> Configuration | None:
        assigned = {name: value for name, value in {**configuration.assigned, **move}.items() if value is not None}
        return self._space.configuration(assigned) if self._space.allows(assigned) else None

    def off(self, plugins: Iterable[str]) -> Move:
        """The changes that switch these plug-ins off, where they have a parameter for that."""
        return {switch.name: switch.off for each in plugins if (switch := self._switches.get(each))}

    def late(self) -> Iterator[Move]:
        """The first values in each late choice's list, which are the likeliest to pay in long runs."""
        for place in range(k.BEST_BETS):
            yield from ({name: each.values[place]} for name, each in self._space.late.items() if each.values[place:])

    def bold(self) -> Move:
        """A random mix of the coarse choices; in a space without any, of all parameters."""
        chosen = [each for each in self._space if each.coarse] or list(self._space)
        return {parameter.name: sampling.anywhere(parameter, self._rng) for parameter in chosen}

    def random(self, best_config: Configuration) -> Move:
        """Coarse choices, switches and options are equally likely. Within each, those that were drawn least."""
        values, kinds = self._space.active_values(best_config.assigned), dict[str, list[Parameter]]()
        for each in self._space:
            kind = "coarse" if each.coarse else "switch" if each.name in self._space.dependants else "option"
            if each.name in values and (kind != "option" or self._plugins.runs_under(each.name, best_config)):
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


class Challengers:
    def __init__(self, problem: Problem, rung: Rung) -> None:
        self._problem, self._rung, self._moves = problem, rung, Moves(problem)
        self.starts = list(dict.fromkeys([*problem.initial, DEFAULTS, *problem.starts]))
        bold = range(0 if problem.portfolio or problem.elites or rung.level else k.BOLD_STARTS)
        self._bold = list(filter(None, (self._moves.applied(self._moves.bold(), DEFAULTS) for _ in bold)))

    def opening(self) -> Iterator[Race]:
        """The defaults seldom lead for long, so they are not made leaner ahead of the portfolio."""
        yield from self._lean_best() if self._rung.best_config != DEFAULTS else ()
        yield from self._lean_starts(self._problem.starts)
        yield from (Race(each, "a start", is_favourite=True) for each in self.starts)
        yield from self._lean_starts([DEFAULTS])
        yield from (Race(each, "a random start") for each in self._bold)

    def _lean_starts(self, starts: Iterable[Configuration]) -> Iterator[Race]:
        return self._leaner(self._rung.scorer.standings(starts, self._rung.best_config))

    def _lean_best(self) -> Iterator[Race]:
        return self._leaner({self._rung.best_config: 0.0})

    def _leaner(self, standings: Mapping[Configuration, float]) -> Iterator[Race]:
        """Starts that would be best but for the time of their wasteful plug-ins, without those plug-ins."""
        for each, standing in standings.items():
            poor = self._problem.history.plugins.poor_value(each)
            wasted = sum(share for plugin, share in poor.items() if self._moves.off([plugin]))
            if wasted > max(1 - math.exp(-standing), 0) and (lean := self._moves.applied(self._moves.off(poor), each)):
                yield Race(lean, "a leaner one", is_favourite=True)

    def promotions(self, below: Rung) -> Iterator[Race]:
        yield Race(below.best_config, "the best of shorter runs", is_favourite=True)
        ours = {name: self._rung.best_config.assigned.get(name) for name in self._problem.space.late}
        if below.best_config not in self._rung.races and (grafted := self._moves.applied(ours, below.best_config)):
            yield Race(grafted, "the best of shorter runs, with this one's late choices", is_favourite=True)

    def second_looks(self, below: Rung) -> Iterator[Race]:
        """The best beginning may not last, so the starts race again, in the order that shorter runs gave them."""
        order = below.scorer.standings(self.starts, below.best_config)
        return (Race(each, "a start") for each in order)  # it must win clearly, since it lost in shorter runs

    def late_choices(self) -> Iterator[Race]:
        return self._races("a late choice", self._moves.late())

    def guesses(self) -> Iterator[Race]:
        yield from self._lean_best()
        yield from self._races("a random move", (self._moves.random(self._rung.best_config) for _ in range(k.DRAWS)))

    def _races(self, name: str, moves: Iterable[Move]) -> Iterator[Race]:
        guesses = (self._moves.applied(move, self._rung.best_config) for move in moves)
        return (Race(guess, name) for guess in guesses if guess)
