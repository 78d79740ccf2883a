"""A space as TOML: the format that users edit, and the only one that loses nothing."""

import json
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from scip_anytime.errors import InputError, unknown_name
from scip_anytime.space.expression import parse_expression
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import Space

_FIELDS: dict[str, type | tuple[type, ...]] = {
    "type": str,
    "default": (bool, int, float, str),
    "values": list,
    "range": list,
    "log": bool,
    "special": list,
    "condition": str,
    "coarse": bool,
    "late": bool,
    "switch": str,
    "digits": int,
    "off": (bool, int, float, str),
    "description": str,
    "expands": dict,
}


def write_toml(space: Space) -> str:
    lines = ["# Narrow a domain, or delete a parameter to leave it at its default. Then pass this file as --space.", ""]
    for key, items in (("ordered", space.ordered), ("forbidden", [rule.text() for rule in space.forbidden])):
        if items:
            lines += [f"{key} = [", *(f"  {_literal(item)}," for item in items), "]", ""]
    for parameter in space:
        fields = parameter.as_dict()
        table = f"parameters.{_literal(fields.pop('name'))}"
        expands = fields.pop("expands", {})
        lines += [f"[{table}]", *(f"{key} = {_literal(value)}" for key, value in fields.items()), ""]
        for value, settings in expands.items():
            lines.append(f"[{table}.expands.{_literal(value)}]")
            lines += [*(f"{_literal(name)} = {_literal(setting)}" for name, setting in settings.items()), ""]
    return "\n".join(lines)


def _literal(value: object) -> str:
    """JSON's strings, numbers, booleans and arrays are also TOML's."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def read_toml(
    text: str,
    source: Path,
    adapt: Callable[[Parameter], Parameter] = lambda parameter: parameter,
    outside: Mapping[str, Any] | None = None,
) -> Space:
    """Read a space. `adapt` may refuse a parameter with a ValueError.

    `outside` has the solver's own defaults, so that a rule may mention a parameter that the user has deleted.
    """
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise InputError(f"not valid TOML: {error}", source) from None
    tables = document.get("parameters")
    if not isinstance(tables, dict) or not tables:
        raise InputError('no parameters: each is a table such as [parameters."lp/pricing"]', source)
    outside = outside or {}
    names = {*tables, *outside}
    parameters = []
    for name, fields in tables.items():
        try:
            parameters.append(adapt(_parameter(name, fields, names)))
        except (ValueError, OverflowError) as error:
            raise InputError(f"{name}: {error}", source, _line_of(name, text)) from None
    try:
        ordered, forbidden = _rules(document, names)
        rules = [parse_expression(rule, names) for rule in forbidden]
        mentioned = {name for rule in (*rules, *(p.condition for p in parameters)) if rule for name in rule.names}
        mentioned.update(name for pair in ordered for name in pair)
        space = Space(parameters, ordered, rules, implied={name: outside[name] for name in mentioned - set(tables)})
        if any(isinstance(space.defaults[name], str) for pair in ordered for name in pair):
            raise ValueError("only numbers can be ordered")
    except ValueError as error:
        raise InputError(str(error), source) from None
    return space


def _rules(document: dict[str, Any], names: Collection[str]) -> tuple[list[tuple[str, str]], list[str]]:
    sections = ("parameters", "ordered", "forbidden")
    for key in document:
        if key not in sections:
            raise ValueError(unknown_name("key", key, sections))
    ordered, forbidden = document.get("ordered", []), document.get("forbidden", [])
    if not isinstance(forbidden, list) or not all(isinstance(rule, str) for rule in forbidden):
        raise ValueError("forbidden must be a list of expressions in quotes")
    if not isinstance(ordered, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in ordered):
        raise ValueError("ordered must be a list of [smaller, larger] pairs")
    for name in (str(name) for pair in ordered for name in pair):
        if name not in names:
            raise ValueError(unknown_name("parameter", name, names))
    return [(str(smaller), str(larger)) for smaller, larger in ordered], forbidden


def _parameter(name: str, fields: Any, names: Collection[str]) -> Parameter:
    if not isinstance(fields, dict):
        raise ValueError("must be a table with a type and a default")
    for key, value in fields.items():
        if key not in _FIELDS:
            raise ValueError(unknown_name("key", key, _FIELDS))
        if not isinstance(value, _FIELDS[key]):
            raise ValueError(f"{key} cannot be {value!r}")
    kind: Any = fields.get("type", "").lower()
    is_number = kind in ("integer", "real")
    for key in ("type", "default", *(["range"] if is_number else [] if kind == "bool" else ["values"])):
        if key not in fields:
            raise ValueError(f"{key} is missing")
    bounds = fields.get("range", [0, 0])
    if len(bounds) != 2 or not all(type(bound) in (int, float) for bound in bounds):
        raise ValueError("range must be [low, high]")
    values = [False, True] if kind == "bool" else fields.get("special", []) if is_number else fields["values"]
    expands = fields.get("expands", {})
    if not all(isinstance(settings, dict) for settings in expands.values()):
        raise ValueError("expands must hold a table of settings for each value")
    for value in (*values, *(value for settings in expands.values() for value in settings.values())):
        if not isinstance(value, _FIELDS["default"]):
            raise ValueError(f"{value!r} cannot be a value")
    if expands.get(str(fields["default"])):
        raise ValueError("the default of a choice must expand to nothing")
    return Parameter(
        name,
        kind,
        fields["default"],
        tuple(values),
        bounds[0],
        bounds[1],
        fields.get("log", False),
        parse_expression(fields["condition"], names) if "condition" in fields else None,
        fields.get("description", ""),
        fields.get("coarse", False),
        fields.get("late", False),
        {value: expands[str(value)] for value in values if str(value) in expands} or _nothing(expands, fields),
        fields.get("switch"),
        fields.get("digits"),
        fields.get("off"),
    )


def _nothing(expands: dict[str, Any], fields: dict[str, Any]) -> dict[Any, Any]:
    """A choice narrowed to its default is still a choice, not a parameter of the solver."""
    return {fields["default"]: {}} if expands else {}


def _line_of(name: str, text: str) -> int | None:
    found = re.search(rf"""^\s*?\[\s*parameters\s*\.\s*["']?{re.escape(name)}["']?\s*[].]""", text, re.MULTILINE)
    return text.count("\n", 0, found.end()) + 1 if found else None
