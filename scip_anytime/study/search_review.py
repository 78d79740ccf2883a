"""What a search has done, read from its study for the report."""

import math
from collections.abc import Iterable, Iterator, Mapping

from scip_anytime.errors import counted
from scip_anytime.plan import WARM_START
from scip_anytime.report.search_facts import ChangedParameter, Failure, Group, SearchFacts, SizedResult
from scip_anytime.report.verdict.caveats import doubtful_solu
from scip_anytime.scoring.objectives import OBJECTIVES, Objective
from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.history import Block, History
from scip_anytime.search.protocol import Worth
from scip_anytime.space.parameter import spell
from scip_anytime.space.space import DEFAULTS, Configuration
from scip_anytime.study.archive import Archive
from scip_anytime.study.ideas import Ideas
from scip_anytime.study.record import Study

_FEWEST_FOR_A_GROUP, _MUCH_LESS = 4, 0.6


def review_search(study: Study, history: History) -> SearchFacts:
    configurations, objective = study.store.configurations(), OBJECTIVES[study.work.setup.objective]
    state = study.state
    numbers = {configuration: number for number, configuration in configurations.items()}
    names = {key: record.name for key, record in study.work.training_instances.items()}
    # Each best configuration shares blocks with the one before, but soon none with the defaults: ratios are chained.
    losses, trajectory = {DEFAULTS: 1.0}, []
    for number, since, seen in study.store.best_configs():
        plan, seconds = configurations[number].plan.on_one_core(), seen or history.time_limit
        tree, cold = Configuration.plain(plan.opening.settings), Configuration(plan.without(WARM_START))
        if (loss := _relative_loss(tree, losses, history, objective, seconds) or losses.get(tree)) is not None:
            losses[tree] = loss
            if plan.folders:  # it has met only its own form without the warm start, for which its tree stands
                loss *= history.relative_loss(Configuration(plan), cold, objective, seconds) or 1.0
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
    best = configurations[study.state.elites[0]] if study.state.elites else DEFAULTS
    winner, cutoff_time = Configuration.plain(best.settings), study.state.horizon or history.time_limit
    return SearchFacts(
        study.state.search_seconds,
        study.state.budget_spent is not None,
        history.run_count,
        history.faults.count,
        any(referee.best is not None for referee in history.referees.values()),
        len(winner.settings),
        history.time_limit,
        cutoff_time,
        trajectory,
        _best_by_size(history, losses, objective, cutoff_time),
        list(_changed(winner, study)),
        failures,
        [names[key] for key in history.faults.instances],
        is_new=best != (configurations[state.baseline] if state.baseline else DEFAULTS),
        is_schedule=best.plan.is_schedule,
        is_race_open=state.is_race_open,
        unjudged_starts=state.unjudged_starts,
        tried=sum(1 for runs in history.runs.values() if runs),
        parameters=state.parameters or len(study.space),
        space_size=None if study.work.setup.schedule else state.space_size,
        member_worths=[f"{each.names[0]} {_in_words(each)}" for each in state.worths if study.work.setup.schedule],
        changed_at=min(
            (since for number, since, _ in study.store.best_configs() if configurations[number] == best), default=0.0
        ),
        solutions_agree=not study.work.setup.schedule and Archive(study).agrees(),
        ideas=[idea.words for idea in Ideas(best.plan, study.vocabulary).all],
        groups=list(_groups(study, history, winner, objective)),
        alerts=list(filter(None, [doubtful_solu({names[key]: cause for key, cause in history.solu_doubts.items()})])),
        explanation=state.explanation if state.explanation and [state.explanation.winner] == state.elites[:1] else None,
    )


def _groups(study: Study, history: History, winner: Configuration, objective: Objective) -> Iterator[Group]:
    training, test = study.work.training_instances, study.work.test_instances
    names = sorted({each.group for each in (*training.values(), *test.values())})
    for name in names if len(names) > 1 else ():
        ours = {block: run for block, run in history.runs[winner].items() if training[block.instance].group == name}
        has_rival = any(_is_clearly_better(own, ours, history, objective) for own in history.runs.values())
        yield Group(name or "(top)", [each.name for each in test.values() if each.group == name], has_rival)


def _is_clearly_better(
    runs: Mapping[Block, Outcome], others: Mapping[Block, Outcome], history: History, objective: Objective
) -> bool:
    """On every block that both have, as far as both were followed, and by much in all."""
    pairs = []
    for block in runs.keys() & others.keys():
        both = runs[block], others[block]
        seen = min(history.time_limit if each.covers(math.inf) else each.seconds for each in both)
        pairs.append([objective.for_short_runs.loss_by(seen, each, history.scale(block.instance)) for each in both])
    is_always_ahead = len(pairs) >= _FEWEST_FOR_A_GROUP and all(own < other for own, other in pairs)
    has_failed = any(each.failed for each in runs.values())
    return is_always_ahead and not has_failed and sum(own for own, _ in pairs) < _MUCH_LESS * sum(o for _, o in pairs)


def _outline(configuration: Configuration) -> str:
    settings = [f"{name} = {spell(value)}" for name, value in configuration.assigned.items()]
    return ", ".join(settings[:12]) + (", ..." if len(settings) > 12 else "") or "the defaults"


def _relative_loss(
    configuration: Configuration,
    known: Mapping[Configuration, float],
    history: History,
    objective: Objective,
    cutoff_time: float,
) -> float | None:
    """By way of the known configuration with which it shares most blocks; the latest, of several."""
    if configuration == DEFAULTS:
        return 1.0
    ours, others = (
        history.covered(configuration, cutoff_time),
        (each for each in reversed(list(known)) if each != configuration),
    )
    anchor = max(others, key=lambda each: len(ours.keys() & history.covered(each, cutoff_time).keys()))
    share = history.relative_loss(configuration, anchor, objective, cutoff_time)
    return None if share is None else known[anchor] * share


def _best_by_size(
    history: History, best_configs: Mapping[Configuration, float], objective: Objective, cutoff_time: float
) -> list[SizedResult]:
    """Among those that were once the best, and those with enough runs not to be there by luck."""
    counts = {each: len(history.covered(each, cutoff_time)) for each in list(history.runs)}
    enough = min(max(max(counts.values(), default=0) // 3, 2), 8)
    results = []
    for each, runs in counts.items():
        if not history.has_failed(each) and (each in best_configs or runs >= enough):
            loss = best_configs.get(each) or _relative_loss(each, best_configs, history, objective, cutoff_time)
            results += [] if loss is None else [SizedResult(len(each.settings), loss, runs)]
    front: list[SizedResult] = []
    for result in sorted(results):
        if not front or result.loss < front[-1].loss:
            front.append(result)
    return front


def _in_words(worth: Worth) -> str:
    return f"{worth.share:+.0%} in {counted(worth.blocks, 'run')} of {worth.seconds:.3g} s"


def _changed(winner: Configuration, study: Study) -> Iterable[ChangedParameter]:
    worths = {name: worth for worth in study.state.worths for name in worth.names}
    base = study.work.setup.base_settings
    settings = study.vocabulary.plain({**winner.settings, **base})
    for name in sorted(settings, key=lambda name: (name in base, -worths[name].share if name in worths else math.inf)):
        worth = worths.get(name)
        measured = _in_words(worth) if worth else ""
        price = "a base setting" if name in base else measured
        yield ChangedParameter(name, spell(settings[name]), *study.vocabulary.describe(name), price)
