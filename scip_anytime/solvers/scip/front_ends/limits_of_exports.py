"""What an export cannot hold. It says so in its first lines, with the call that can."""

import logging
from pathlib import Path

from scip_anytime.space.schedule import Schedule

log = logging.getLogger(__name__)

SYMMETRY = "misc/usesymmetry"


def without_scouts(schedule: Schedule) -> tuple[Schedule, list[str]]:
    """Its stages that solve the whole model, and a line on the rest, which must not be wrapped."""
    parts = {
        "recall": schedule.folders,
        "the improver": any(stage.improve for stage in schedule),
        "further cores": schedule.team,
    }
    lacks = " or ".join(part for part, is_there in parts.items() if is_there)
    file = str(Path(schedule.folders[0]).with_name("schedule.toml")) if schedule.folders else "schedule.toml"
    call = f"scip_anytime.solve(model, {file!r}{f', cores={len(schedule.lanes)}' * bool(schedule.team)})"
    notes = [f"This export cannot hold {lacks}. For the whole schedule, call {call}"] if lacks else []
    return Schedule(tuple(stage for stage in schedule.stages if stage.is_whole)), notes


def first_lines(notes: list[str]) -> list[str]:
    for note in notes:
        log.warning("%s", note)
    return [f"# {note}" for note in notes]
