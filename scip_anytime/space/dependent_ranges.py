"""irace's ranges whose ends depend on other parameters, as the widest such range and a rule against the rest."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

from scip_anytime.space.expression import Expression
from scip_anytime.space.parameter import Parameter

_MOST_PARENTS = 5


def widest_range(low: Expression, high: Expression, parents: Mapping[str, Parameter]) -> tuple[float, float]:
    if len(names := sorted(low.names | high.names)) > _MOST_PARENTS:
        raise ValueError(f"a range may depend on {_MOST_PARENTS} parameters at most")
    cases = [dict(zip(names, values, strict=True)) for values in itertools.product(*(parents[n].grid() for n in names))]
    lows, highs = ([number for case in cases if (number := end.number(case)) is not None] for end in (low, high))
    if not lows or not highs:
        raise ValueError("the ends of a range must be numbers")
    return min(lows), max(highs)


def confined(
    parameter: Parameter, low: Expression, high: Expression, parents: Mapping[str, Parameter]
) -> tuple[Parameter, list[Expression]]:
    """With a default that fits its parents' defaults, and active only if they are. Also the forbidden combinations."""
    defaults, condition = {name: each.default for name, each in parents.items()}, parameter.condition
    start, end = low.number(defaults), high.number(defaults)
    if start is not None and end is not None and start <= end:
        parameter = replace(parameter, default=parameter.at((parameter.position(start) + parameter.position(end)) / 2))
    for name in sorted(low.names | high.names):
        if parents[name].condition:
            is_active = Expression("!", (Expression("is.na", (Expression("name", value=name),)),))
            condition = Expression("&&", (condition, is_active)) if condition else is_active
    itself = Expression("name", value=parameter.name)
    rules = [Expression(beyond, (itself, end)) for beyond, end in (("<", low), (">", high)) if end.names]
    return replace(parameter, condition=condition), rules
