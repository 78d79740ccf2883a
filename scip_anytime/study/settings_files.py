"""The settings that a search has found, as they leave the study."""

import re
from collections.abc import Sequence
from pathlib import Path

from scip_anytime.errors import InputError
from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Settings
from scip_anytime.space.schedule import Schedule
from scip_anytime.study.record import Study
from scip_anytime.textfiles import make_folder, write_atomically

_STAGE_FILE = re.compile(r"(stage|core-\d+)-\d+\.set")


def elite_settings(study: Study, rank: int = 1) -> dict[str, Value]:
    elites, ending = study.state.elites, study.state.ending
    if not elites:
        raise InputError("holds no tuned settings: it is not the output of tune", study.folder)
    if not 1 <= rank <= len(elites):
        raise InputError(f"has {len(elites)} elites, so --rank must be from 1 to {len(elites)}", study.folder)
    # A winner that failed in the test gives way to what it had to beat, for the test may not choose among the others.
    has_failed = ending and ending.failed and ending.winner == elites[rank - 1]
    return stored_settings(study, study.state.baseline if has_failed else elites[rank - 1])


def stored_changes(study: Study, number: int | None) -> dict[str, Value]:
    """Of a configuration in the store; or none, for the defaults."""
    return dict(study.store.configurations()[number].settings) if number else {}


def stored_settings(study: Study, number: int | None) -> dict[str, Value]:
    return _whole(study, stored_changes(study, number))


def _whole(study: Study, changes: Settings) -> dict[str, Value]:
    if study.work.setup.schedule:
        changes = Schedule.of(changes).recalling(lambda folder: str(study.folder / folder)).as_settings()
    return study.vocabulary.complete({**changes, **study.work.setup.base_settings})


def best_file(study: Study) -> Path:
    return study.folder / ("schedule.toml" if study.work.setup.schedule else f"best.{study.vocabulary.formats[0]}")


def short_file(study: Study) -> Path:
    """Of the shorter settings that `explain` offers. A schedule has a folder, for its stages' files."""
    return study.folder / ("short/schedule.toml" if study.work.setup.schedule else f"short{best_file(study).suffix}")


def write_settings_file(study: Study, file: Path, changes: Settings, heading: Sequence[str]) -> None:
    make_folder(file.parent)
    files = study.vocabulary.files(file, _whole(study, changes), heading)
    for path, text in files.items():
        write_atomically(path, text)
    if file.suffix == ".toml":  # an earlier leader may have had more stages
        for path in {path for path in file.parent.iterdir() if _STAGE_FILE.fullmatch(path.name)} - files.keys():
            path.unlink()
