"""`tune`: search for settings, test the winner against the defaults, and write the evidence."""

import contextlib
import functools
import hashlib
import logging
import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from scip_anytime.errors import InputError, Interrupted
from scip_anytime.runs.store import Store
from scip_anytime.scip.extractor import BUILT_IN
from scip_anytime.scip.fixing import unfixed
from scip_anytime.scip.safety import is_limit_or_seed
from scip_anytime.scoring.objectives import DEFAULT_OBJECTIVE, OBJECTIVES
from scip_anytime.scoring.outcome import Sense
from scip_anytime.space.expression import Value
from scip_anytime.space.space import DEFAULTS, Configuration, Space
from scip_anytime.space.toml_format import write_toml
from scip_anytime.textfiles import StrPath
from scip_anytime.workflow import arguments, records, retest
from scip_anytime.workflow.arguments import Paths, as_paths
from scip_anytime.workflow.baseline import with_working_defaults
from scip_anytime.workflow.configs import Config, settings_of
from scip_anytime.workflow.exporting import best_file, elite_settings, write_baseline
from scip_anytime.workflow.holdout import Split
from scip_anytime.workflow.instances import find_files, known_values, listing, with_twins_numbered
from scip_anytime.workflow.remarks import SenseCheck, remarks_held_back
from scip_anytime.workflow.reporting import publish
from scip_anytime.workflow.runner import Progress, Runner, open_pool
from scip_anytime.workflow.searching import METHODS, Allowance, Searching
from scip_anytime.workflow.solvers import Outside, OutsideTarget, Solver, choose_solver, is_toml, read_space
from scip_anytime.workflow.trial import Trial

log = logging.getLogger(__name__)

_DEFAULT_SECONDS = 3600.0


@dataclass(frozen=True)
class TuneResult:
    out: Path
    settings_file: Path
    settings: dict[str, Value]
    recommended: bool
    """Whether the settings beat the defaults in the test."""
    verdict: list[str]
    summary: dict[str, Any]
    """The content of summary.json."""


def tune(
    instances: Paths,
    *,
    test: Paths = (),
    time_limit: float | str = 300,
    max_time: float | str | None = None,
    max_runs: int | None = None,
    objective: str | None = None,
    method: str = "fast",
    space: StrPath | None = None,
    base_settings: Config | None = None,
    initial: Sequence[Config] = (),
    solu: StrPath | None = None,
    at: float | str | None = None,
    memory_limit: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    target: OutsideTarget | None = None,
    target_pattern: str | None = None,
    sense: Sense | None = None,
    seed: int = 0,
    out: StrPath | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> TuneResult:
    """Tune SCIP, or `target`, on `instances`. The same call on the same `out` carries on where it stopped.

    The arguments are the options of `scip-anytime tune`. `scheduler` may also be a Dask client.
    """
    time_limit = arguments.seconds(time_limit, "--time-limit")
    unless_told = _DEFAULT_SECONDS if max_runs is None else math.inf
    max_seconds = unless_told if max_time is None else arguments.seconds(max_time, "--max-time")
    for number, option in ((max_runs, "--max-runs"), (memory_limit, "--memory-limit"), (workers, "--workers")):
        arguments.check_positive(number, option)
    arguments.check_choice("objective", objective or DEFAULT_OBJECTIVE, OBJECTIVES)
    arguments.check_choice("method", method, METHODS)
    arguments.check_seed(seed)
    early = arguments.early_moment(at, time_limit)
    folder = arguments.output_folder(out, "tune")

    if target is not None and space is None:
        raise InputError("--target needs --space: a file with the program's parameters")
    space = space or "anytime"

    with contextlib.ExitStack() as resources:
        scratch = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="scip-anytime-")))
        with remarks_held_back():
            _remark_on_budget(max_time is None and max_runs is None, max_seconds, time_limit)
            domain = read_space(space, for_scip=target is None, as_written=isinstance(target, str))
            solver = choose_solver(target, target_pattern, sense, domain)
            held = settings_of(base_settings, solver) if base_settings is not None else {}
            base = solver.changes(held)
            starts = _initial_settings(initial, solver)
            setup = records.run_setup(solver, time_limit, memory_limit, sense) | {
                "space": space if space in BUILT_IN else hashlib.sha256(write_toml(domain).encode()).hexdigest(),
                "base settings": base,
                "held defaults": sorted(held.keys() - base.keys()),
                "method": method,
                "seed": seed,
            }
            split = _load(solver, as_paths(instances), as_paths(test), scratch, workers, seed)
            known = known_values(solu, list({i.key: i for i in (*split.training, *split.test)}.values()))
            instance_sets = {
                "training_instances": records.instance_records(split.training, known),
                "test_instances": records.instance_records(split.test, known),
            }
            pool = resources.enter_context(contextlib.closing(open_pool(solver.target, workers, scheduler)))
            store = resources.enter_context(Store(folder, write=True))
            setup["objective"] = objective or store.facts().get("setup", {}).get("objective", DEFAULT_OBJECTIVE)
            records.check_same_work(store, "tune", setup, **instance_sets)

        if facts := store.facts():
            domain = records.stored_space(facts, store)  # a built-in space may have changed with a new release
            log.info("Carrying on in %s, after %.0f s of search.", folder, facts.get("search_seconds", 0))
        elif not solver.is_scip and not is_toml(Path(space)):
            domain = with_working_defaults(domain, starts[0] if starts else {}, base, split.training, pool, time_limit)
        if isinstance(solver, Outside):
            solver.space = domain
        with store.transaction():
            store.set_facts(kind="tune", setup=setup, space=records.space_record(domain), is_scip=solver.is_scip)
            store.set_facts(**instance_sets, split=split.kind, seeds=split.seeds, early=early, defaults="default")
            store.set_facts(**records.provenance(solver.target.version(), solver.is_scip))
            options = {"time-limit": time_limit, "memory-limit": memory_limit, "solu": solu, "scheduler": scheduler}
            options |= {"target": target, "target-pattern": target_pattern, "sense": sense}
            store.set_facts(retest=retest.evaluate_arguments([write_baseline(store), folder], options))

        domain = domain.fixing(held)
        _announce(domain, split, method)
        runner = Runner(
            pool,
            store,
            lambda changes: solver.complete({**changes, **base}),
            time_limit,
            memory_limit,
            on_progress,
            solver.is_loose,
            SenseCheck() if target is not None and sense is None else None,
        )
        configurations = [domain.configuration({n: v for n, v in start.items() if n not in held}) for start in starts]
        try:
            winner = _search(runner, domain, configurations, split, max_seconds, max_runs)
            _test(runner, winner, split, max_seconds)
        except Interrupted as interruption:
            advice = f"Interrupted. The best settings so far are in {best_file(store)}."
            raise Interrupted(interruption.signal_number, f"{advice} {records.how_to_resume(folder)}") from None
        published = publish(store, is_final=True)
        recommended = published.summary["recommended"]
        return TuneResult(
            folder, best_file(store), unfixed(elite_settings(folder)), recommended, published.verdict, published.summary
        )


def _remark_on_budget(is_default: bool, max_seconds: float, time_limit: float) -> None:
    if is_default:
        log.info("Tuning for one hour (1h), as neither --max-time nor --max-runs was given.")
    if max_seconds < 4 * time_limit:
        advice = "Lower --time-limit, or raise --max-time."
        log.warning("One run may take %g s of the %g s for tuning. %s", time_limit, max_seconds, advice)


def _initial_settings(initial: Sequence[Config], solver: Solver) -> list[dict[str, Value]]:
    starts = [settings_of(each, solver) for each in ([initial] if isinstance(initial, str | PathLike) else initial)]
    starts = list(map(solver.changes, starts))
    ignored = {name for start in starts for name in start if solver.is_scip and is_limit_or_seed(name)}
    if ignored:
        log.warning("--initial: ignored %s. Tuned settings hold no limits or seeds.", listing(sorted(ignored)))
    return [{name: value for name, value in start.items() if name not in ignored} for start in starts]


def _load(
    solver: Solver, training: list[Path], test: list[Path], scratch: Path, workers: int | None, seed: int
) -> Split:
    training_files = find_files(training, solver.is_instance)
    test_files = find_files(test, solver.is_instance) if test else []
    loaded = solver.instances(list(dict.fromkeys(training_files + test_files)), scratch, workers)
    by_source = {instance.source: instance for instance in loaded}
    training_set, test_set = (with_twins_numbered(map(by_source.__getitem__, f)) for f in (training_files, test_files))
    split = Split.of(training_set, test_set, seed)
    digests = {instance.digest for instance in split.training}
    if split.kind == "given" and (shared := [i.name for i in split.test if i.digest in digests]):
        log.warning("In both the training and the test set, which flatters the result: %s", listing(shared))
    return split


def _announce(space: Space, split: Split, method: str) -> None:
    tests = {
        "given": f"{len(split.test)} more are for the test",
        "held-back": f"{len(split.test)} more are held back for the test",
        "fresh-seeds": "they are too few to hold any back, so the test uses fresh seeds",
    }
    log.info(
        "Tuning %d parameters by %s on %d instances; %s.", len(space), method, len(split.training), tests[split.kind]
    )


def _search(
    runner: Runner, space: Space, initial: list[Configuration], split: Split, max_seconds: float, max_runs: int | None
) -> Configuration:
    store, facts = runner.store, runner.store.facts()
    spent_on_tests = 0.0 if split.kind == "given" else facts.get("test_seconds", 0.0)
    allowance = Allowance(
        max_seconds - spent_on_tests, max_runs or math.inf, functools.partial(split.reserve, max_seconds)
    )
    searching = Searching(store, space, initial, allowance)
    budget = [None if math.isinf(max_seconds) else max_seconds, max_runs]
    if facts.get("budget_spent") != budget:
        with store.transaction():
            store.set_facts(budget_spent=None)
        runner.run(searching, {instance.key: instance for instance in split.training})
        searching.history.check_some_instance_works()
        with store.transaction():
            store.set_facts(budget_spent=budget, **searching.findings())
    return searching.winner


def _test(runner: Runner, winner: Configuration, split: Split, max_seconds: float) -> None:
    store = runner.store
    with store.transaction():
        store.set_facts(labels={"default": store.configuration_id(DEFAULTS), "tuned": store.configuration_id(winner)})
    deadline = math.inf if split.kind == "given" else max_seconds - store.facts().get("search_seconds", 0.0)
    runner.run(Trial(store, [DEFAULTS, winner], split.blocks, deadline), {each.key: each for each in split.test})
