"""Reading the story of a search out of its store, for the report."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from scip_anytime.report.search_story import ChangedParameter, Failure, SearchStory, SizedResult
from scip_anytime.report.verdict import counted
from scip_anytime.runs.store import Store
from scip_anytime.scip.catalogue import catalogue
from scip_anytime.scip.fixing import unfixed
from scip_anytime.scoring.objectives import OBJECTIVES
from scip_anytime.search.fast.duel import Yardstick
from scip_anytime.search.history import History
from scip_anytime.space.parameter import spell
from scip_anytime.space.space import DEFAULTS, Configuration
from scip_anytime.workflow.records import stored_space


def search_story(store: Store, facts: Mapping[str, Any], history: History) -> SearchStory:
    configurations = store.configurations()
    numbers = {configuration: number for number, configuration in configurations.items()}
    names = {key: record["name"] for key, record in facts["training_instances"].items()}
    yardstick = Yardstick(history, OBJECTIVES[facts["setup"]["objective"]], history.time_limit)
    # Leaders share blocks with their predecessors, but soon none with the defaults, so the ratios are chained.
    losses, trajectory = {DEFAULTS: 1.0}, []
    for number, since in store.leaders():
        leader = configurations[number]
        if (loss := losses.get(leader) or _relative_loss(leader, losses, yardstick)) is not None:
            losses[leader] = loss
            trajectory.append((since, loss))
    failures = [
        Failure(
            f"search #{numbers[each]}: {_outline(each)}",
            names[block.instance],
            block.seed,
            run.status.value,
            run.detail,
        )
        for each, runs in history.runs.items()
        for block, run in runs.items()
        if run.failed
    ]
    winner = configurations[facts["elites"][0]] if "elites" in facts else DEFAULTS
    return SearchStory(
        facts.get("search_seconds", 0.0),
        history.run_count,
        any(referee.best is not None for referee in history.referees.values()),
        trajectory,
        _best_by_size(history, losses, yardstick),
        list(_changed(winner, store, facts)),
        failures,
        [names[key] for key in history.faulty_instances],
    )


def _outline(configuration: Configuration) -> str:
    settings = [f"{name} = {spell(value)}" for name, value in configuration.assigned.items()]
    return ", ".join(settings[:12]) + ", ..." * (len(settings) > 12) or "the defaults"


def _relative_loss(
    configuration: Configuration, known: Mapping[Configuration, float], yardstick: Yardstick
) -> float | None:
    """By way of the known configuration with which it shares most blocks; the latest, of several."""
    ours = yardstick.losses(configuration)
    runs = yardstick.history.runs
    anchor = max(reversed(list(known)), key=lambda each: len(ours.keys() & runs[each].keys()))
    theirs = yardstick.losses(anchor)
    common = ours.keys() & theirs.keys()
    total = math.fsum(theirs[block] for block in common)
    return known[anchor] * math.fsum(ours[block] for block in common) / total if total > 0 else None


def _best_by_size(history: History, leaders: Mapping[Configuration, float], yardstick: Yardstick) -> list[SizedResult]:
    """Among the leaders, and those with enough full runs not to be there by luck."""
    counts = {each: len(history.covered(each, history.time_limit)) for each in list(history.runs)}
    enough = min(max(max(counts.values(), default=0) // 3, 2), 8)
    results = []
    for each, runs in counts.items():
        if not history.has_failed(each) and (each in leaders or runs >= enough):
            loss = leaders.get(each) or _relative_loss(each, leaders, yardstick)
            results += [] if loss is None else [SizedResult(len(each.settings), loss, runs)]
    front: list[SizedResult] = []
    for result in sorted(results):
        if not front or result.loss < front[-1].loss:
            front.append(result)
    return front


def _changed(winner: Configuration, store: Store, facts: Mapping[str, Any]) -> Iterable[ChangedParameter]:
    described: Mapping[str, Any] = catalogue() if facts["is_scip"] else stored_space(facts, store).parameters
    worths = {
        name: f"{worth['share']:+.0%} in {counted(worth['blocks'], 'run')} of {worth['seconds']:.3g} s"
        for worth in facts.get("worths", [])
        for name in worth["names"]
    }
    base = facts["setup"]["base settings"]
    for name, value in unfixed({**dict(winner.settings), **base}).items():
        entry = described.get(name)
        worth = "a base setting" if name in base else worths.get(name, "")
        yield ChangedParameter(
            name, spell(value), spell(entry.default) if entry else "", entry.description if entry else "", worth
        )
