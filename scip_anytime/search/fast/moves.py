"""Ways to make a challenger out of what is known to be good."""

from collections.abc import Callable, Sequence

from scip_anytime.search import sampling
from scip_anytime.search.fast.plugins import Plugins
from scip_anytime.search.protocol import Problem
from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import Configuration

Assigned = dict[str, Value]

_FEW_VALUES = 4
_ANOTHER_MOVE = 0.55
_SPREADS = (0.05, 0.2, 0.4, 0.4)


class Moves:
    def __init__(self, problem: Problem, plugins: Plugins) -> None:
        self._space, self._rng, self._plugins = problem.space, problem.rng, plugins
        self.coarse = [parameter for parameter in self._space if parameter.coarse]

    def bold(self) -> Assigned:
        """A random combination of coarse choices; in a space without any, of all parameters."""
        # Most values of a long list are exotic, so such a choice often stays at its default.
        return {
            parameter.name: sampling.anywhere(parameter, self._rng)
            for parameter in self.coarse or self._space
            if not parameter.coarse or len(parameter.values) <= _FEW_VALUES or self._rng.random() < 0.6
        }

    def mutator(
        self, parent: Configuration, donors: Sequence[Configuration], coarse_share: float
    ) -> Callable[[], Assigned]:
        """A source of neighbours of `parent`: a few moves each, since most single ones change nothing."""
        rng, space = self._rng, self._space
        values = space.active_values(parent.assigned)
        pools: list[tuple[list[Parameter], list[float]]] = []
        shares = []
        for share, wanted in ((coarse_share, "coarse"), (0.4, "switch"), (0.2, "option")):
            members = [p for p in space if p.name in values and self._role(p) == wanted]
            weights = [self._plugins.promise(p.name, parent, wanted == "switch") for p in members]
            if any(weights):
                pools.append((members, weights))
                shares.append(share if self.coarse else len(members))

        def neighbour() -> Assigned:
            assigned = dict(parent.assigned)
            while True:
                draw = rng.random()
                if draw < 0.1 and assigned:
                    del assigned[rng.choice(sorted(assigned))]
                elif draw < 0.25 and donors:
                    self._borrow(assigned, rng.choice(donors))
                elif pools:
                    parameter = rng.choices(*rng.choices(pools, shares)[0])[0]
                    self._change(assigned, parameter, values[parameter.name])
                if rng.random() >= _ANOTHER_MOVE:
                    return assigned

        return neighbour

    def _role(self, parameter: Parameter) -> str:
        return "coarse" if parameter.coarse else "switch" if parameter.name in self._space.dependants else "option"

    def _change(self, assigned: Assigned, parameter: Parameter, value: Value) -> None:
        rng = self._rng
        dependants = self._space.dependants.get(parameter.name, [])
        spread = 1.0 if dependants else rng.choice(_SPREADS)
        assigned[parameter.name] = sampling.other_than(parameter, value, spread, rng)
        for dependant in dependants:
            # A parameter that extends the switch's name goes with it: a frequency means little without its offset.
            if dependant.name.startswith(parameter.name) and dependant.values and rng.random() < 0.7:
                assigned[dependant.name] = dependant.values[-1]
            elif not self.coarse and rng.random() < 0.5:
                assigned[dependant.name] = sampling.anywhere(dependant, rng)

    def _borrow(self, assigned: Assigned, donor: Configuration) -> None:
        """Take about half of what another good configuration does differently, a whole plug-in at a time."""
        taken: dict[str, bool] = {}
        for name in sorted(assigned.keys() | donor.assigned.keys()):
            if taken.setdefault(self._plugins.of(name) or name, self._rng.random() < 0.5):
                assigned.pop(name, None)
                if name in donor.assigned:
                    assigned[name] = donor.assigned[name]
