"""From the files, folders and lists that users name, to instances and what is known of them."""

import logging
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from scip_anytime.errors import InputError, listing
from scip_anytime.files import MAX_MODEL_BYTES, STORE_FILE, StrPath, numbered_lines, read_text, text_chunks
from scip_anytime.runs.target import Instance
from scip_anytime.scoring.claims import Known
from scip_anytime.scoring.solu import read_solu, solu_name
from scip_anytime.study.record import InstanceRecord, Study
from scip_anytime.targets.protocol import EarlierCheck

log = logging.getLogger(__name__)

_PLAIN_SUFFIXES = ("", ".txt", ".lst", ".list")


def find_files(paths: Sequence[Path], is_instance: Callable[[Path], bool]) -> list[Path]:
    """A file that is named is an instance. In a folder, `is_instance` decides."""
    files: list[Path] = []
    for path in paths:
        if path.is_dir():
            files += _in_folder(path, is_instance)
        elif not path.is_file():
            raise InputError("not a regular file" if path.exists() else "no such file or folder", path)
        else:
            files += listed_in(path) if is_list(path) else [path]
    if not files:
        raise InputError("no instances were given")
    return list({Path(os.path.abspath(file)): None for file in files})  # noqa: PTH100 (a link keeps its own name)


def _in_folder(folder: Path, is_instance: Callable[[Path], bool]) -> list[Path]:
    files: list[Path] = []
    skipped: list[Path] = []
    for file in _walk(folder, set()):
        is_wanted = not _is_hidden(file) and file.is_file() and is_instance(file) and not is_list(file)
        (files if is_wanted else skipped).append(file)
    if skipped:
        log.info("%s: skipped %s", folder, listing(str(file.relative_to(folder)) for file in skipped))
    if not files:
        raise InputError("the folder holds no instances", folder)
    return files


def _is_hidden(path: Path) -> bool:
    return path.name.startswith((".", "__"))


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", folder) from None
    for entry in entries:
        if entry.is_dir() and not (_is_hidden(entry) or entry.resolve() in seen or (entry / STORE_FILE).exists()):
            yield from _walk(entry, seen)
        else:
            yield entry


def with_twins_numbered(instances: Iterable[Instance]) -> list[Instance]:
    seen: Counter[str] = Counter()
    numbered = []
    for instance in instances:
        numbered.append(replace(instance, twin=seen[instance.digest]))
        seen[instance.digest] += 1
    return numbered


def known_values(solu: StrPath | None, instances: Sequence[Instance]) -> dict[str, Known]:
    """What the .solu file says of each instance, by key."""
    table = read_solu(solu) if solu is not None else {}
    places: dict[str, dict[Path, str]] = {}
    for instance in instances:
        places.setdefault(solu_name(instance.source.name), {})[instance.source.parent] = instance.digest
    known = {}
    for instance in instances:
        name = solu_name(instance.source.name)
        # One line cannot speak for different models in different folders: it would call right answers wrong.
        is_ambiguous = len(set(places[name].values())) > 1
        known[instance.key] = table.get(instance.name) or (None if is_ambiguous else table.get(name))
    if solu is not None and (missing := [i.name for i in instances if known[i.key] is None]):
        log.warning("%s has no line of its own for %s; the best solution found stands in.", solu, listing(missing))
    return {key: value or Known() for key, value in known.items()}


def instance_records(instances: Iterable[Instance], known: Mapping[str, Known]) -> dict[str, InstanceRecord]:
    return {
        i.key: InstanceRecord(
            i.name, i.sense, known[i.key], i.constant, str(i.source), True, i.group, i.digest, i.has_own_handlers
        )
        for i in instances
    }


def checked_in(folder: Path) -> dict[str, EarlierCheck]:
    """What an output folder already knows of its instances, by key."""
    study = Study.peek(folder)
    records = (study.work.training_instances | study.work.test_instances).items() if study else ()
    return {
        key: EarlierCheck(each.sense, each.constant, each.name, each.copy) for key, each in records if each.is_checked
    }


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
