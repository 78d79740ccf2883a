"""Which of a plan's members can work on this model and this machine, and where."""

import os
from collections.abc import Callable

from scip_anytime.machine import available_megabytes
from scip_anytime.plan import MAIN_SOLVE, MemberPlan, Plan
from scip_anytime.solving.hooks import has_own_handlers, has_own_plugins
from scip_anytime.solving.members import MEMBERS
from scip_anytime.solving.mip import Original
from scip_anytime.solving.report import MemberReport
from scip_anytime.solving.sharing.member import Task
from scip_anytime.solving.sharing.scheduler import Place
from scip_anytime.solving.sharing.shares import Record

# A core's members take about so many times the memory of the unsolved model, and then some for their trees.
_MEMORY_FACTOR, _MEGABYTES_FOR_A_TREE = 8, 100
_LIMITS_ON_THE_TREE = ("limits/nodes", "limits/totalnodes", "limits/stallnodes", "limits/restarts")


def obstacle_to_helpers(original: Original) -> str | None:
    """What such a model learns as it is solved cannot be handed over with a solution."""
    native = original.native
    obstacles = {
        "has a pricer": native.count_of("Pricers"),
        "uses Benders' decomposition": native.count_of("Benders"),
        "uses reoptimisation": original.model.getParam("reoptimization/enable"),
    }
    return next((cause for cause, holds in obstacles.items() if holds), None)


def line_up(plan: Plan, task: Task, remark: Callable[[str], None]) -> tuple[list[Place], list[MemberReport]]:
    """The first place is the user's own model. The reports are those of the members that stay out."""
    places, absent = [_place(plan.main, core=0)], list[MemberReport]()
    if not plan.is_schedule:
        return places, absent
    if cause := _why_no_helpers(task, remark):
        return places, [MemberReport(each.name, note=cause) for each in plan if each.name != MAIN_SOLVE]
    _ = task.original.matrix  # read once, for all forks
    for core, members in enumerate(_cores(plan, task.original, remark)):
        for place in (_place(each, core) for each in members):
            if cause := place.member.applies(task):
                absent.append(MemberReport(place.member.name, note=cause))
            else:
                places.append(place)
    if _must_do_its_own_work(task.original, plan) or len(places) == 2:
        places[1:] = [each for each in places[1:] if each.member.name != MAIN_SOLVE]
    return places, absent


def _place(planned: MemberPlan, core: int) -> Place:
    member = MEMBERS[planned.name](planned.settings)
    record = Record(member.weight * planned.weight, is_main=member.name == MAIN_SOLVE, leads=member.leads)
    return Place(member, core, record)


def _why_no_helpers(task: Task, remark: Callable[[str], None]) -> str | None:
    original, advice = task.original, ""
    if original.model.getStageName() != "PROBLEM" and not obstacle_to_helpers(original):
        return "the model's solve has begun already"
    if cause := obstacle_to_helpers(original):
        pass
    elif not hasattr(os, "fork"):
        cause = "is on a system that cannot fork"
    elif has_own_handlers(original.native) and not task.may_run_plugins:
        cause = "has its own constraint handlers"
        advice = " If they may run in forked copies of this process, give fork_plugins=True."
    else:
        return "the model is an LP" if original.native.is_pure_lp() else None  # and must have its duals
    remark(f"The model {cause}, so it is solved without helpers.{advice}")
    return f"the model {cause}"


def _cores(plan: Plan, original: Original, remark: Callable[[str], None]) -> list[tuple[MemberPlan, ...]]:
    """Those that fit into the memory. The main solve's is first, as the user's model may have to take its place."""
    cores, each = list(plan.cores), _MEMORY_FACTOR * original.native.megabytes() + _MEGABYTES_FOR_A_TREE
    if len(cores) > 1 and (room := max(int(available_megabytes() / each), 1)) < len(cores):
        remark(f"Only {room - 1} of {len(cores) - 1} further cores are used: each needs about {each:.0f} MB.")
        cores = cores[:room] if any(plan.main in core for core in cores[:room]) else list(plan.on_one_core().cores)
    return sorted(cores, key=lambda core: plan.main not in core)


def _must_do_its_own_work(original: Original, plan: Plan) -> bool:
    """Otherwise a fork does the main solve, since only a fork can be paused in the middle of an LP."""
    has_limit = any(original.native.is_set(name) or name in plan.settings for name in _LIMITS_ON_THE_TREE)
    return has_limit or has_own_plugins(original.native)
