"""New candidates for a race: at first from the whole space, then ever closer around the elites."""

from collections.abc import Sequence

from scip_anytime.search.protocol import Problem
from scip_anytime.space import sampling
from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import DEFAULTS, Configuration

# irace draws every parameter anew. With hundreds of them and few runs, such a candidate is noise, so we draw about
# this many, beside the coarse choices. A space with no more parameters than this is sampled as irace does.
_PARAMETERS_DRAWN = 12
_ALL_DRAWN_UP_TO = 30
_WIDEST = 0.5
_ATTEMPTS = 100


class Sampler:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        size = len(problem.space)
        self._share_drawn = 1.0 if size <= _ALL_DRAWN_UP_TO else _PARAMETERS_DRAWN / size
        self._dimensions = max(size * self._share_drawn, 1)
        self.spread = _WIDEST

    def sample(self, count: int, elites: Sequence[Configuration]) -> list[Configuration]:
        """Up to `count` configurations that have never run. Fewer only if the space has run out."""
        if elites:
            self.spread *= (1 / max(count, 2)) ** (1 / self._dimensions)
        found: dict[Configuration, None] = {}
        repeats = 0
        while len(found) < count and repeats < _ATTEMPTS:
            candidate = self._draw(elites if repeats < _ATTEMPTS / 2 else ())
            if candidate is not None and candidate not in found and self._problem.history.is_new(candidate):
                found[candidate], repeats = None, 0
                continue
            repeats += 1
            if repeats % 3 == 0 and self.spread < _WIDEST:
                # A soft restart: the search has converged so far that it repeats itself.
                self.spread = min(self.spread * 2, _WIDEST)
        return list(found)

    def _draw(self, elites: Sequence[Configuration]) -> Configuration | None:
        space, rng = self._problem.space, self._problem.rng
        parent = rng.choices(elites, range(len(elites), 0, -1))[0] if elites else DEFAULTS
        inherited = space.active_values(parent.assigned) if elites else {}
        assigned = dict(parent.assigned)
        for parameter in space:
            if parameter.coarse or rng.random() < self._share_drawn:
                assigned[parameter.name] = self._value(parameter, inherited.get(parameter.name))
        return space.configuration(assigned) if space.allows(assigned) else None

    def _value(self, parameter: Parameter, inherited: Value | None) -> Value:
        rng = self._problem.rng
        if inherited is None:
            return sampling.anywhere(parameter, rng)
        has_scale = parameter.type == "ordinal" or parameter.on_scale(inherited)
        if has_scale or rng.random() < self.spread:
            return sampling.near(parameter, inherited, self.spread, rng)
        return inherited
