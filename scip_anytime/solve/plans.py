"""Plans for SCIP: read from what users give, built in, and spread over several cores."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scip_anytime.errors import InputError
from scip_anytime.files import is_json, read_json
from scip_anytime.plan import Plan, Stage, Stages
from scip_anytime.scip.catalogue import FIX, lookup, unfixed
from scip_anytime.scip.portfolio import sub_mip_settings, tree_settings
from scip_anytime.scip.presets import emphasis
from scip_anytime.scip.schedule_file import read_schedule
from scip_anytime.scip.setfile import read_settings, usable_settings


def read_plan(source: str | Path) -> Plan:
    """From a file, or from a word: `anytime` or `emphasis:NAME`. A Path is never a word."""
    word = source.lower() if isinstance(source, str) else ""
    if word == "anytime":
        return built_in_plan()
    if word.startswith("emphasis:"):
        try:
            return Plan.plain(usable_settings(emphasis(word.removeprefix("emphasis:")), word))
        except ValueError as error:
            raise InputError(str(error)) from None
    if not Path(source).exists():
        cause = "no such file. A configuration is default, anytime, emphasis:NAME, a file or a tune folder"
        raise InputError(cause, source)
    if ".toml" in Path(source).name.lower():
        return read_schedule(Path(source))
    return checked(read_json(source), str(source)) if is_json(source) else Plan.plain(read_settings(source))


def checked(flat: Mapping[str, Any], source: str) -> Plan:
    """Raises InputError for a name or a value that SCIP does not take."""

    def of(stage: Stage) -> Stage:
        values = {lookup(name).name: lookup(name).parse(value) for name, value in unfixed(stage.settings).items()}
        fixed = {lookup(name.removesuffix(FIX)).name + FIX: True for name in stage.settings if name.endswith(FIX)}
        return replace(stage, settings=usable_settings(values | fixed, source))

    try:
        return Plan.from_flat(flat).mapped(of)
    except ValueError as error:
        raise InputError(str(error), source) from None


def built_in_plan() -> Plan:
    return Plan((Stage(tree_settings()[0], turns=True), Stage()))


def on_cores(plan: Plan, cores: int) -> Plan:
    """A plan that names too few further cores gets built-in ones."""
    if cores == 1:
        return plan.on_one_core()
    return Plan(plan.stages, _filled(plan, plan.further_cores or _on_the_second_core(plan), cores))


def _on_the_second_core(plan: Plan) -> list[Stages]:
    """Stages with seconds move there, and LNS goes on after them for ever."""
    if not (timed := [stage for stage in plan.stages if stage.seconds]):
        return []
    if (place := next((place for place, stage in enumerate(timed) if stage.improve), None)) is None:
        return [(*timed, Stage(sub_mip_settings(dives=False), improve=True))]
    return [(*timed[:place], replace(timed[place], seconds=None))]


def _filled(plan: Plan, given: Sequence[Stages], cores: int) -> tuple[Stages, ...]:
    """Spare cores take turns, each with another tree search. Once those repeat, they differ by their seeds."""
    trees = itertools.islice(itertools.cycle(tree_settings()), int(plan.stages[0].turns), None)
    spare = ((Stage(each, turns=True),) for each in trees)
    return tuple(itertools.islice(itertools.chain(given, spare), cores - 1))
