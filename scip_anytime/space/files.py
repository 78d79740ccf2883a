"""A space from a user's file in whichever format, and as a table or JSON."""

import hashlib
import json
import re
from collections.abc import Callable
from pathlib import Path

from scip_anytime.errors import InputError
from scip_anytime.files import StrPath, read_text
from scip_anytime.space.irace_format import IraceFile, read_irace
from scip_anytime.space.parameter import Parameter, spell
from scip_anytime.space.pcs_format import looks_like_pcs, read_pcs
from scip_anytime.space.space import Space
from scip_anytime.space.toml_format import read_toml, write_toml

SpaceReader = Callable[[str, Path], Space]


def is_toml(path: Path) -> bool:
    return ".toml" in path.name.lower() or bool(re.search(r"(?m)^[ \t]*\[parameters\b", read_text(path)))


def states_defaults(path: Path) -> bool:
    return is_toml(path) or _is_pcs(read_text(path), path)


def _is_pcs(text: str, path: Path) -> bool:
    return ".pcs" in path.name.lower() or looks_like_pcs(text)


def read_tuners_file(text: str, path: Path, as_written: bool) -> IraceFile:
    return (read_pcs if _is_pcs(text, path) else read_irace)(text, path, as_written)


def read_space_file(path: Path, from_toml: SpaceReader, from_irace: SpaceReader) -> Space:
    if not is_toml(path):
        return from_irace(read_text(path), path)
    space = from_toml(read_text(path), path)
    if not space.allows({}):
        raise InputError("the defaults are forbidden or out of order", path)
    return space


def read_outside_space(source: StrPath, as_written: bool = True) -> Space:
    """`as_written` is for a program, which must get a listed number as the file spells it."""

    def from_irace(text: str, path: Path) -> Space:
        file = read_tuners_file(text, path, as_written)
        try:
            return Space(file.parameters, (), file.forbidden)
        except ValueError as error:
            raise InputError(str(error), path) from None

    return read_space_file(Path(source), read_toml, from_irace)


def space_digest(space: Space) -> str:
    return hashlib.sha256(write_toml(space).encode()).hexdigest()


def write_json(space: Space) -> str:
    """One parameter a line, so that a change to SCIP makes a small difference."""
    return "[\n" + ",\n".join(json.dumps(parameter.as_dict()) for parameter in space) + "\n]\n"


def write_table(space: Space) -> str:
    rows = [("name", "default", "domain", "counts if")]
    rows += [(p.name, spell(p.default), _domain(p), p.condition.text() if p.condition else "") for p in space]
    widths = [min(max(len(row[column]) for row in rows), 48) for column in range(4)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    totals = (
        f"{len(space)} parameters, {len(space.ordered)} ordered pairs, {len(space.forbidden)} forbidden combinations"
    )
    return "\n".join([*lines, "", totals, ""])


def _domain(parameter: Parameter) -> str:
    scale = [f"{parameter.low:g} to {parameter.high:g}{' (log)' * parameter.log}"] if parameter.is_number else []
    return ", ".join([*map(spell, parameter.values), *scale])
