"""What every kind of solver does alike with users' files."""

import hashlib
import logging
import os
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from scip_anytime.errors import InputError
from scip_anytime.scoring.solu import solu_name

log = logging.getLogger(__name__)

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
