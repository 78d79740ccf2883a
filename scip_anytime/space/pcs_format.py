"""The PCS format of ParamILS and SMAC: read in its old form or its new, and written in the new."""

import functools
import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from scip_anytime.errors import InputError, quoted, unknown_name
from scip_anytime.files import numbered_lines, parse_number
from scip_anytime.plan import Value
from scip_anytime.space.expression import Expression
from scip_anytime.space.irace_format import IraceFile, typed_values
from scip_anytime.space.parameter import Kind, Parameter, spell
from scip_anytime.space.space import Space

_NAME = r"[^\s|{}\[\],=!<>]+"
_DEFINITION = re.compile(
    rf"""(?P<name>{_NAME})\s*(?P<kind>categorical|ordinal|integer|real)?\s*
         (?:\{{(?P<values>[^{{}}]*)\}}|\[(?P<range>[^\[\]]*)\])\s*\[(?P<default>[^\[\]]*)\]\s*(?P<flags>log|[il\s]*)""",
    re.VERBOSE | re.IGNORECASE,
)
_TEST = re.compile(rf"\s*({_NAME})\s*(?:\sin\s*\{{([^{{}}]*)\}}|(==|!=|<|>|=)\s*([^\s{{}}]+))\s*", re.IGNORECASE)


def looks_like_pcs(text: str) -> bool:
    return any(_DEFINITION.fullmatch(line.partition("#")[0].strip()) for _, line in numbered_lines(text))


def read_pcs(text: str, source: Path, as_written: bool = True) -> IraceFile:
    lines = [(number, code) for number, line in numbered_lines(text) if (code := line.partition("#")[0].strip())]
    parameters: dict[str, Parameter] = {}
    forbidden, places = [], dict[str, int]()
    for number, line in sorted(lines, key=lambda pair: not _DEFINITION.fullmatch(pair[1])):
        try:
            if definition := _DEFINITION.fullmatch(line):
                if places.setdefault(definition["name"], number) != number:
                    raise ValueError(f"the parameter {definition['name']} is defined twice")
                parameters[definition["name"]] = _parameter(definition, as_written)
            elif line.startswith("{") and line.endswith("}"):
                forbidden.append(_joined("&&", [_test(each, parameters) for each in line[1:-1].split(",")]))
            elif "|" in line:
                child, _, tests = line.partition("|")
                parameter = _known(child.strip(), parameters)
                options = [
                    _joined("&&", [_test(t, parameters) for t in each.split("&&")]) for each in tests.split("||")
                ]
                conditions = filter(None, [parameter.condition, _joined("||", options)])
                parameters[parameter.name] = replace(parameter, condition=_joined("&&", list(conditions)))
            elif line.lower() not in ("conditionals:", "forbidden:"):
                raise ValueError(f"expected a parameter, a condition or a forbidden case, not {quoted(line)}")
        except (ValueError, OverflowError) as error:
            raise InputError(str(error), source, number) from None
    if not parameters:
        raise InputError("no parameters", source)
    return IraceFile(list(parameters.values()), forbidden, places)


def _parameter(definition: re.Match[str], as_written: bool) -> Parameter:
    name, word, flags = definition["name"], (definition["kind"] or "").lower(), definition["flags"].lower()
    kind: Kind
    if definition["values"] is not None:
        items = [item.strip() for item in definition["values"].split(",")]
        values, kind = typed_values(items, as_written), "ordinal" if word == "ordinal" else "categorical"
        parameter = Parameter(name, kind, values[0], values)
    else:
        if len(ends := [parse_number(end) for end in definition["range"].split(",")]) != 2:
            raise ValueError("a range is two numbers: [low, high]")
        kind = "integer" if word == "integer" or "i" in flags else "real"
        low, high = (int(end) if kind == "integer" and end.is_integer() else end for end in ends)
        parameter = Parameter(name, kind, low, (), low, high, "l" in flags)
    return replace(parameter, default=_value(definition["default"], parameter))


def _value(text: str, parameter: Parameter) -> Value:
    if (listed := next((each for each in parameter.values if spell(each) == text.strip()), None)) is not None:
        return listed
    number = parse_number(text) if not isinstance(parameter.default, str) else None
    if number is None or number not in parameter:
        raise ValueError(f"{quoted(text.strip())} is outside the domain of {parameter.name}")
    return int(number) if parameter.type == "integer" and number.is_integer() else number


def _known(name: str, parameters: Mapping[str, Parameter]) -> Parameter:
    if name not in parameters:
        raise ValueError(unknown_name("parameter", name, parameters))
    return parameters[name]


def _test(text: str, parameters: Mapping[str, Parameter]) -> Expression:
    if (match := _TEST.fullmatch(text)) is None:
        raise ValueError(f"expected 'name in {{...}}' or a comparison, not {quoted(text.strip())}")
    parent, symbol = _known(match[1], parameters), match[3]
    name, values = (
        Expression("name", value=parent.name),
        [_value(each, parent) for each in (match[2] or match[4] or "").split(",")],
    )
    if symbol in ("<", ">") and not parent.is_number:  # an ordinal is compared by its place in the list
        place = parent.values.index(values[0])
        symbol, values = None, list(parent.values[:place] if symbol == "<" else parent.values[place + 1 :])
    if not values:
        return Expression("value", value=False)
    constants = tuple(Expression("value", value=each) for each in values)
    if symbol is None:
        return Expression("%in%", (name, Expression("c", constants)))
    return Expression("==" if symbol == "=" else symbol, (name, constants[0]))


def _joined(symbol: str, parts: list[Expression]) -> Expression:
    return functools.reduce(lambda left, right: Expression(symbol, (left, right)), parts)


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
    alternatives = [[_written_test(each, space) for each in _split(part, "&&")] for part in _split(condition, "||")]
    if not all(map(all, alternatives)):
        return f"# PCS cannot make {child} depend on: {condition.text()}"
    return f"{child} | {' || '.join(map(' && '.join, alternatives))}"


def _split(expression: Expression, symbol: str) -> list[Expression]:
    if expression.kind != symbol or len(expression.names) == 1:
        return [expression]
    return [part for operand in expression.operands for part in _split(operand, symbol)]


def _written_test(expression: Expression, space: Space) -> str:
    if len(expression.names) != 1 or not _all_listed(expression, space):
        return ""
    (name,) = expression.names
    values = ", ".join(spell(case[name]) for case in _cases(expression, space))
    return f"{name} in {{{values}}}" if values else ""
