"""SCIP's .set files. We parse them ourselves, because SCIP's reader skips or misreads faults without a word."""

import logging
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

from scip_anytime.errors import Error, InputError, quoted
from scip_anytime.files import StrPath, numbered_lines, read_text
from scip_anytime.plan import Settings, Value
from scip_anytime.scip.catalogue import (
    FIX,
    catalogue,
    changes_made_by,
    exists,
    fixed_values,
    lookup,
    missing_package,
    unfixed,
)
from scip_anytime.scip.ideas import ideas_of
from scip_anytime.scip.presets import emphasis
from scip_anytime.scip.safety import is_set_by_the_runner
from scip_anytime.scratch import no_room, scratch_folder

log = logging.getLogger(__name__)

_SETTING = re.compile(r"""([^\s=#]+)\s*=\s*("[^"]*"|[^\s#"]+)(\s+fix)?\s*(?:#.*)?""", re.IGNORECASE)
_EMPHASIS = re.compile(r"emphasis\s*:([\w\s]+)(?:#.*)?", re.IGNORECASE)
_WRITTEN_BY_SCIP = re.compile(r"# SCIP version (\S+)")
_DEFAULT_COMMENT = re.compile(r"# \[type: .*default: (.*)\]")
_DUMP_SIZE = 200  # a file with this many settings was not typed, so its unknown names are not typing errors


def read_settings(path: StrPath) -> dict[str, Value]:
    """What a .set file sets. A dump lists every parameter, so of that only the changes count."""
    text = read_text(path)
    lines = list(numbered_lines(text))
    is_dump = bool(_WRITTEN_BY_SCIP.match(text.lstrip())) or sum(line[0] != "#" for _, line in lines) >= _DUMP_SIZE
    emphases: list[str] = []
    settings: dict[str, Value] = {}
    left_out: dict[str, list[str]] = {}
    old_default = None
    for number, line in lines:
        if line.startswith("#"):
            old_default = found[1] if (found := _DEFAULT_COMMENT.fullmatch(line)) else None
            continue
        try:
            if match := _EMPHASIS.fullmatch(line):
                emphasis(*emphases, name := ":".join(match[1].lower().split()))
                emphases.append(name)
                if settings:
                    raise ValueError("an emphasis must come before all other settings, or SCIP stops reading there")
            elif not (match := _SETTING.fullmatch(line)):
                raise ValueError(f"expected 'name = value', not {quoted(line)}")
            elif cause := _cause_to_leave_out(match[1], match[2], is_dump, untouched=match[2] == old_default):
                left_out.setdefault(cause, []).append(match[1])
            else:
                entry = lookup(match[1])
                settings[entry.name] = entry.parse(match[2])
                settings.pop(entry.name + FIX, None)
                settings |= {entry.name + FIX: True} if match[3] else {}
        except ValueError as error:
            raise InputError(str(error), path, number) from None
    for cause, names in left_out.items():
        log.warning("%s: this SCIP %s, so these are left out: %s", path, cause, ", ".join(names))
    settings = {**emphasis(*emphases), **settings}
    return usable_settings(changed_settings(settings) if is_dump else settings, str(path))


def _cause_to_leave_out(name: str, value: str, is_dump: bool, untouched: bool) -> str | None:
    """In a dump, a value is no typing error if it was that SCIP's default, or if the type has changed."""
    if package := missing_package(name):
        return f"has no {package}"
    if not is_dump:
        return None
    if not exists(name):
        return "has no parameters of these names"
    try:
        lookup(name).parse(value)
    except ValueError:
        if untouched or (value.upper() in ("TRUE", "FALSE")) != (lookup(name).type == "bool"):
            return "has another range or type for them"
    return None


def changed_settings(settings: Settings) -> dict[str, Value]:
    entries = catalogue()
    return {
        name: value for name, value in settings.items() if not (name in entries and entries[name].is_default(value))
    }


def usable_settings(settings: Settings, source: str) -> dict[str, Value]:
    if ignored := [name for name in changed_settings(unfixed(settings)) if is_set_by_the_runner(name)]:
        log.warning(
            "%s: ignored %s. Limits, seeds, clocks and output are set for each run.", source, ", ".join(ignored)
        )
    return {name: value for name, value in settings.items() if not is_set_by_the_runner(name.removesuffix(FIX))}


def write_settings(settings: Settings, heading: Sequence[str] = ()) -> str:
    """The text of a .set file, proved by having SCIP read it back."""
    blocks = ["\n".join(map(comment, heading))] if heading else []
    fixed = fixed_values(settings)
    values = unfixed(settings) | fixed
    for idea in ideas_of(dict(sorted(values.items()))):
        lines = [comment(f"== {idea.words} ==")]
        for name in sorted(idea.names):
            entry = lookup(name)
            lines.append(comment(f"{entry.description} [default: {entry.spelled(entry.default)}]"))
            lines.append(f"{entry.line(values[name])}{FIX if name in fixed else ''}")
        blocks.append("\n".join(lines))
    text = "\n\n".join(blocks) + "\n"
    _prove(text, unfixed(settings))
    return text


def comment(text: str) -> str:
    """SCIP gives up on a file at a line of over 1,024 bytes, even a comment."""
    return "\n".join(f"# {line}" for line in textwrap.wrap(" ".join(text.split()), 116, break_on_hyphens=False)) or "#"


def _prove(text: str, settings: Settings) -> None:
    with scratch_folder() as folder:
        file = Path(folder, "proof.set")
        try:
            file.write_text(text, errors="replace")
        except OSError:
            raise no_room("a settings file") from None
        read_back = changes_made_by(lambda model: model.readParams(str(file)))
    expected = {name: value for name, value in settings.items() if value != catalogue()[name].default}
    if differing := sorted({name for name, _ in read_back.items() ^ expected.items()}):
        raise Error(f"SCIP reads these settings back differently from how they were written: {', '.join(differing)}")
