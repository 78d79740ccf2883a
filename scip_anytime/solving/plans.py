"""Plans for SCIP: read from what users give, built in, and spread over several cores."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from scip_anytime.errors import InputError
from scip_anytime.files import is_json, read_json
from scip_anytime.plan import LNS, LOCAL_SEARCH, MAIN_SOLVE, TREE, MemberPlan, Plan, Settings
from scip_anytime.scip.catalogue import FIX, lookup, unfixed
from scip_anytime.scip.portfolio import tree_settings
from scip_anytime.scip.presets import emphasis
from scip_anytime.scip.setfile import read_settings, usable_settings
from scip_anytime.solving.schedule_file import check_members, read_schedule
from scip_anytime.stages import plan_from_flat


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

    def of(member: MemberPlan) -> MemberPlan:
        values = {lookup(name).name: lookup(name).parse(value) for name, value in unfixed(member.settings).items()}
        fixed = {lookup(name.removesuffix(FIX)).name + FIX: True for name in member.settings if name.endswith(FIX)}
        return replace(member, settings=usable_settings(values | fixed, source))

    try:
        return check_members(plan_from_flat(flat)).mapped(of)
    except (ValueError, TypeError) as error:
        raise InputError(str(error), source) from None


def built_in_plan(tree: Settings | None = None) -> Plan:
    """With other settings for its `tree`, if those are given."""
    tree = tree_settings()[0] if tree is None else tree
    return Plan(((MemberPlan(LOCAL_SEARCH), MemberPlan(TREE, tree), MemberPlan(LNS), MemberPlan(MAIN_SOLVE)),))


def on_cores(plan: Plan, cores: int) -> Plan:
    """A plan that names too few cores gets built-in ones, each with another tree. Once those repeat, seeds differ."""
    if cores == 1:
        return plan.on_one_core()
    if cores <= len(plan.cores):
        kept = plan.cores[:cores]
        has_main = any(plan.main in core for core in kept)
        return replace(plan, cores=kept if has_main else (*plan.on_one_core().cores, *kept[1:]))
    given = plan.cores
    if len(given) == 1 and plan.first(TREE):  # so that the proof is as quick as on a core of its own
        given = (*plan.without(MAIN_SOLVE).cores, (MemberPlan(LOCAL_SEARCH), MemberPlan(LNS), plan.main))
    trees = itertools.islice(itertools.cycle(tree_settings()), 1 if plan.first(TREE) else 0, None)
    spare = (built_in_plan(tree).without(MAIN_SOLVE).cores[0] for tree in trees)
    return replace(plan, cores=tuple(itertools.islice(itertools.chain(given, spare), cores)))
