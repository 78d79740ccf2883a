"""The search phase of `tune`: it drives a search method, and keeps the store and the exported settings current."""

import logging
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scip_anytime.errors import counted, duration
from scip_anytime.scoring.claims import Referee
from scip_anytime.scoring.objectives import FIRST_SOLUTION, OBJECTIVES
from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.fast.constants import FEW_RUNS
from scip_anytime.search.fast.search import FastSearch
from scip_anytime.search.history import Block, History, Request
from scip_anytime.search.ifrace import IteratedRace
from scip_anytime.search.protocol import RUN_OVERHEAD, Budget, HelperOptions, Problem, Search
from scip_anytime.search.schedules import ScheduleSearch
from scip_anytime.space.space import DEFAULTS, Configuration, Space
from scip_anytime.study.exporting import gives_way, write_best, write_solutions
from scip_anytime.study.record import Study
from scip_anytime.study.run_loop import Progress, Runner
from scip_anytime.study.store import Phase
from scip_anytime.study.train_test_split import Split

log = logging.getLogger(__name__)

METHODS: dict[str, Callable[[Problem], Search]] = {"fast": FastSearch, "ifrace": IteratedRace}
_ELITES_KEPT = 10
_SMALL_SPACE = 10_000  # configurations, up to which they are counted
_EARLY = 0.1  # of the budget
_FEWEST_RUNS = 20
_SHARE_FOR_CLOSING = 0.25  # of a search that ends early, for its last races and for simplifying


@dataclass(frozen=True)
class Allowance:
    max_seconds: float
    """For the search, and for the test unless its instances were given."""
    max_runs: int | None
    is_default: bool = False


@dataclass(frozen=True)
class Starts:
    space: Space
    """What is left to tune, given the base settings."""
    initial: Sequence[Configuration]
    portfolio: Sequence[Configuration]
    helpers: HelperOptions | None = None
    """For a schedule."""
    schedule: Configuration | None = None
    """The one that the user has brought, whole."""


def search(runner: Runner, starts: Starts, split: Split, allowance: Allowance) -> float:
    """Search until the allowance is spent. The winner is the first of the study's elites. Returns `run_seconds`."""
    study = runner.study
    searching = Searching(runner, starts, split, allowance)
    budget: list[float | None] = [
        None if math.isinf(allowance.max_seconds) else allowance.max_seconds,
        allowance.max_runs,
    ]
    if study.state.budget_spent != budget:
        with study.saving() as state:
            state.budget_spent = None
            state.parameters, state.space_size = len(starts.space), starts.space.count_configurations(_SMALL_SPACE)
        runner.run(searching, split.training)
        searching.history.check_some_instance_works()
        with study.saving() as state:
            state.budget_spent = budget
            state.is_race_open = searching.search.is_race_open if searching.search else not searching.history.run_count
            state.unjudged_starts = searching.search.unjudged_starts if searching.search and state.is_race_open else 0
            state.worths = (searching.search and searching.search.worths()) or state.worths
    return searching.run_seconds


def stored_history(study: Study) -> History:
    store, work = study.store, study.work
    referees = {
        key: Referee(each.sense, each.known, constant=each.constant) for key, each in work.training_instances.items()
    }
    history = History(referees, work.setup.time_limit, work.setup.seed, OBJECTIVES[work.setup.objective].needs_bounds)
    configurations = store.configurations()
    for run in study.runs("search"):
        history.record(configurations[run.configuration], Block(run.instance, run.seed), run.outcome)
    return history


class Searching:
    phase: Phase = "search"

    def __init__(self, runner: Runner, starts: Starts, split: Split, allowance: Allowance) -> None:
        study, self._archive = runner.study, runner.archive
        setup, state = study.work.setup, study.state
        self._study, self._split, self._max_seconds = study, split, allowance.max_seconds
        self._seconds_before, self._runs_before, tested_before = state.spent_before
        self._spent_on_tests = 0.0 if split.kind == "given" else state.test_seconds - tested_before
        self.history = history = stored_history(study)
        self._budget = Budget(
            allowance.max_seconds,
            allowance.max_runs or math.inf,
            1,
            state.search_seconds - self._seconds_before,
            self._runs,
        )
        configurations = study.store.configurations()
        self._elites = [configurations[number] for number in state.elites]
        elites = self._elites or list(filter(None, [starts.schedule]))
        rng = random.Random(f"{setup.seed}/{history.run_count}")
        self._problem = Problem(
            starts.space,
            OBJECTIVES[setup.objective],
            history,
            self._budget,
            rng,
            starts.initial,
            elites,
            starts.portfolio,
            helpers=starts.helpers,
        )
        self.search: Search | None = None
        self._asked_at: dict[Request, float] = {}
        self._reported: set[str] = set()
        self._runs_told = 0
        self._has_warned = self._has_counted_the_runs = False
        self._has_no_budget, self._early_end = allowance.is_default, math.inf
        # What the user has brought stands until something beats it.
        self._publish(self._usable(elites or starts.initial[:1]), state.horizon)

    @property
    def _runs(self) -> int:
        return self.history.run_count - int(self._runs_before)

    @property
    def run_seconds(self) -> float:
        """What a whole run of the test will take, on the wall."""
        own = [outcome.seconds for outcome in self.history.covered(DEFAULTS, self.history.time_limit).values()]
        return max(self.history.run_seconds, math.fsum(own) / max(len(own), 1)) + self._budget.overhead

    @property
    def winner(self) -> Configuration:
        return self._elites[0]

    def _usable(self, elites: Sequence[Configuration]) -> list[Configuration]:
        return [elite for elite in elites if not self.history.has_failed(elite)] or [DEFAULTS]

    def ask(self) -> Request | None:
        if self._budget.runs >= self._budget.max_runs:
            return None
        # Made only now, since its plans depend on the number of workers, which a cluster tells late.
        setup = self._study.work.setup
        self.search = self.search or (ScheduleSearch if setup.schedule else METHODS[setup.method])(self._problem)
        request = self.search.ask()
        if request:
            self._budget.runs += 1
            self._asked_at[request] = self._budget.seconds
        return request

    def tell(self, request: Request, outcome: Outcome, seconds: float) -> None:
        assert self.search
        self._budget.seconds = seconds = seconds - self._seconds_before
        self._learn_the_overhead(seconds - self._asked_at.pop(request), outcome)
        self.search.tell(request, outcome)
        for key in self.history.faults.instances.keys() - self._reported:
            self._reported.add(key)
            cause = self.history.faults.instances[key].partition("\n")[0]
            log.warning(
                "The defaults fail on %s, so we go on without it: %s",
                self._study.work.training_instances[key].name,
                cause,
            )
        self._warn_of_no_solution()
        self._warn_of_few_runs(self.search)
        elites, cutoff_time = self.search.elites()[:_ELITES_KEPT], self.search.cutoff_time or self._study.state.horizon
        if self._has_no_budget and math.isinf(self._early_end) and self.search.has_settled:
            self._early_end = seconds / (1 - _SHARE_FOR_CLOSING)
            log.info("All starts are judged, and the best has long stood, so the search ends before the hour.")
        if elites != self._elites or cutoff_time != self._study.state.horizon:
            self._publish(elites, cutoff_time)
        elif self._archive and self._archive.unwritten and self._has_warm_start:
            write_solutions(self._study, self._archive)

    def _learn_the_overhead(self, wall_seconds: float, outcome: Outcome) -> None:
        """As running means. Reading a large instance, or a busy machine, can take longer than the solving."""
        budget, solving = self._budget, outcome.seconds * outcome.notes.get("stretch", 1)
        self._runs_told += 1
        if self._runs_told > budget.workers:  # a worker's first run also waits for the worker to start
            budget.overhead += (max(wall_seconds - outcome.seconds, RUN_OVERHEAD) - budget.overhead) / 5
            budget.setup_seconds += (max(wall_seconds - solving, RUN_OVERHEAD) - budget.setup_seconds) / 5

    def _warn_of_few_runs(self, search: Search) -> None:
        """As soon as the first runs have shown how long a run must be."""
        if self._has_counted_the_runs or not (length := search.shortest_cutoff_time):
            return
        self._has_counted_the_runs, budget = True, self._budget
        each = (min(length, self.history.run_seconds) + budget.overhead) / budget.workers
        if (runs := min(budget.max_seconds / each, budget.max_runs)) < _FEWEST_RUNS and search.unjudged_starts:
            needed = f"--max-runs {FEW_RUNS}"
            if runs < budget.max_runs:
                needed = f"--max-time {duration(FEW_RUNS * each * self._max_seconds / budget.max_seconds)}"
            cause = f"Runs last up to {length:.3g} s here, and the budget buys about {runs:.0f} of them"
            log.warning("%s: too few to judge all starts. %s would do.", cause, needed)

    def _warn_of_no_solution(self) -> None:
        history, referees = self.history, self.history.referees
        if self._has_warned or self._budget.progress < _EARLY or history.run_count <= self._budget.workers:
            return
        self._has_warned, longest = True, max(map(history.longest_run, referees))
        if not history.has_proofs and longest and all(r.best is None for r in referees.values()):
            hint = f" --objective {FIRST_SOLUTION} starts from settings that are made for this."
            log.warning(
                "No run has found a solution yet: %s of up to %.3g s, at a limit of %g s. Raise --max-time, which buys "
                "longer runs, or --time-limit.%s",
                counted(history.run_count, "run"),
                longest,
                history.time_limit,
                "" if self._problem.objective.name == FIRST_SOLUTION else hint,
            )

    @property
    def _has_warm_start(self) -> bool:
        return bool(self.winner.plan.folders)

    def _publish(self, elites: list[Configuration], cutoff_time: float | None) -> None:
        study, store = self._study, self._study.store
        is_news = elites[:1] != self._elites[:1] or cutoff_time != study.state.horizon
        with study.saving() as state:
            state.elites, state.horizon = [store.configuration_id(elite) for elite in elites], cutoff_time
            if is_news:
                store.add_best_config(
                    state.elites[0], round(self._seconds_before + self._budget.seconds, 3), cutoff_time
                )
        self._elites = elites
        if gives_way(study) and (is_news or not state.ending):
            write_best(study, self._archive, ["The baseline. Nothing has beaten it in a test yet."])
        elif is_news:
            seen = f", in runs of up to {cutoff_time:.3g} s" if cutoff_time and elites[0] != DEFAULTS else ""
            heading = [f"The best so far{seen}. It has not been tested against the defaults."]
            write_best(study, self._archive, heading)

    def carries_on(self, seconds: float, workers: int) -> bool:
        budget = self._budget
        budget.seconds, budget.workers = seconds - self._seconds_before, max(workers, 1)
        is_schedule = self._study.work.setup.schedule
        reserve = self._split.reserve(self._max_seconds, self.run_seconds, budget.workers, is_schedule)
        budget.max_seconds = max(min(self._max_seconds - self._spent_on_tests - reserve, self._early_end), 1e-3)
        return budget.seconds < budget.max_seconds and self._runs < budget.max_runs

    def progress(self) -> Progress:
        budget, history = self._budget, self.history
        fraction = min(max(budget.seconds / budget.max_seconds, self._runs / budget.max_runs), 1.0)
        left = budget.seconds * (1 - fraction) / fraction if fraction else None
        return Progress(
            self.phase, fraction, history.run_count, history.faults.count, budget.seconds, left, self._best()
        )

    def _best(self) -> str:
        if self.winner == DEFAULTS:
            return "the defaults"
        if self._has_warm_start:
            return f"a warm start from {counted(len(self._archive or ()), 'solution')}"
        winner, cutoff_time = Configuration.plain(self.winner.settings), self._study.state.horizon or 0.0
        loss = self.history.relative_loss(winner, DEFAULTS, self._problem.objective, cutoff_time)
        changes = counted(len(winner.settings), "change")
        by = f" by {cutoff_time:.2g} s" if cutoff_time < self.history.time_limit else ""
        return changes if loss is None else f"{changes}, {loss:.2f} of the defaults' loss{by}"
