"""The settings that a search has found, as they leave the study."""

import re
from collections.abc import Sequence
from pathlib import Path

from scip_anytime.errors import InputError
from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Settings
from scip_anytime.space.schedule import Schedule
from scip_anytime.study.record import Study
from scip_anytime.textfiles import write_atomically

_STAGE_FILE = re.compile(r"(stage|core-\d+)-\d+\.set")


def elite_settings(study: Study, rank: int = 1) -> dict[str, Value]:
    elites, ending = study.state.elites, study.state.ending
    if not elites:
        raise InputError("holds no tuned settings: it is not the output of tune", study.folder)
    if not 1 <= rank <= len(elites):
        raise InputError(f"has {len(elites)} elites, so --rank must be from 1 to {len(elites)}", study.folder)
    # A winner that failed in the test gives way to the defaults, for the test may not choose among the others.
    has_failed = ending and ending.failed and ending.winner == elites[rank - 1]
    return _whole(study, {} if has_failed else dict(study.store.configurations()[elites[rank - 1]].settings))


def _whole(study: Study, changes: Settings) -> dict[str, Value]:
    if study.work.setup.schedule:
        changes = Schedule.of(changes).recalling(lambda folder: str(study.folder / folder)).as_settings()
    return study.vocabulary.complete({**changes, **study.work.setup.base_settings})


def best_file(study: Study) -> Path:
    return study.folder / ("schedule.toml" if study.work.setup.schedule else f"best.{study.vocabulary.formats[0]}")


def write_settings_file(study: Study, file: Path, changes: Settings, heading: Sequence[str]) -> None:
    files = study.vocabulary.files(file, _whole(study, changes), heading)
    for path, text in files.items():
        write_atomically(path, text)
    if file.suffix == ".toml":  # an earlier leader may have had more stages
        for path in {path for path in file.parent.iterdir() if _STAGE_FILE.fullmatch(path.name)} - files.keys():
            path.unlink()


def write_baseline(study: Study) -> str | Path:
    """The configuration that the winner is tested against, as `evaluate` takes it."""
    if not study.work.setup.base_settings:
        return "default"
    file = study.folder / f"baseline.{study.vocabulary.formats[0]}"
    write_settings_file(study, file, {}, ["The base settings alone."])
    return file
