"""Ways to make a challenger out of what is known to be good."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from scip_anytime.search.fast.plugins import Plugins
from scip_anytime.search.protocol import Problem
from scip_anytime.space import sampling
from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import Configuration

Assigned = dict[str, Value]

_FEW_VALUES = 4
_EXOTIC_SHARE = 0.55
_ANOTHER_MOVE = 0.5
_SPREADS = (0.05, 0.2, 0.4, 0.4)


def _is_offset(dependant: Parameter, switch: Parameter) -> bool:
    """A parameter that extends the switch's name goes with it: a frequency means little without its offset."""
    return dependant.name.startswith(switch.name) and dependant.is_number and bool(dependant.values)


class Moves:
    """Each arena has its own, since it prefers the moves that have been made least there."""

    def __init__(self, problem: Problem, plugins: Plugins) -> None:
        self._space, self._rng, self._plugins = problem.space, problem.rng, plugins
        self.coarse = [parameter for parameter in self._space if parameter.coarse]
        self._made: Counter[object] = Counter()

    def note(self, parent: Configuration, child: Configuration) -> bool:
        """Count the moves that led to a challenger. Returns whether one is a coarse choice that is new here."""
        is_new = False
        for name in parent.assigned.keys() | child.assigned.keys():
            if parent.assigned.get(name) != child.assigned.get(name) and (moved := self._space.parameters.get(name)):
                move = (name, child.assigned.get(name, moved.default)) if moved.coarse else name
                is_new |= (moved.coarse or not self.coarse) and not self._made[move]
                self._made[move] += 1
        return is_new

    def forget(self) -> None:
        """A move that failed on one leader may work on the next."""
        self._made = Counter({move: math.ceil(count / 2) for move, count in self._made.items()})

    def anything(self) -> Assigned:
        return {parameter.name: sampling.anywhere(parameter, self._rng) for parameter in self._space}

    def bold(self) -> Assigned:
        """A random combination of coarse choices; in a space without any, of all parameters."""
        if not self.coarse:
            return self.anything()
        # Most values of a long list are exotic, so such a choice often stays at its default.
        return {
            choice.name: self._rng.choices(choice.values, self._freshness(choice))[0]
            for choice in self.coarse
            if choice.values and (len(choice.values) <= _FEW_VALUES or self._rng.random() < _EXOTIC_SHARE)
        }

    def shaken(self, parent: Configuration) -> Assigned:
        """The parent with about a third of its coarse choices changed; in a space without any, something new."""
        if not self.coarse:
            return self.bold()
        assigned = dict(parent.assigned)
        for choice in self.coarse:
            if self._rng.random() < 1 / 3:
                self._change(assigned, choice, assigned.get(choice.name, choice.default))
        return assigned

    def eager_moves(self) -> list[Assigned]:
        """For each plug-in with a frequency and an offset: run it as early and as often as the space allows."""
        moves = []
        for switch in self._space:
            offsets = [each for each in self._space.dependants.get(switch.name, []) if _is_offset(each, switch)]
            if offsets and switch.is_number:
                moves.append({switch.name: switch.at(0.0)} | {offset.name: offset.values[-1] for offset in offsets})
        return moves

    def _freshness(self, choice: Parameter) -> list[float]:
        return [1 / (1 + self._made[choice.name, value]) for value in choice.values]

    def mutator(
        self, parent: Configuration, donors: Sequence[Configuration], coarse_share: float
    ) -> Callable[[], Assigned]:
        """A source of neighbours of `parent`: a few moves each, since most single ones change nothing."""
        rng = self._rng
        start = {name: value for name, value in parent.assigned.items() if not self._plugins.never_seen(name)}
        values = self._space.active_values(start)
        pools, shares = [], []
        for role, share in (("coarse", coarse_share), ("switch", 0.4), ("option", 0.2)):
            members = [p for p in self._space if p.name in values and self._role(p) == role]
            weights = [self._weight(member, parent) for member in members]
            if any(weights):
                pools.append((members, weights))
                shares.append(share if self.coarse else len(members))

        def neighbour() -> Assigned:
            assigned = dict(start)
            while True:
                draw = rng.random()
                if draw < 0.08 and assigned:
                    del assigned[rng.choice(sorted(assigned))]
                elif draw < 0.2 and donors:
                    self._borrow(assigned, rng.choice(donors))
                elif pools:
                    parameter = rng.choices(*rng.choices(pools, shares)[0])[0]
                    self._change(assigned, parameter, values[parameter.name])
                if rng.random() >= _ANOTHER_MOVE:
                    return assigned

        return neighbour

    def _role(self, parameter: Parameter) -> str:
        return "coarse" if parameter.coarse else "switch" if parameter.name in self._space.dependants else "option"

    def _weight(self, parameter: Parameter, parent: Configuration) -> float:
        if parameter.coarse:
            # A choice that stands for a whole bundle of settings has the most to give.
            is_bundle = any(len(settings) > 1 for settings in parameter.expands.values())
            return (3 if is_bundle else 1) * math.sqrt(sum(self._freshness(parameter)) or 1)
        promise = self._plugins.promise(parameter.name, parent, self._role(parameter) == "switch")
        return promise / math.sqrt(1 + self._made[parameter.name])

    def _change(self, assigned: Assigned, parameter: Parameter, value: Value) -> None:
        rng = self._rng
        dependants = self._space.dependants.get(parameter.name, [])
        if parameter.coarse and not parameter.is_number and len(parameter.values) > 1:
            weights = [w**2 * (v != value) for v, w in zip(parameter.values, self._freshness(parameter), strict=True)]
            assigned[parameter.name] = rng.choices(parameter.values, weights)[0]
            return
        assigned[parameter.name] = sampling.other_than(parameter, value, 1 if dependants else rng.choice(_SPREADS), rng)
        for dependant in dependants:
            if _is_offset(dependant, parameter):
                if rng.random() < 0.8:
                    assigned[dependant.name] = dependant.values[-1]
            elif rng.random() < 0.6 / (len(dependants) if self.coarse else 1):
                assigned[dependant.name] = sampling.anywhere(dependant, rng)

    def _borrow(self, assigned: Assigned, donor: Configuration) -> None:
        """Take about half of what another good configuration does differently, a whole plug-in at a time."""
        taken: dict[str, bool] = {}
        for name in sorted(assigned.keys() | donor.assigned.keys()):
            if taken.setdefault(self._plugins.of(name) or name, self._rng.random() < 0.5):
                assigned.pop(name, None)
                if name in donor.assigned:
                    assigned[name] = donor.assigned[name]
