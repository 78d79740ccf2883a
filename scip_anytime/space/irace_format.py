"""irace's formats: its parameter files, read and written, and its table of configurations."""

import itertools
import math
import re
import shlex
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from scip_anytime.errors import InputError, quoted, unknown_name
from scip_anytime.files import numbered_lines, parse_number
from scip_anytime.plan import Value
from scip_anytime.space.expression import Expression, parse_expression
from scip_anytime.space.parameter import Kind, Parameter, spell
from scip_anytime.space.space import Space

_MOST_PARENTS = 5
_STRING = r"""(?:"[^"]*"|'[^']*')"""
_BEFORE_COMMENT = re.compile(rf"""(?:{_STRING}|[^#"'])*+""")
_DEFINITION = re.compile(
    rf"""(?P<name>[\w.]+)\s+(?P<switch>{_STRING})\s*(?P<type>[a-z])\s*(?P<log>,\s*log)?\s*
        \((?P<domain>(?:{_STRING}|[^|"'])*?)\)\s*(?:\|(?P<condition>.*))?""",
    re.VERBOSE | re.IGNORECASE,
)
_ITEM = re.compile(rf"""{_STRING}|[^,\s"']+""")
_KINDS: dict[str, Kind] = {"c": "categorical", "o": "ordinal", "i": "integer", "r": "real"}
# irace 3 has no section for forbidden combinations, so for it we write them as comments that only we read.
_FORBIDDEN_COMMENT = "# forbidden: "
_WORDS_OF_R = frozenset(
    (
        "if",
        "else",
        "repeat",
        "while",
        "function",
        "for",
        "in",
        "next",
        "break",
        "TRUE",
        "FALSE",
        "NULL",
        "NA",
        "Inf",
        "NaN",
        "T",
        "F",
    )
)
_DIGITS = 4  # irace rounds real values to this many places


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


def irace_name(name: str) -> str:
    """A name that R takes for one."""
    plain = re.sub(r"[^A-Za-z0-9_]", ".", name)
    return plain if re.match(r"[A-Za-z]", plain) and plain not in _WORDS_OF_R else f"p.{plain}"


def _irace_names(space: Space) -> dict[str, str]:
    """Two that differ only in their punctuation stay apart."""
    names: dict[str, str] = {}
    taken = set[str]()
    for name in sorted(space.parameters, key=lambda name: irace_name(name) != name):
        options = (irace_name(name) + (f".{number}" if number > 1 else "") for number in itertools.count(1))
        taken.add(names.setdefault(name, next(each for each in options if each not in taken)))
    return names


def write_irace(space: Space) -> str:
    """For irace 4."""
    sections = [_definitions(space)]
    if rules := write_irace_forbidden(space):
        sections.append(f"[forbidden]\n{rules}")
    if digits := max((parameter.digits or 0 for parameter in space), default=0):
        sections.append(f"[global]\ndigits = {digits}\n")
    return "\n".join(sections)


def write_irace_3(space: Space) -> str:
    rules = write_irace_forbidden(space).splitlines(keepends=True)
    return _definitions(space) + "".join(_FORBIDDEN_COMMENT + rule for rule in rules)


def _definitions(space: Space) -> str:
    lines, names = ["# name  switch  type  domain  | condition"], _irace_names(space)
    for parameter in space:
        switch = f"--{parameter.name}=" if parameter.switch is None else parameter.switch
        line = f"{names[parameter.name]} {_in_quotes(switch)} {_domain(parameter)}"
        if parameter.condition and parameter.condition.names <= space.parameters.keys():
            line += f" | {_as_r(parameter.condition, space, names)}"
        lines.append(line)
    return "\n".join(lines) + "\n"


def write_irace_forbidden(space: Space) -> str:
    """The content of irace 3's `forbiddenFile`."""
    disorder = (parse_expression(f"`{a}` > `{b}` && `{b}` >= 0", space.defaults) for a, b in space.ordered)
    names = _irace_names(space)
    return "".join(_as_r(rule, space, names) + "\n" for rule in (*space.forbidden, *disorder))


def _in_quotes(text: str) -> str:
    return f"'{text}'" if '"' in text else f'"{text}"'


def _is_list(parameter: Parameter) -> bool:
    """irace has no range with special values, and none finer than its digits. Those become an ordered list."""
    bounds = (parameter.low, parameter.high)
    too_fine = any(round(bound, parameter.digits or _DIGITS) != bound for bound in bounds)
    return not parameter.is_number or bool(parameter.values) or too_fine or bounds[0] == bounds[1]


def _domain(parameter: Parameter) -> str:
    if not _is_list(parameter):
        return f"{parameter.type[0]}{',log' * parameter.log} ({parameter.low}, {parameter.high})"
    values = ", ".join(_in_quotes(value) if isinstance(value, str) else spell(value) for value in parameter.grid())
    return f"{'c' if parameter.type in ('bool', 'categorical') else 'o'} ({values})"


def _as_r(expression: Expression, space: Space, names: Mapping[str, str]) -> str:
    def typed(name: str) -> str:
        if name not in space.parameters:
            return Expression("value", value=space.defaults[name]).text()
        # irace holds every listed value as a string.
        parameter = space.parameters[name]
        if not _is_list(parameter) or isinstance(parameter.default, str):
            return names[name]
        return f"as.{'logical' if parameter.type == 'bool' else 'numeric'}({names[name]})"

    # irace evaluates them on whole columns, and warns of R's operators for single values.
    return re.sub(rf"({_STRING})|(&|\|)\2", lambda match: match[1] or match[2], expression.text(typed))


@dataclass(frozen=True)
class IraceFile:
    parameters: list[Parameter]
    """The format has no defaults: each is the first listed value, or the middle of the range."""
    forbidden: list[Expression]
    lines: dict[str, int]


def read_irace(text: str, source: Path, as_written: bool = True) -> IraceFile:
    """With `as_written`, a list with a number that we would spell otherwise, such as 3.10 or 1e5, stays text."""
    statements = list(_statements(text, source))
    names = {line.split()[0] for _, section, line in statements if section == "parameters"}
    file, digits = IraceFile([], [], {}), None
    waiting, postponed = deque(sorted(statements, key=lambda statement: statement[1] != "global")), 0
    while waiting:
        number, section, line = statement = waiting.popleft()
        try:
            if section == "forbidden":
                file.forbidden.append(parse_expression(line, names))
            elif section == "global":
                if not (match := re.fullmatch(r"digits\s*=\s*(1[0-5]|[1-9])", line, re.IGNORECASE)):
                    raise ValueError(f"expected 'digits = N', with N from 1 to 15, not {quoted(line)}")
                digits = int(match[1])
            else:
                parameter, rules = _parameter(line, names, digits, as_written, {p.name: p for p in file.parameters})
                file.forbidden.extend(rules)
                if file.lines.setdefault(parameter.name, number) != number:
                    raise ValueError(f"the parameter {parameter.name} is defined twice")
                file.parameters.append(parameter)
            postponed = 0
        except _ParentsFirst:
            waiting.append(statement)
            if (postponed := postponed + 1) > len(waiting):
                raise InputError("ranges depend on each other in a circle", source, number) from None
        except (ValueError, OverflowError) as error:
            raise InputError(str(error), source, number) from None
    if not file.parameters:
        raise InputError("no parameters", source)
    return file


def _statements(text: str, source: Path) -> Iterator[tuple[int, str, str]]:
    section = "parameters"
    for number, line in numbered_lines(text):
        if line.startswith(_FORBIDDEN_COMMENT):
            yield number, "forbidden", line.removeprefix(_FORBIDDEN_COMMENT)
            continue
        code = _BEFORE_COMMENT.findall(line)[0]
        if line[len(code) :][:1] not in ("", "#"):
            raise InputError("a closing quote is missing", source, number)
        if code.strip().lower() in ("[forbidden]", "[global]"):
            section = code.strip().lower()[1:-1]
        elif code.strip():
            yield number, section, code.strip()


class _ParentsFirst(Exception):
    """The range depends on a parameter that is defined later."""


def _parameter(
    line: str, names: set[str], digits: int | None, as_written: bool, known: Mapping[str, Parameter]
) -> tuple[Parameter, list[Expression]]:
    match = _DEFINITION.fullmatch(line)
    if match is None:
        raise ValueError(f'expected: name "switch" type (values) | condition, but found {quoted(line)}')
    if (kind := _KINDS.get(match["type"].lower())) is None:
        raise ValueError(f"the type must be c, o, i or r, not {match['type']}")
    condition = None if match["condition"] is None else parse_expression(match["condition"], names)
    name, switch = match["name"], match["switch"][1:-1]
    items = [item[1:-1] if item[0] in "\"'" else item for item in _ITEM.findall(match["domain"])]
    if kind not in ("integer", "real"):
        values = typed_values(items, as_written)
        return Parameter(name, kind, values[0] if values else "", values, condition=condition, switch=switch), []
    ends = parse_expression(
        f"c({re.sub(_STRING, lambda text: text[0][1:-1], match['domain']).replace('−', '-')})", names
    ).operands
    if len(ends) != 2:
        raise ValueError("a range is two numbers: (low, high)")
    if not (parents := ends[0].names | ends[1].names) <= known.keys():
        raise _ParentsFirst
    low, high = widest_range(ends[0], ends[1], known)
    if kind == "integer" and (parents or (low.is_integer() and high.is_integer())):
        low, high = math.ceil(low), math.floor(high)
    digits = digits if kind == "real" else None
    parameter = Parameter(name, kind, low, (), low, high, bool(match["log"]), condition, switch=switch, digits=digits)
    parameter = replace(parameter, default=parameter.at(0.5))
    return confined(parameter, ends[0], ends[1], known) if parents else (parameter, [])


def typed_values(items: list[str], as_written: bool) -> tuple[Value, ...]:
    """Booleans or numbers if the whole list reads as such. Otherwise text."""
    if set(items) <= {"TRUE", "FALSE"}:
        return tuple(item == "TRUE" for item in items)
    try:
        numbers = tuple(int(item) if re.fullmatch(r"-?[0-9]+", item) else parse_number(item) for item in items)
    except ValueError:
        return tuple(items)
    is_text = list(map(spell, numbers)) != items if as_written else any(re.match(r"0\d", item) for item in items)
    return tuple(items) if is_text or len(set(numbers)) < len(set(items)) else numbers


def read_table(text: str, source: Path, space: Space) -> list[dict[str, str]] | None:
    """The values as they are written, by the space's names. None if the text is no such table."""
    lines = [(number, line) for number, line in numbered_lines(text) if not line.startswith("#")]
    if len(lines) < 2 or not {*"=:{"}.isdisjoint(lines[0][1].partition("#")[0]):
        return None
    names: dict[str, str | None] = {".id.": None, ".parent.": None}
    for name in space.parameters:
        names |= dict.fromkeys((name.lower(), irace_name(name).lower(), name.replace("/", "_").lower()), name)
    names |= {spelling.lower(): name for spelling, name in space.spellings.items()}
    heading, *rows = (_cells(line, source, number) for number, line in lines)
    if unknown := [word for word in heading if word.lower() not in names]:
        raise InputError(unknown_name("parameter", unknown[0], space.parameters), source, lines[0][0])
    configurations = []
    for (number, _), cells in zip(lines[1:], rows, strict=True):
        if len(cells) - len(heading) not in (0, 1):  # R puts each row's number before it
            raise InputError(f"has {len(cells)} values for {len(heading)} names", source, number)
        named = zip((names[word.lower()] for word in heading), cells[len(cells) - len(heading) :], strict=True)
        configurations.append({name: cell for name, cell in named if name and cell.upper() not in ("NA", "<NA>")})
    return configurations


def _cells(line: str, source: Path, number: int) -> list[str]:
    try:
        return shlex.split(line, comments=True)
    except ValueError:
        raise InputError("a closing quote is missing", source, number) from None
