"""The settings and solutions that leave a study as files. We change or delete only what we wrote, as we wrote it."""

import contextlib
import hashlib
import itertools
import logging
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

from scip_anytime.errors import InputError
from scip_anytime.files import make_folder, write_file
from scip_anytime.plan import OWN_SOLUTIONS, Plan
from scip_anytime.scip.solution_files import write_archived
from scip_anytime.solving.plans import built_in_plan, on_cores
from scip_anytime.study.archive import Archive
from scip_anytime.study.record import Study

log = logging.getLogger(__name__)

MEMBER_FILE = re.compile(r"[a-z][a-z0-9-]*-\d+\.set")


def elite_plan(study: Study, rank: int = 1) -> Plan:
    elites = study.state.elites
    if not elites:
        raise InputError("holds no tuned settings: it is not the output of tune", study.folder)
    if not 1 <= rank <= len(elites):
        raise InputError(f"has {len(elites)} elites, so --rank must be from 1 to {len(elites)}", study.folder)
    return for_use(study, _exported(study, rank))


def _exported(study: Study, rank: int = 1) -> Plan:
    setup = study.work.setup
    if gives_way(study, rank) and setup.schedule and not study.state.has_baseline:
        return on_cores(built_in_plan(), setup.cores)
    return stored_plan(study, study.state.baseline if gives_way(study, rank) else study.state.elites[rank - 1])


def gives_way(study: Study, rank: int = 1) -> bool:
    """Whether what the elite had to beat is exported in its place. A baseline stands until a test is won against it."""
    state = study.state
    if state.ending and state.ending.winner == state.elites[rank - 1]:
        return state.ending.failed
    return state.has_baseline and rank == 1


def stored_plan(study: Study, number: int | None) -> Plan:
    """Of a configuration in the store. None stands for the defaults."""
    return study.store.configurations()[number].plan if number else Plan()


def for_use(study: Study, plan: Plan) -> Plan:
    """With the base settings, and with the real place of the study's solutions."""
    placed = replace(plan, folders=tuple(str(study.folder / folder) for folder in plan.folders))
    return study.vocabulary.complete(placed.with_settings(study.work.setup.base_settings))


def best_file(study: Study) -> Path:
    return study.folder / ("schedule.toml" if study.work.setup.schedule else f"best.{study.vocabulary.formats[0]}")


def short_file(study: Study) -> Path:
    """Of the shorter settings that `explain` offers. A schedule has a folder, for its members' files."""
    return study.folder / ("short/schedule.toml" if study.work.setup.schedule else f"short{best_file(study).suffix}")


def write_best(study: Study, archive: Archive | None, heading: Sequence[str]) -> None:
    if archive is not None and study.work.setup.schedule:
        write_solutions(study, archive)
    write_settings_file(study, best_file(study), _exported(study), heading)


def write_settings_file(study: Study, file: Path, plan: Plan, heading: Sequence[str]) -> None:
    make_folder(file.parent)
    files = study.vocabulary.files(file, for_use(study, plan), heading)
    with _OwnFiles.of(study) as own:
        for path, text in files.items():
            if path.exists() and path not in own:
                _set_aside(path)
            own.write(path, text)
        for path in set(_member_files(file)) - files.keys():  # of an earlier schedule with more members
            own.remove(path)


def remove_settings_file(study: Study, file: Path) -> None:
    with _OwnFiles.of(study) as own:
        for path in (file, *_member_files(file)):
            own.remove(path)


def _member_files(schedule: Path) -> list[Path]:
    return [path for path in schedule.parent.glob("*.set") if MEMBER_FILE.fullmatch(path.name)]


def _set_aside(path: Path) -> None:
    """The result must go where programs look for it, so the user's version keeps its content under another name."""
    names = (path.with_name(f"{path.stem}.edited{f'-{n}' if n > 1 else ''}{path.suffix}") for n in itertools.count(1))
    place = path.rename(next(name for name in names if not name.exists()))
    log.warning("%s was not as we wrote it, so it is kept as %s.", path, place.name)


def write_solutions(study: Study, archive: Archive) -> None:
    """Bring the folder beside the schedule up to date; or take our files out of it, if there is no warm start."""
    folder, is_wanted = study.folder / OWN_SOLUTIONS, bool(_exported(study).folders)
    if not (archive.unwritten if is_wanted else folder.is_dir()):
        return
    with _OwnFiles.of(study) as own:
        for key, file in _solution_files(study, archive).items():
            if not is_wanted:
                own.remove(file)
            elif key in archive.unwritten and (file in own or own.is_new(file)):
                make_folder(folder)
                own.write(file, write_archived(solution := archive[key]))
                os.utime(file, (solution.dated, solution.dated))  # a solution is as recent as its instance
    archive.unwritten = set() if is_wanted else set(archive.latest())
    if is_wanted:
        make_folder(folder)
    else:
        with contextlib.suppress(OSError):
            folder.rmdir()


def _solution_files(study: Study, archive: Archive) -> dict[str, Path]:
    folder = study.folder / OWN_SOLUTIONS
    return {key: folder / f"{archive.name_of(key).replace('/', '-')}.sol" for key in archive.latest()}


def take_stock(study: Study, archive: Archive | None) -> None:
    """Before a command writes files: settle which of those in the folder are ours."""
    best, is_listed = best_file(study), study.state.own_files is not None
    with _OwnFiles.of(study) as own:
        if not best.exists():  # the store has moved without its files, so their absence is nobody's wish
            own.forget_the_missing()
        elif not is_listed:  # an older release wrote them
            for file in (best, short_file(study)):
                for path in filter(Path.is_file, (file, *_member_files(file))):
                    own.note(path, path.read_bytes())
            if archive is not None and study.state.elites and _exported(study).folders:
                for key, file in _solution_files(study, archive).items():
                    own.note(file, write_archived(archive[key]).encode())


class _OwnFiles:
    """It contains the files that we wrote, and that nobody has changed or removed since."""

    def __init__(self, study: Study) -> None:
        self._folder, self._digests = study.folder, dict(study.state.own_files or {})

    @classmethod
    @contextlib.contextmanager
    def of(cls, study: Study) -> Iterator[Self]:
        own = cls(study)
        try:
            yield own
        finally:
            with study.saving() as state:
                state.own_files = own._digests

    def _place(self, path: Path) -> str:
        return str(path.relative_to(self._folder))

    def __contains__(self, path: Path) -> bool:
        return path.is_file() and self._digests.get(self._place(path)) == hashlib.sha256(path.read_bytes()).hexdigest()

    def is_new(self, path: Path) -> bool:
        """Neither the user's, nor one of ours that the user has removed."""
        return not os.path.lexists(path) and self._place(path) not in self._digests

    def note(self, path: Path, content: bytes) -> None:
        self._digests[self._place(path)] = hashlib.sha256(content).hexdigest()

    def write(self, path: Path, text: str) -> None:
        write_file(path, content := text.encode(errors="replace"))
        self.note(path, content)

    def remove(self, path: Path) -> None:
        if path in self:
            path.unlink()
            del self._digests[self._place(path)]

    def forget_the_missing(self) -> None:
        self._digests = {place: digest for place, digest in self._digests.items() if (self._folder / place).exists()}
