"""SCIP's .set files. We parse them ourselves, because SCIP's reader skips or misreads faults without a word."""

import logging
import re
import tempfile
import textwrap
from collections.abc import Sequence
from pathlib import Path

from scip_anytime.errors import Error, InputError, quoted
from scip_anytime.scip.catalogue import catalogue, changes_made_by, exists, lookup
from scip_anytime.scip.presets import emphasis
from scip_anytime.scip.safety import is_set_by_the_runner
from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Settings, spell
from scip_anytime.textfiles import StrPath, numbered_lines, read_text

log = logging.getLogger(__name__)

_SETTING = re.compile(r"""([^\s=#]+)\s*=\s*("[^"]*"|[^\s#"]+)(?:\s+fix)?\s*(?:#.*)?""", re.IGNORECASE)
_EMPHASIS = re.compile(r"emphasis\s*:([\w\s]+)(?:#.*)?", re.IGNORECASE)
_WRITTEN_BY_SCIP = re.compile(r"# SCIP version (\S+)")
_DEFAULT_COMMENT = re.compile(r"# \[type: .*default: (.*)\]")
_DUMP_SIZE = 200  # a file with this many settings was not typed, so its unknown names are not typing errors


def read_settings(path: StrPath) -> dict[str, Value]:
    """The settings of a .set file that differ from SCIP's defaults."""
    text = read_text(path)
    lines = list(numbered_lines(text))
    is_dump = bool(_WRITTEN_BY_SCIP.match(text.lstrip())) or sum(line[0] != "#" for _, line in lines) >= _DUMP_SIZE
    settings: dict[str, Value] = {}
    lost, old_default = [], None
    for number, line in lines:
        if line.startswith("#"):
            old_default = comment[1] if (comment := _DEFAULT_COMMENT.fullmatch(line)) else None
            continue
        try:
            if match := _EMPHASIS.fullmatch(line):
                settings |= emphasis(":".join(match[1].lower().split()))
            elif not (match := _SETTING.fullmatch(line)):
                raise ValueError(f"expected 'name = value', not {quoted(line)}")
            elif is_dump and not _is_still_valid(match[1], match[2], untouched=match[2] == old_default):
                lost.append(match[1])
            else:
                entry = lookup(match[1])
                settings[entry.name] = entry.parse(match[2])
        except ValueError as error:
            raise InputError(str(error), path, number) from None
    if lost:
        log.warning("%s: left out %d settings that no longer exist in this SCIP: %s", path, len(lost), ", ".join(lost))
    return changed_settings(settings, str(path))


def _is_still_valid(name: str, value: str, untouched: bool) -> bool:
    """In a dump, a value is lost rather than wrong if it was that SCIP's default, or if the type has changed."""
    if not exists(name):
        return False
    try:
        lookup(name).parse(value)
    except ValueError:
        return not untouched and (value.upper() in ("TRUE", "FALSE")) == (lookup(name).type == "bool")
    return True


def changed_settings(settings: Settings, source: str) -> dict[str, Value]:
    changed = {name: value for name, value in settings.items() if not catalogue()[name].is_default(value)}
    if ignored := [name for name in changed if is_set_by_the_runner(name)]:
        log.warning(
            "%s: ignored %s. Limits, seeds, clocks and output are set for each run.", source, ", ".join(ignored)
        )
    return {name: value for name, value in changed.items() if name not in ignored}


def write_settings(settings: Settings, heading: Sequence[str] = ()) -> str:
    """The text of a .set file, proved by having SCIP read it back."""
    blocks = ["\n".join(map(_comment, heading))] if heading else []
    for name, value in sorted(settings.items()):
        entry = lookup(name)
        value_text, default = (f'"{v}"' if entry.type == "string" else spell(v) for v in (value, entry.default))
        blocks.append(f"{_comment(f'{entry.description} [default: {default}]')}\n{name} = {value_text}")
    text = "\n\n".join(blocks) + "\n"
    _prove(text, settings)
    return text


def _comment(text: str) -> str:
    """SCIP gives up on a file at a line of over 1,024 bytes, even a comment."""
    return "\n".join(f"# {line}" for line in textwrap.wrap(" ".join(text.split()), 116, break_on_hyphens=False)) or "#"


def _prove(text: str, settings: Settings) -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "proof.set")
        file.write_text(text, errors="replace")
        read_back = changes_made_by(lambda model: model.readParams(str(file)))
    expected = {name: value for name, value in settings.items() if value != catalogue()[name].default}
    if differing := sorted({name for name, _ in read_back.items() ^ expected.items()}):
        raise Error(f"SCIP reads these settings back differently from how they were written: {', '.join(differing)}")


def write_python(settings: Settings, heading: Sequence[str] = ()) -> str:
    """The settings as PySCIPOpt code."""
    lines = [*map(_comment, heading), "from pyscipopt import Model", "", "SETTINGS = {"]
    lines += [f"    {name!r}: {value!r}," for name, value in sorted(settings.items())]
    return "\n".join([*lines, "}", "", "model = Model()", "model.setParams(SETTINGS)", ""])
