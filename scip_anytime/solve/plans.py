"""Plans for SCIP: read from what users give, built in, and spread over several cores."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scip_anytime.errors import InputError
from scip_anytime.files import is_json, read_json
from scip_anytime.plan import Plan, Stage, Stages
from scip_anytime.scip.catalogue import FIX, lookup, unfixed
from scip_anytime.scip.portfolio import learned, quick_settings, usable
from scip_anytime.scip.presets import emphasis
from scip_anytime.scip.schedule_file import read_schedule
from scip_anytime.scip.setfile import read_settings, usable_settings

# The defaults go first, so that a model which they solve at once waits for nothing else. That is a small one, and
# for the others it would only delay the first solution.
_HEAD_START = Stage({}, 0.03, most_variables=500)
_IMPROVERS_SHARE = 0.4  # of the limit, at most


def read_plan(source: str | Path, time_limit: float) -> Plan:
    """From a file, or from a word: `anytime` or `emphasis:NAME`. A Path is never a word."""
    word = source.lower() if isinstance(source, str) else ""
    if word == "anytime":
        return built_in_schedule(time_limit)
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


def built_in_schedule(time_limit: float) -> Plan:
    lns = Stage(quick_settings(), _share(_IMPROVERS_SHARE, time_limit), improve=True)
    return Plan((_HEAD_START, *_openings(time_limit), lns, Stage({})))


def _share(share: float, time_limit: float) -> float:
    return float(f"{share * time_limit:.3g}")


def _openings(time_limit: float) -> list[Stage]:
    return [Stage(usable(each["settings"]), _share(each["share"], time_limit)) for each in learned()["openings"]]


def _spare_lanes() -> Iterator[Stages]:
    """Each adds the most to those before it. They repeat, and differ then by their seeds."""
    lanes = [(Stage(usable(each["settings"]), improve=each["improve"]),) for each in learned()["team"].values()]
    return itertools.cycle(lanes)


def on_cores(schedule: Plan, cores: int, time_limit: float) -> Plan:
    """With several, the model runs from the start. A schedule that names no team gets one around its earlier stages."""
    if cores == 1:
        return schedule.on_one_core()
    team = (
        _filled(schedule.further_cores, cores)
        if schedule.further_cores
        else portfolios_for(schedule, cores, time_limit)[0]
    )
    return Plan(schedule.stages[-1:], team)


def portfolios_for(schedule: Plan, cores: int, time_limit: float) -> list[tuple[Stages, ...]]:
    """With the improver on the second core, and with the schedule's opening running on in its place."""
    *earlier, last = schedule.stages
    helpers = [stage for stage in earlier if stage != _HEAD_START]
    helpers = helpers if helpers or last.settings else _openings(time_limit)
    has_warm_start = [stage for stage in helpers if stage.recall]
    improving = next((place for place, stage in enumerate(helpers) if stage.improve), None)
    if improving is None:
        lns: Stages = (*helpers, Stage(quick_settings(), improve=True))
    else:
        lns = (*helpers[:improving], replace(helpers[improving], seconds=None))
    opening = [replace(stage, seconds=None) for stage in helpers if stage.is_whole][-1:]
    portfolios = [[lns], [(*has_warm_start, *opening)], [lns, tuple(opening)]] if opening else [[lns], []]
    return list({repr(team): team for team in (_filled(each, cores) for each in portfolios)}.values())


def _filled(lanes: Sequence[Stages], cores: int) -> tuple[Stages, ...]:
    return tuple(itertools.islice(itertools.chain(lanes, _spare_lanes()), cores - 1))
