"""What runs when nothing was tuned: the built-in schedule, and the scouts for further cores."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from scip_anytime.solvers.scip.parameters.portfolio import learned, quick_settings, usable
from scip_anytime.space.schedule import Lane, Schedule, Stage

# The defaults go first, so that a model which they solve at once waits for nothing else. That is a small one, and
# for the others it would only delay the first solution.
_HEAD_START = Stage({}, 0.03, most_variables=500)
_IMPROVERS_SHARE = 0.4  # of the limit, at most


def built_in_schedule(time_limit: float) -> Schedule:
    improver = Stage(quick_settings(), _share(_IMPROVERS_SHARE, time_limit), improve=True)
    return Schedule((_HEAD_START, *_openings(time_limit), improver, Stage({})))


def _share(share: float, time_limit: float) -> float:
    return float(f"{share * time_limit:.3g}")


def _openings(time_limit: float) -> list[Stage]:
    return [Stage(usable(each["settings"]), _share(each["share"], time_limit)) for each in learned()["openings"]]


def _spare_lanes() -> Iterator[Lane]:
    """Each adds the most to those before it. They repeat, and differ then by their seeds."""
    lanes = [(Stage(usable(each["settings"]), improve=each["improve"]),) for each in learned()["team"].values()]
    return itertools.cycle(lanes)


def on_cores(schedule: Schedule, cores: int, time_limit: float) -> Schedule:
    """With several, the model runs from the start. A schedule that names no team gets one around its earlier stages."""
    if cores == 1:
        return Schedule(schedule.stages)
    team = _filled(schedule.team, cores) if schedule.team else teams_for(schedule, cores, time_limit)[0]
    return Schedule(schedule.stages[-1:], team)


def teams_for(schedule: Schedule, cores: int, time_limit: float) -> list[tuple[Lane, ...]]:
    """With the improver on the second core, and with the schedule's opening running on in its place."""
    *earlier, last = schedule.stages
    scouts = [stage for stage in earlier if stage != _HEAD_START]
    scouts = scouts if scouts or last.settings else _openings(time_limit)
    recalls = [stage for stage in scouts if stage.recall]
    improving = next((place for place, stage in enumerate(scouts) if stage.improve), None)
    if improving is None:
        improver: Lane = (*scouts, Stage(quick_settings(), improve=True))
    else:
        improver = (*scouts[:improving], replace(scouts[improving], seconds=None))
    opening = [replace(stage, seconds=None) for stage in scouts if stage.is_whole][-1:]
    teams = [[improver], [(*recalls, *opening)], [improver, tuple(opening)]] if opening else [[improver], []]
    return list({repr(team): team for team in (_filled(each, cores) for each in teams)}.values())


def _filled(lanes: Sequence[Lane], cores: int) -> tuple[Lane, ...]:
    return tuple(itertools.islice(itertools.chain(lanes, _spare_lanes()), cores - 1))
