"""Files that list instances, one a line: SCIP's .test files, and irace's."""

import os
import re
from pathlib import Path

from scip_anytime.errors import InputError
from scip_anytime.textfiles import MAX_MODEL_BYTES, numbered_lines, read_text, text_chunks

_PLAIN_SUFFIXES = ("", ".txt", ".lst", ".list")


def is_list(file: Path) -> bool:
    """irace's have no suffix of their own, so they are told by their first line."""
    if file.suffix.lower() not in _PLAIN_SUFFIXES:
        return file.suffix.lower() == ".test"
    try:
        entries = _entries(next(text_chunks(file, MAX_MODEL_BYTES), "")[:4096])
    except InputError:
        return False
    words = entries[0][1].split() if entries else []
    if not words or not re.search(
        "[A-Za-z]", words[0]
    ):  # data often begins with a number, and a file may have that name
        return False
    is_path = bool(re.fullmatch(r"\S*[/\\]\S*\.\w+", words[0])) or (
        "instances" in file.name.lower() and "." in words[0]
    )
    return is_path or any(_found(name, file) not in (None, file) for name in (entries[0][1], words[0]))


def listed_in(list_file: Path) -> list[Path]:
    files = []
    for number, entry in _entries(read_text(list_file)):
        if entry.upper() == "DONE":
            break
        if file := _found(entry, list_file) or _found(entry.partition(" #")[0].strip(), list_file):
            files.append(file)
        elif _found(entry.split()[0], list_file):
            raise InputError(
                "a line must be one path: options for a single instance are not passed on", list_file, number
            )
        else:
            raise InputError(f"no such file: {entry[:200]}", list_file, number)
    if not files:
        raise InputError("lists no instances", list_file)
    return files


def _entries(text: str) -> list[tuple[int, str]]:
    return [(number, line) for number, line in numbered_lines(text) if not line.startswith("#")]


def _found(entry: str, list_file: Path) -> Path | None:
    # SCIP's own lists are relative to the folder above theirs, and irace's to Instances/.
    bases = (list_file.parent, Path(), list_file.absolute().parent.parent, list_file.parent / "Instances")
    places = (base / name for name in (entry, entry.strip('"').replace("\\", "/")) for base in bases)
    return next(filter(os.path.isfile, places), None)
