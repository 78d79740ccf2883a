"""A space in the PCS format of SMAC, as ConfigSpace's `pcs_new` reads it."""

import itertools
from collections.abc import Iterator

from scip_anytime.space.expression import Expression, Value
from scip_anytime.space.parameter import Parameter, spell
from scip_anytime.space.space import Space


def write_pcs(space: Space) -> str:
    lines = [_definition(parameter) for parameter in space]
    for parameter in space:
        if parameter.condition:
            lines.append(_condition(parameter.name, parameter.condition, space))
    for rule in space.forbidden:
        if not _all_listed(rule, space):
            lines.append(f"# PCS cannot forbid: {rule.text()}")
            continue
        for case in _cases(rule, space):
            lines.append("{" + ", ".join(f"{name}={spell(value)}" for name, value in case.items()) + "}")
    lines += [f"# PCS cannot require: {smaller} <= {larger}" for smaller, larger in space.ordered]
    return "\n".join(lines) + "\n"


def _is_list(parameter: Parameter) -> bool:
    """PCS has no range with special values, so those become a list."""
    return not parameter.is_number or bool(parameter.values) or parameter.low == parameter.high


def _definition(parameter: Parameter) -> str:
    if _is_list(parameter):
        kind = "ordinal" if parameter.type == "ordinal" else "categorical"
        values = parameter.grid()
        default = parameter.default if parameter.default in values else values[0]
        return f"{parameter.name} {kind} {{{', '.join(map(spell, values))}}} [{spell(default)}]"
    default = min(max(parameter.default, parameter.low), parameter.high)
    return f"{parameter.name} {parameter.type} [{parameter.low}, {parameter.high}] [{default}]{'log' * parameter.log}"


def _all_listed(rule: Expression, space: Space) -> bool:
    return all(name in space.parameters and _is_list(space.parameters[name]) for name in rule.names)


def _cases(rule: Expression, space: Space) -> Iterator[dict[str, Value]]:
    """Every combination of listed values for which the rule holds."""
    names = sorted(rule.names)
    for values in itertools.product(*(space.parameters[name].grid() for name in names)):
        if rule.holds(case := dict(zip(names, values, strict=True))):
            yield case


def _condition(child: str, condition: Expression, space: Space) -> str:
    """PCS has no brackets: a condition must be an `or` of `and`s of tests on one listed parameter each."""
    alternatives = [[_test(each, space) for each in _split(part, "&&")] for part in _split(condition, "||")]
    if not all(map(all, alternatives)):
        return f"# PCS cannot make {child} depend on: {condition.text()}"
    return f"{child} | {' || '.join(map(' && '.join, alternatives))}"


def _split(expression: Expression, symbol: str) -> list[Expression]:
    if expression.kind != symbol or len(expression.names) == 1:
        return [expression]
    return [part for operand in expression.operands for part in _split(operand, symbol)]


def _test(expression: Expression, space: Space) -> str:
    if len(expression.names) != 1 or not _all_listed(expression, space):
        return ""
    (name,) = expression.names
    values = ", ".join(spell(case[name]) for case in _cases(expression, space))
    return f"{name} in {{{values}}}" if values else ""
