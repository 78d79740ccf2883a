"""The .solu format of best known values."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import PurePath

from scip_anytime.errors import InputError, quoted
from scip_anytime.files import COMPRESSION_SUFFIXES, StrPath, numbered_lines, parse_number, read_text
from scip_anytime.scoring.claims import Known

_LINE = re.compile(r"=(opt|best|bestdual|inf|unkn|feas|unbd)=\s+(.+?)(\s+#.*)?", re.IGNORECASE)
_QUOTED = re.compile(r'(=\w+=\s+)("(?:[^"\\]|\\.)*")(?!\S)')
_BARE = re.compile(r'[^\s"#](?:\S| (?=[^\s#]))*')


def solu_name(file_name: str) -> str:
    """A file's name without its folder, its compression and one extension."""
    path = PurePath(file_name)
    return (PurePath(path.stem) if path.suffix.lower() in COMPRESSION_SUFFIXES else path).stem


def read_solu(path: StrPath) -> dict[str, Known]:
    table: dict[str, Known] = {}
    for number, line in numbered_lines(read_text(path)):
        if line.startswith(("#", "%")):
            continue
        try:
            name, facts = _entry(line)
            earlier = table.get(name, Known())
            if earlier.bound is not None and earlier.bound == earlier.value != facts.get("bound", earlier.value):
                raise ValueError(f"{name} already has another optimum")
            facts["rounding"] = max(facts.get("rounding", 0.0), earlier.rounding)
            table[name] = replace(earlier, **facts)  # type: ignore[arg-type]
        except ValueError as error:
            raise InputError(str(error), path, number) from None
    if not table:
        raise InputError("no lines of the form '=opt= name value'", path)
    return table


def _entry(line: str) -> tuple[str, dict[str, float | bool]]:
    if named := _QUOTED.match(line):
        return json.loads(named[2]), _entry(f"{named[1]}name{line[named.end() :]}")[1]
    match = _LINE.fullmatch(line)
    if match is None:
        raise ValueError(f"expected '=opt= name value' (or best, bestdual, inf, unkn, feas, unbd), not {quoted(line)}")
    tag, rest = match[1].lower(), match[2]
    if flag := {"inf": "infeasible", "unbd": "unbounded", "feas": "feasible"}.get(tag):
        return rest, {flag: True}
    if tag == "unkn":
        return rest, {}
    if match[3] and not re.search(r"\s[-+.\d]\S*$", rest):  # an earlier release left such a name without quotes
        rest += match[3]
    if len(parts := rest.rsplit(maxsplit=1)) < 2:
        raise ValueError(f"={tag}= needs a name and a value")
    value = parse_number(parts[1])
    fields = {"opt": ("value", "bound"), "best": ("value",), "bestdual": ("bound",)}[tag]
    # SCIP writes 1e+20 for "none".
    if abs(value) >= 1e20:
        return parts[0], {}
    last_digit = min(int(Decimal(parts[1].replace("−", "-")).as_tuple().exponent), 20)
    return parts[0], {**dict.fromkeys(fields, value), "rounding": 10.0**last_digit / 2}


def write_solu(table: Mapping[str, Known]) -> str:
    lines = []
    for name, known in table.items():
        name = name if _BARE.fullmatch(name) and name.isprintable() else json.dumps(name)
        if known.infeasible or known.unbounded:
            lines.append(f"={'inf' if known.infeasible else 'unbd'}= {name}")
        elif known.value is None:
            lines.append(f"={'feas' if known.feasible else 'unkn'}= {name}")
        else:
            lines.append(
                f"={'opt' if known.value == known.bound else 'best'}= {name} {_digits(known.value, known.rounding)}"
            )
        if known.bound is not None and known.bound != known.value:
            lines.append(f"=bestdual= {name} {_digits(known.bound, known.rounding)}")
    return "\n".join(lines) + "\n"


def _digits(value: float, rounding: float) -> str:
    """A value that came rounded must not gain a digit."""
    return f"{value:.0f}" if rounding >= 0.5 and value.is_integer() else repr(value)
