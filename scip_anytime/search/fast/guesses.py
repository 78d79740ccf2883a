"""Challengers made from a rung's leader, by a few moves each."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.forest import most_promising
from scip_anytime.search.fast.rung import Rung
from scip_anytime.search.plugins import Plugins
from scip_anytime.search.protocol import Problem
from scip_anytime.space import sampling
from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Parameter, Settings
from scip_anytime.space.space import Configuration


class Guesses:
    """Each rung has its own, since it prefers the moves that have been made least there."""

    def __init__(self, problem: Problem, plugins: Plugins, rung: Rung) -> None:
        self._space, self._rng, self._plugins, self._rung = problem.space, problem.rng, plugins, rung
        self.barred: set[tuple[str, Value]] = set()
        """Late choices that have lost in longer runs."""
        self._made: Counter[object] = Counter()
        self._leader, self._picks = rung.leader, list[Settings]()

    def bold(self) -> Settings:
        """A random mix of the coarse choices; in a space without any, of all parameters."""
        chosen = [each for each in self._space if each.coarse] or list(self._space)
        return {parameter.name: sampling.anywhere(parameter, self._rng) for parameter in chosen}

    def next(self, donors: Sequence[Configuration], is_bottom: bool) -> Configuration | None:
        """None if the space has run out."""
        rung, space = self._rung, self._space
        if self._leader != rung.leader:
            self._leader, self._picks = rung.leader, []
            self._made = Counter({move: math.ceil(count / 2) for move, count in self._made.items()})
        for assigned in self._ideas(donors, is_bottom):
            guess = space.configuration(assigned) if space.allows(assigned) else None
            if guess is not None and rung.is_untried(guess) and self.barred.isdisjoint(guess.assigned.items()):
                changed = guess.assigned.items() ^ rung.leader.assigned.items()
                self._made.update(itertools.chain(changed, dict(changed)))
                return guess
        return None

    def _ideas(self, donors: Sequence[Configuration], is_bottom: bool) -> Iterator[Settings]:
        rung, leader = self._rung, self._leader
        offs = {each.name: each.off for each in self._space if each.off is not None}
        if idle := {n: off for n, off in offs.items() if self._plugins.waste(n, leader) and not self._made[n, off]}:
            yield {**leader.assigned, **idle}
        neighbour = self._mover(donors, is_bottom)
        # Every other guess builds on what the races have shown: first on the runners-up, and later on a forest.
        is_informed = self._rng.random() < 0.5
        if is_informed and len(rung.ratings) < k.FEW_RUNS and donors:
            (donor,) = self._rng.choices(donors, [1 / (1 + place) for place in range(len(donors))])
            self._borrow(mixed := dict(leader.assigned), donor.assigned)
            yield mixed
        elif is_informed and len(rung.ratings) >= k.FEW_RUNS:
            if not self._picks:
                candidates = [neighbour() for _ in range(k.CANDIDATES)]
                self._picks = most_promising(candidates, rung.ratings, self._space, self._rng)[9::-3]
            while self._picks:
                yield self._picks.pop()
        yield from (neighbour() for _ in range(k.CANDIDATES))
        yield from (
            {each.name: sampling.anywhere(each, self._rng) for each in self._space} for _ in range(k.CANDIDATES)
        )

    def _mover(self, donors: Sequence[Configuration], is_bottom: bool) -> Callable[[], Settings]:
        rng, leader = self._rng, self._leader
        values = self._space.active_values(leader.assigned)
        pools: dict[str, dict[str, float]] = {kind: {} for kind in k.MOVE_SHARES}
        for parameter in self._space:
            kind = "coarse" if parameter.coarse else "switch" if self._is_switch(parameter) else "option"
            if parameter.name in values and (kind != "option" or self._plugins.runs_under(parameter.name, leader)):
                # Short runs cannot judge a late choice, so longer ones dwell on those.
                promise = 4 if parameter.late and not is_bottom else self._plugins.promise(parameter.name, leader)
                pools[kind][parameter.name] = promise / (1 + self._made[parameter.name] / (len(parameter.values) or 4))
        pools["revert"] = dict.fromkeys(leader.assigned, 1.0)
        pools["borrow"] = {str(index): 1 / (1 + index) for index in range(len(donors))}
        shares = [share * bool(pools[kind]) for kind, share in k.MOVE_SHARES.items()]

        def neighbour() -> Settings:
            assigned = dict(leader.assigned)
            while any(shares):
                (kind,) = rng.choices(list(pools), shares)
                (name,) = rng.choices(list(pools[kind]), list(pools[kind].values()))
                if kind == "borrow":
                    self._borrow(assigned, donors[int(name)].assigned)
                elif kind == "revert":
                    assigned.pop(name, None)
                else:
                    assigned |= self._move(self._space.parameters[name], values[name])
                if rng.random() >= k.ANOTHER_MOVE:
                    break
            return assigned

        return neighbour

    def _is_switch(self, parameter: Parameter) -> bool:
        return parameter.off is not None or parameter.name in self._space.dependants

    def _move(self, parameter: Parameter, value: Value) -> Settings:
        rng, name, dependants = self._rng, parameter.name, self._space.dependants.get(parameter.name, [])
        if parameter.coarse and not parameter.is_number and len(parameter.values) > 1:
            others = [each for each in parameter.values if each != value]
            # A list has its best bets first, and a value that stands for many settings must save much to pay.
            sizes = (len(parameter.expands.get(each, ())) for each in others)
            weights = [
                (1 + self._made[name, each]) ** -2 / (3 + place + size / 8)
                for place, (each, size) in enumerate(zip(others, sizes, strict=True))
            ]
            return {name: rng.choices(others, weights)[0]}
        # A parameter that extends a switch's name goes with it: a frequency means little without its offset.
        offsets = {each.name: each.values[-1] for each in dependants if each.name.startswith(name) and each.values}
        if offsets and parameter.is_number and not self._made[name, parameter.at(0)] and rng.random() < 0.6:
            return {name: parameter.at(0), **offsets}  # as early and as often as can be
        is_on = value != parameter.off and self._plugins.runs_under(name, self._leader)
        if parameter.off is not None and is_on and rng.random() < 0.5:
            return {name: parameter.off}
        spread = 1 if dependants else rng.choice((0.05, 0.2, 0.4, 0.4))
        fresh = {each.name: sampling.anywhere(each, rng) for each in dependants if rng.random() < 1 / len(dependants)}
        return {name: sampling.other_than(parameter, value, spread, rng), **fresh, **offsets}

    def _borrow(self, assigned: dict[str, Value], donor: Mapping[str, Value]) -> None:
        """Take about half of what another good configuration does differently, a whole plug-in at a time."""
        taken: dict[str, bool] = {}
        for name in sorted(assigned.keys() | donor.keys()):
            if taken.setdefault(self._plugins.of(name) or name, self._rng.random() < 0.5):
                assigned.pop(name, None)
                assigned |= {name: donor[name]} if name in donor else {}
