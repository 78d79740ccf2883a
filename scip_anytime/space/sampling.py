"""Drawing the value of one parameter."""

import random

from scip_anytime.plan import Value
from scip_anytime.space.parameter import Parameter

_SPECIAL_SHARE = 0.35


def anywhere(parameter: Parameter, rng: random.Random) -> Value:
    if not parameter.is_number or (parameter.values and rng.random() < _SPECIAL_SHARE):
        return rng.choice(parameter.values)
    return parameter.at(rng.random())


def near(parameter: Parameter, value: Value, spread: float, rng: random.Random) -> Value:
    """From a truncated normal around `value`, with `spread` as a share of the scale. Without a scale, from anywhere."""
    if parameter.type == "ordinal" and value in parameter.values:
        count = len(parameter.values)
        position = _truncated_normal((parameter.values.index(value) + 0.5) / count, spread, rng)
        return parameter.values[int(position * count)]
    if not parameter.on_scale(value) or (parameter.values and rng.random() < min(spread, _SPECIAL_SHARE)):
        return anywhere(parameter, rng)
    return parameter.at(_truncated_normal(parameter.position(value), spread, rng))


def other_than(parameter: Parameter, value: Value, spread: float, rng: random.Random) -> Value:
    """Like `near`, but a different value if the domain has one."""
    draws = (near(parameter, value, spread * (1 + attempt / 4), rng) for attempt in range(20))
    return next((draw for draw in draws if draw != value), value)


def _truncated_normal(centre: float, spread: float, rng: random.Random) -> float:
    while not 0 <= (position := rng.gauss(centre, spread)) < 1:
        pass
    return position
