"""schedule.toml: the members of a solve, with their cores, their weights, and plain .set files."""

import json
import math
import os
import tomllib
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, TypeVar

from scip_anytime.errors import InputError, check_choice, unknown_name
from scip_anytime.files import read_text
from scip_anytime.plan import MAIN_SOLVE, WARM_START, MemberPlan, Plan, Value
from scip_anytime.scip.portfolio import tree_settings
from scip_anytime.scip.setfile import comment, read_settings, write_settings
from scip_anytime.solving.members import MEMBERS
from scip_anytime.stages import STAGE_KEYS, plan_from_stages

Table = dict[str, Any]
Parsed = TypeVar("Parsed")


def check_members(plan: Plan) -> Plan:
    """Raises ValueError unless a solve can follow it."""
    for member in plan:
        check_choice("member", member.name, MEMBERS)
        if not 0 < member.weight < math.inf:
            raise ValueError(f"the weight of {member.name} must be above zero. To switch it off, leave it out")
    if sum(member.name == MAIN_SOLVE for member in plan) != 1:
        raise ValueError(f"exactly one member must be named {MAIN_SOLVE}: the solve with the model's own settings")
    return plan.with_warm_start(*plan.folders) if plan.folders else plan


def read_schedule(path: Path) -> Plan:
    try:
        content = _in_lower_case(tomllib.loads(read_text(path)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}", path) from None
    try:
        return check_members(_from_stages(content, path.parent) if "stage" in content else _plan(content, path.parent))
    except ValueError as error:
        raise InputError(str(error), path) from None


def _plan(content: Table, folder: Path) -> Plan:
    if "member" not in content:
        raise ValueError("not a schedule: it has no [[member]]")
    _check_keys(content, ("member", "solutions"))
    cores = _by_core(content, "member", lambda table: _member(table, folder))
    if not any(member.name == MAIN_SOLVE for core in cores for member in core):
        cores = [[*(cores[0] if cores else ()), MemberPlan(MAIN_SOLVE)], *cores[1:]]
    given = content.get("solutions", [])
    folders = (_place(each, folder, "solutions") for each in (given if isinstance(given, list) else [given]))
    return Plan(tuple(map(tuple, cores)), tuple(map(str, folders)))


def _member(table: Table, folder: Path) -> MemberPlan:
    _check_keys(table, ("name", "weight", "settings"))
    check_choice("member", name := str(table.get("name", "")).strip().lower(), MEMBERS)
    if type(weight := table.get("weight", 1)) not in (int, float):
        raise ValueError("its weight must be a number")
    if "settings" not in table:
        return MemberPlan(name, MEMBERS[name].usual_settings(), float(weight))
    return MemberPlan(name, read_settings(_place(table["settings"], folder, "settings")), float(weight))


def _from_stages(content: Table, folder: Path) -> Plan:
    """A file of version 0.4 or before."""

    def stage(table: Table) -> dict[str, Value]:
        _check_keys(table, ("settings", *STAGE_KEYS))
        if type(seconds := table.get("seconds", 1)) not in (int, float) or not 0 < seconds < math.inf:
            raise ValueError("its seconds must be a number above zero")
        keys = {key: table[key] for key in STAGE_KEYS if key in table}
        if "recall" in keys:
            keys["recall"] = str(_place(keys["recall"], folder, "recall"))
        if "settings" in table:
            return read_settings(_place(table["settings"], folder, "settings")) | keys
        return {**tree_settings()[0], **keys} if keys.get("turns") else keys

    if not (first := _by_core(content, "stage", stage)):
        raise ValueError("not a schedule: it has no [[member]]")
    if any(first[0][-1].get(key) for key in ("recall", "improve", "turns")):
        raise ValueError("the last stage solves the whole model, so it cannot have recall, improve or turns")
    return plan_from_stages([*first, *_by_core(content, "scout", stage)])


def _by_core(content: Table, kind: str, parse: Callable[[Table], Parsed]) -> list[list[Parsed]]:
    tables, cores = content.get(kind, []), dict[int, list[Parsed]]()
    if not (isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
        raise ValueError(f"not a schedule: each {kind} must begin with [[{kind}]]")
    for number, table in enumerate(map(_in_lower_case, tables), start=1):
        try:
            if type(core := table.pop("core", 1)) is not int or core < 1:
                raise ValueError("its core must be a whole number from 1 up")
            cores.setdefault(core, []).append(parse(table))
        except ValueError as error:
            raise ValueError(f"{kind} {number}: {error}") from None
    return [cores[core] for core in sorted(cores)]


def _in_lower_case(table: Table) -> Table:
    return {key.lower(): value for key, value in table.items()}


def _check_keys(table: Table, known: Collection[str]) -> None:
    if strangers := table.keys() - set(known):
        raise ValueError(unknown_name("key", min(strangers), known))


def _place(name: object, folder: Path, key: str) -> Path:
    if not (isinstance(name, str) and name.strip()):
        raise ValueError(f"{key} needs a path, in quotes")
    return folder / name.replace("\\", "/")


def schedule_files(path: Path, plan: Plan, heading: Sequence[str]) -> dict[Path, str]:
    """The members' settings first, so that the schedule never names a file that is not there."""
    files, blocks, seen = {}, ["\n".join(map(comment, heading))], Counter[str]()
    if folders := [os.path.relpath(each, path.parent) for each in plan.folders]:
        blocks.append(f"solutions = {json.dumps(folders if len(folders) > 1 else folders[0])}  # for the {WARM_START}")
    for core, members in enumerate(plan.cores, start=1):
        for member in members:
            lines = ["[[member]]", f"name = {json.dumps(member.name)}", f"weight = {member.weight!r}"]
            if core > 1:
                lines.append(f"core = {core}")
            if member.settings or MEMBERS[member.name].usual_settings():
                seen[member.name] += 1
                file = path.with_name(f"{member.name.replace(' ', '-')}-{seen[member.name]}.set")
                files[file] = write_settings(member.settings, [f"Of the member {member.name} in {path.name}."])
                lines.append(f"settings = {json.dumps(file.name)}")
            blocks.append("\n".join(lines))
    return files | {path: "\n\n".join(blocks) + "\n"}
