"""irace's table of configurations: a line of names, and a line of values for each configuration."""

import shlex
from pathlib import Path

from scip_anytime.errors import InputError, unknown_name
from scip_anytime.space.irace_format import irace_name
from scip_anytime.space.space import Space
from scip_anytime.textfiles import numbered_lines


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
