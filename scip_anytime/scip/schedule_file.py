"""schedule.toml: a list of stages, each with a plain .set file, and the helper solves on further cores."""

import json
import math
import os
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scip_anytime.errors import InputError, unknown_name
from scip_anytime.files import read_text
from scip_anytime.plan import Plan, Stage, Stages
from scip_anytime.scip.portfolio import sub_mip_settings, tree_settings
from scip_anytime.scip.setfile import comment, read_settings, write_settings

_KEYS = ("settings", "seconds", "recall", "agreement", "improve", "most_variables", "turns")
Table = dict[str, Any]


def read_schedule(path: Path) -> Plan:
    try:
        content = _in_lower_case(tomllib.loads(read_text(path)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}", path) from None
    if not (stages := _tables(content, "stage", path)):
        raise InputError("not a schedule: it has no [[stage]]", path)
    first = _stages_of_a_core(stages, "stage", path)
    if not first[-1].is_whole:
        raise InputError(
            "the last stage solves the whole model, so it cannot have recall, improve or turns. Add one", path
        )
    by_core: dict[int, list[Table]] = {}
    for table in _tables(content, "scout", path):
        if type(core := table.pop("core", None)) is not int or core < 2:
            raise InputError("each [[scout]] needs its core, a number from 2 up", path)
        by_core.setdefault(core, []).append(table)
    return Plan(first, tuple(_stages_of_a_core(by_core[core], f"core {core}, scout", path) for core in sorted(by_core)))


def _tables(content: Table, name: str, path: Path) -> list[Table]:
    tables = content.get(name, [])
    if not (isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
        raise InputError(f"not a schedule: each {name} must begin with [[{name}]]", path)
    return list(map(_in_lower_case, tables))


def _in_lower_case(table: Table) -> Table:
    return {key.lower(): value for key, value in table.items()}


def _stages_of_a_core(tables: list[Table], kind: str, path: Path) -> Stages:
    stages = []
    for number, table in enumerate(tables, start=1):
        try:
            stages.append(_stage(table, path.parent, is_last=number == len(tables)))
        except ValueError as error:
            raise InputError(f"{kind} {number}: {error}", path) from None
    if any(each.turns for each in stages) and not (stages[0].turns and len(stages) <= 1 + (kind == "stage")):
        raise InputError(f"a {kind.split()[-1]} with turns must be the only helper on its core", path)
    return tuple(stages)


def _stage(table: Table, folder: Path, is_last: bool) -> Stage:
    if strangers := table.keys() - set(_KEYS):
        raise ValueError(unknown_name("key", min(strangers), _KEYS))
    file, seconds, recall, agreement, improve, most_variables, turns = map(table.get, _KEYS)
    if not isinstance(turns, bool | None):
        raise ValueError("turns is true or false")
    if turns and (seconds, improve, most_variables) != (None, None, None):
        raise ValueError(
            "turns give way by themselves and include LNS, so they take no seconds, improve or most_variables"
        )
    if is_last and seconds is not None:
        raise ValueError("the last one takes no seconds: it runs until the time limit")
    if not (is_last or turns or _is_within(seconds, 0, math.inf)):
        raise ValueError("it needs its seconds, a number above zero")
    if agreement is not None and not (recall and _is_within(agreement, 0, 1.000001)):
        raise ValueError("agreement goes with recall, and is a share above 0 and up to 1")
    if not isinstance(improve, bool | None):
        raise ValueError("improve is true or false")
    if most_variables is not None and (is_last or type(most_variables) is not int or most_variables < 1):
        raise ValueError("most_variables is a whole number above zero, and not for the last one")
    if recall is not None:
        recall = str(_place(recall, folder, 'recall needs a folder of .sol files, as in recall = "solutions"'))
    if file is None and turns:
        settings = tree_settings()[0]
    elif file is None and (recall or improve):
        settings = sub_mip_settings(dives=bool(recall))
    else:
        settings = read_settings(_place(file, folder, 'it needs settings = "x.set". An empty file means the defaults'))
    return Stage(
        settings,
        seconds and float(seconds),
        recall,
        agreement and float(agreement),
        bool(improve),
        most_variables,
        bool(turns),
    )


def _is_within(number: Any, low: float, high: float) -> bool:
    return type(number) in (int, float) and low < number < high


def _place(name: object, folder: Path, complaint: str) -> Path:
    if not (isinstance(name, str) and name.strip()):
        raise ValueError(complaint)
    return folder / name.replace("\\", "/")


def schedule_files(path: Path, schedule: Plan, heading: Sequence[str]) -> dict[Path, str]:
    """The stages first, so that the schedule never names a file that is not there."""
    files, blocks = {}, ["\n".join(map(comment, heading))]
    for core, stages in enumerate(schedule.cores, start=1):
        for number, stage in enumerate(stages, start=1):
            name = f"stage-{number}" if core == 1 else f"core-{core}-{number}"
            what = f"Stage {number}" if core == 1 else f"Helper {number} on core {core}"
            files[path.with_name(f"{name}.set")] = write_settings(stage.settings, [f"{what} of {path.name}."])
            recall = stage.recall and os.path.relpath(stage.recall, path.parent)
            values = (
                f"{name}.set",
                stage.seconds,
                recall,
                stage.agreement,
                stage.improve,
                stage.most_variables,
                stage.turns,
            )
            lines = [f"{key} = {json.dumps(value)}" for key, value in zip(_KEYS, values, strict=True) if value]
            blocks.append("\n".join(["[[stage]]" if core == 1 else f"[[scout]]\ncore = {core}", *lines]))
    return files | {path: "\n\n".join(blocks) + "\n"}
