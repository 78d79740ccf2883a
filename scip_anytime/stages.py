"""The migration of schedules that were stored as timed stages, up to version 0.4, into members."""

import re
from collections.abc import Iterator, Mapping, Sequence

from scip_anytime.plan import (
    LNS,
    LOCAL_SEARCH,
    MAIN_SOLVE,
    TREE,
    WARM_START,
    MemberPlan,
    Plan,
    Settings,
    Value,
)

STAGE_KEYS = ("seconds", "recall", "agreement", "improve", "most_variables", "turns")
Stage = Mapping[str, Value]
"""SCIP's settings, and any of STAGE_KEYS."""

_OF_A_STAGE = re.compile(r"(?:core (\d+) )?stage (\d+): (.+)")


def plan_from_flat(flat: Settings) -> Plan:
    """From what `Plan.flat` gave in any version."""
    shared, stages = dict[str, Value](), dict[tuple[int, int], dict[str, Value]]()
    for key, value in flat.items():
        if match := _OF_A_STAGE.fullmatch(key):
            stages.setdefault((int(match[1] or 1), int(match[2])), {})[match[3]] = value
        else:
            shared[key] = value
    if not stages:
        return Plan.from_flat(flat)

    def stages_of(core: int) -> list[Stage]:
        """A last stage with the defaults has no keys."""
        own: list[Stage] = []
        while not own or own[-1].get("seconds") or (core == 1 and own[-1].get("turns")):
            own.append(stages.get((core, len(own) + 1), {}))
        return own

    return plan_from_stages(list(map(stages_of, sorted({1, *(core for core, _ in stages)})))).with_settings(shared)


def plan_from_stages(cores: Sequence[Sequence[Stage]]) -> Plan:
    """The last stage on the first core is the main solve. Seconds become weights, beside the longest on their core."""
    (*first, last), *others = cores
    main = MemberPlan(MAIN_SOLVE, _settings_of(last))
    members = [tuple(_members_of(stages, main)) for stages in (first, *others)]
    folders = dict.fromkeys(str(stage["recall"]) for stages in cores for stage in stages if stage.get("recall"))
    return Plan(((*members[0], main), *members[1:]), tuple(folders))


def _settings_of(stage: Stage) -> dict[str, Value]:
    return {name: value for name, value in stage.items() if name not in STAGE_KEYS}


def _members_of(stages: Sequence[Stage], main: MemberPlan) -> Iterator[MemberPlan]:
    longest = max((float(stage.get("seconds", 0)) for stage in stages), default=0.0)
    for stage in stages:
        settings = _settings_of(stage)
        if stage.get("turns"):
            # What the main solve has too, such as a tolerance, is meant for the model and not for one search.
            shared = dict(settings.items() & main.settings.items())
            yield from [MemberPlan(WARM_START, shared)] if stage.get("recall") else []
            yield from (MemberPlan(LOCAL_SEARCH, shared), MemberPlan(TREE, settings), MemberPlan(LNS, shared))
        else:
            names = [name for key, name in (("recall", WARM_START), ("improve", LNS)) if stage.get(key)]
            weight = float(stage["seconds"]) / longest if stage.get("seconds") else 1.0
            yield from (MemberPlan(name, settings, weight) for name in names or [TREE])
