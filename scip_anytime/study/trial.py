"""Running configurations side by side on the same blocks: all of `evaluate`, and the end of `tune`."""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence

from scip_anytime.plan import WARM_START
from scip_anytime.report.search_facts import BASELINE, NO_WARM_START, ONE_CORE
from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.history import Block, Request
from scip_anytime.space.space import DEFAULTS, Configuration
from scip_anytime.study.record import Study
from scip_anytime.study.run_loop import Progress, Runner
from scip_anytime.study.store import Phase, Store
from scip_anytime.study.train_test_split import Split


def put_to_the_test(runner: Runner, split: Split, max_seconds: float, run_seconds: float) -> None:
    study, entrants = runner.study, _entrants(runner.study)
    with study.saving() as state:
        cores = sum(len(each.plan.cores) for each in entrants.values())
        # A verdict never gives way to one that rests on shorter runs. None is the whole run.
        lengths = [
            _cutoff_time(study, split, max_seconds, run_seconds, cores),
            *([state.test_horizon] if state.labels else []),
        ]
        state.test_horizon = max(lengths, key=lambda length: length or math.inf)
    earlier = state.spent_before[0] + state.spent_before[2]
    run_the_test(runner, split, math.inf if split.kind == "given" else max_seconds + earlier - state.search_seconds)


def run_the_test(runner: Runner, split: Split, deadline: float) -> None:
    study, entrants = runner.study, _entrants(runner.study)
    with study.saving() as state:
        state.labels = {label: study.store.configuration_id(each) for label, each in entrants.items()}
    runner.run(
        Trial(study.store, entrants.values(), split.blocks, deadline, cutoff_time=state.test_horizon), split.test
    )


def _entrants(study: Study) -> dict[str, Configuration]:
    """A schedule also meets itself on one core, and without its warm start, to show what each adds."""
    configurations, baseline = study.store.configurations(), study.state.baseline
    entrants = {BASELINE: configurations[baseline]} if baseline else {"default": DEFAULTS}
    entrants["tuned"] = winner = configurations[study.state.elites[0]]
    if len((schedule := winner.plan).cores) > 1:
        entrants[ONE_CORE] = Configuration(schedule.on_one_core(), winner.assigned)
    if schedule.folders:
        entrants[NO_WARM_START] = Configuration(schedule.without(WARM_START), winner.assigned)
    return entrants


def _cutoff_time(study: Study, split: Split, max_seconds: float, run_seconds: float, cores: int) -> float | None:
    """A schedule gives its time to the main solve in the end, so the start of a run can stand for it.

    Plain settings might stall later, so they get whole runs unless those would leave the test without any.
    """
    is_short = study.work.setup.schedule or not split.affords_whole_runs(max_seconds, run_seconds, study.state.workers)
    if not is_short or study.state.baseline:
        return None
    seen = study.state.horizon or 1.0
    is_timed = math.isfinite(max_seconds)
    affordable = split.affordable_cutoff_time(max_seconds, study.state.workers, cores) if is_timed else 0.0
    cutoff_time = float(f"{max(seen, affordable):.2g}")
    return cutoff_time if cutoff_time < study.work.setup.time_limit else None


class Trial:
    def __init__(
        self,
        store: Store,
        configurations: Iterable[Configuration],
        blocks: Sequence[Block],
        deadline: float = math.inf,
        optima: Mapping[str, float | None] | None = None,
        cutoff_time: float | None = None,
        phase: Phase = "test",
    ) -> None:
        """`optima` are the values, by instance, at which runs end."""
        self.phase = phase
        with store.transaction():
            ids = {configuration: store.configuration_id(configuration) for configuration in configurations}
        whole = (run for run in store.runs(self.phase) if run.outcome.covers(cutoff_time or math.inf))
        done = {(run.configuration, run.instance, run.seed) for run in whole}
        # Block by block, and with another configuration first each time, so that drift and noise fall on all alike.
        turns = deque(ids)
        self._waiting: deque[Request] = deque()
        for block in blocks:
            optimum = optima[block.instance] if optima else None
            self._waiting += [
                Request(each, block, cutoff_time, optimum=optimum) for each in turns if (ids[each], *block) not in done
            ]
            turns.rotate()
        self._total, self._to_do = len(ids) * len(blocks), len(self._waiting)
        self._finished = self._failed = 0
        self._deadline = deadline
        self._started_at = self._seconds = math.nan

    def ask(self) -> Request | None:
        return self._waiting.popleft() if self._waiting else None

    def tell(self, request: Request, outcome: Outcome, seconds: float) -> None:
        self._finished += 1
        self._failed += outcome.failed

    def carries_on(self, seconds: float, workers: int) -> bool:
        self._started_at = seconds if math.isnan(self._started_at) else self._started_at
        self._seconds = seconds
        return seconds < self._deadline and self._finished < self._to_do

    def progress(self) -> Progress:
        elapsed, left = self._seconds - self._started_at, self._to_do - self._finished
        seconds_left = min(elapsed / self._finished * left, self._deadline - self._seconds) if self._finished else None
        done = self._total - left
        return Progress(self.phase, done / max(self._total, 1), done, self._failed, elapsed, seconds_left)
