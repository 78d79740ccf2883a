"""schedule.toml: a list of stages, each with a plain .set file."""

import math
import tomllib
from collections.abc import Sequence
from pathlib import Path

from scip_anytime.errors import InputError, unknown_name
from scip_anytime.solvers.scip.parameters.setfile import comment, read_settings, write_settings
from scip_anytime.space.schedule import Schedule, Stage
from scip_anytime.textfiles import read_text

_KEYS = ("settings", "seconds")


def read_schedule(path: Path) -> Schedule:
    try:
        tables = _in_lower_case(tomllib.loads(read_text(path))).get("stage")
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}", path) from None
    if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
        raise InputError("not a schedule: it has no [[stage]]", path)
    stages = []
    for number, table in enumerate(map(_in_lower_case, tables), start=1):
        file, seconds = table.get("settings"), table.get("seconds")
        if strangers := table.keys() - set(_KEYS):
            raise InputError(f"stage {number}: {unknown_name('key', min(strangers), _KEYS)}", path)
        if not isinstance(file, str):
            raise InputError(f'stage {number} needs a file: settings = "x.set". An empty one means the defaults', path)
        if number == len(tables):
            if seconds is not None:
                raise InputError("the last stage takes no seconds: it runs until the time limit", path)
        elif isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 0 < seconds < math.inf:
            raise InputError(f"stage {number} needs its seconds, a number above zero", path)
        length = float(seconds) if isinstance(seconds, int | float) else None
        stages.append(Stage(read_settings(path.parent / file.replace("\\", "/")), length))
    return Schedule(tuple(stages))


def _in_lower_case(table: dict[str, object]) -> dict[str, object]:
    return {key.lower(): value for key, value in table.items()}


def schedule_files(path: Path, schedule: Schedule, heading: Sequence[str]) -> dict[Path, str]:
    """The stages first, so that the schedule never names a file that is not there."""
    files, blocks = {}, ["\n".join(map(comment, heading))]
    for number, stage in enumerate(schedule.stages, start=1):
        files[path.with_name(name := f"stage-{number}.set")] = write_settings(
            stage.settings, [f"Stage {number} of {path.name}."]
        )
        blocks.append(f'[[stage]]\nsettings = "{name}"' + f"\nseconds = {stage.seconds}" * (stage.seconds is not None))
    return files | {path: "\n\n".join(blocks) + "\n"}
