"""From the files, folders and lists that users name, to instances and what is known of them."""

import contextlib
import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from scip_anytime.errors import Error, InputError, listing
from scip_anytime.runs.target import Instance
from scip_anytime.scoring.claims import Known
from scip_anytime.scoring.solu import read_solu, solu_name
from scip_anytime.solvers.protocol import Checked
from scip_anytime.study.instance_lists import is_list, listed_in
from scip_anytime.study.record import InstanceRecord, Study
from scip_anytime.study.store import FILE_NAME
from scip_anytime.textfiles import StrPath

log = logging.getLogger(__name__)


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
        if entry.is_dir() and not (_is_hidden(entry) or entry.resolve() in seen or (entry / FILE_NAME).exists()):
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
        i.key: InstanceRecord(i.name, i.sense, known[i.key], i.constant, str(i.source), True, i.group, i.digest)
        for i in instances
    }


def checked_in(folder: Path) -> dict[str, Checked]:
    """What an output folder already knows of its instances, by key."""
    with contextlib.suppress(Error), Study.open(folder) as study:  # a fault is reported when it is opened for writing
        records = (study.work.training_instances | study.work.test_instances).items()
        return {
            key: Checked(each.sense, each.constant, each.name, each.copy) for key, each in records if each.is_checked
        }
    return {}
