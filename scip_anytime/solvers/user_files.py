"""What every kind of solver does alike with users' files."""

import hashlib
import json
import logging
import os
import re
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from scip_anytime.errors import InputError
from scip_anytime.scoring.solu import solu_name
from scip_anytime.space.irace_format import IraceFile, read_irace
from scip_anytime.space.pcs_reader import looks_like_pcs, read_pcs
from scip_anytime.space.space import Space
from scip_anytime.space.toml_format import read_toml, write_toml
from scip_anytime.textfiles import StrPath, read_text

log = logging.getLogger(__name__)

SpaceReader = Callable[[str, Path], Space]
Item = TypeVar("Item")
_MANY, _QUIET_SECONDS = 200, 3.0


def unique_names(files: Sequence[Path]) -> list[str]:
    """The name in a .solu file; where two collide, with the extension or the folders that tell them apart."""
    stems = Counter((file.parent, solu_name(file.name)) for file in files)
    leaves = [file.name if stems[file.parent, solu_name(file.name)] > 1 else solu_name(file.name) for file in files]
    names = list(leaves)
    for depth in range(1, max(len(file.parts) for file in files)):
        counts = Counter(names)
        for index, file in enumerate(files):
            if counts[names[index]] > 1:
                names[index] = "/".join((*file.parent.parts[-depth:], leaves[index]))
    return [os.fsencode(name).decode(errors="replace") for name in names]


def is_json(source: str | Path) -> bool:
    return Path(source).suffix.lower() == ".json"


def read_json(source: str | Path) -> dict[str, Any]:
    try:
        settings = json.loads(read_text(source))
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", source, error.lineno) from None
    if not isinstance(settings, dict):
        raise InputError("expected one object of parameter values", source)
    return settings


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


def file_digest(file: Path) -> str:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", file) from None


def with_progress(doing: str, items: Iterable[Item], count: int) -> Iterator[Item]:
    """Says how far it has come, if it takes long enough for anyone to wonder."""
    due = time.monotonic() + (count < _MANY)
    for done, item in enumerate(items):
        if time.monotonic() >= due:
            due = time.monotonic() + _QUIET_SECONDS
            log.info("%s instances: %s of %s", doing, f"{done:,}", f"{count:,}", extra={"is_progress": True})
        yield item
