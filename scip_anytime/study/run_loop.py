"""The loop that keeps a pool busy, and stores each run the moment it ends."""

import contextlib
import logging
import shlex
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from scip_anytime.archive import WarmStart
from scip_anytime.errors import InputError, Interrupted
from scip_anytime.runs.clock import AwakeClock
from scip_anytime.runs.pool import Retries, WorkerPool
from scip_anytime.runs.target import Instance, Job
from scip_anytime.scoring.objectives import FIRST_SOLUTION
from scip_anytime.scoring.outcome import CLAIMS, NO_OPTIMUM, Outcome
from scip_anytime.search.history import Request
from scip_anytime.space.space import DEFAULTS
from scip_anytime.study.archive import Archive
from scip_anytime.study.exporting import best_file
from scip_anytime.study.record import Study
from scip_anytime.study.store import Phase, StoredRun
from scip_anytime.targets.protocol import Solver

log = logging.getLogger(__name__)

_TOO_FAST = 0.25  # seconds
_RISES_THAT_TELL = 3
_TICK = 0.2
_SUSPENDED_AFTER = 3.0


class SenseInDoubt(InputError):
    def __init__(self) -> None:
        super().__init__(
            "the target's values only ever rise, and without --sense they would be minimised. Give --sense max, or "
            "--sense min if you mean it. (Or does it print the objective before the seconds?)"
        )


class SenseCheck:
    """For a target whose sense was not given."""

    def __init__(self) -> None:
        self._rises, self._has_fallen = 0, False

    def observe(self, outcome: Outcome) -> None:
        self._rises += outcome.notes.get("worsenings", 0)
        self._has_fallen |= len(outcome.profile) > 1
        if self._rises >= _RISES_THAT_TELL:
            self.conclude()

    def conclude(self) -> None:
        if self._rises and not self._has_fallen:
            raise SenseInDoubt


class Remarks:
    """Only the defaults are believed here: other settings may be wrong."""

    def __init__(self, instances: Mapping[str, Instance]) -> None:
        self._instances = instances
        self._remarked: set[str] = set()
        self._solved_at_once: list[bool] = []
        self._concluded = self._has_blamed_the_big_m = False

    def observe(self, request: Request, outcome: Outcome) -> None:
        for remark in set(outcome.notes.get("remarks", ())) - self._remarked:
            self._remarked.add(remark)
            log.warning("%s", remark)
        if request.configuration != DEFAULTS:
            return
        if (cause := outcome.notes.get("big_m")) and not self._has_blamed_the_big_m:
            self._has_blamed_the_big_m = True
            log.warning("%s: %s", self._instances[request.block.instance].name, cause)
        key = request.block.instance
        if outcome.status in NO_OPTIMUM and key not in self._remarked:
            self._remarked.add(key)
            log.warning(
                "%s is %s, so no settings can do better on it.", self._instances[key].name, NO_OPTIMUM[outcome.status]
            )
        self._solved_at_once.append(outcome.status in CLAIMS and outcome.seconds < _TOO_FAST)
        if len(self._solved_at_once) >= min(len(self._instances), 5):
            self.conclude()

    def conclude(self) -> None:
        if self._solved_at_once and all(self._solved_at_once) and not self._concluded:
            log.warning("The defaults solve these instances in under %g s: too fast for tuning to matter.", _TOO_FAST)
        self._concluded = True


@contextlib.contextmanager
def remarks_held_back() -> Iterator[None]:
    """Pass on remarks only if the block succeeds, so that bad input gets one message. Progress passes at once."""
    logger, held = logging.getLogger("scip_anytime"), list[logging.LogRecord]()
    own_handlers, propagates = logger.handlers, logger.propagate

    class Holder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if not hasattr(record, "is_progress"):
                held.append(record)
                return
            for handler in [*own_handlers, *logging.root.handlers * propagates]:
                if record.levelno >= handler.level:
                    handler.handle(record)

    logger.handlers, logger.propagate = [Holder()], False
    try:
        yield
    finally:
        logger.handlers, logger.propagate = own_handlers, propagates
    for record in held:
        logger.handle(record)


@dataclass(frozen=True)
class Progress:
    phase: Phase
    fraction: float
    runs: int
    failed_runs: int
    seconds: float
    seconds_left: float | None
    best: str = ""
    """The best configuration so far, in a few words."""


class Agenda(Protocol):
    """The runs that one phase wants."""

    phase: Phase

    def ask(self) -> Request | None: ...

    def tell(self, request: Request, outcome: Outcome, seconds: float) -> None:
        """Called once the run is stored, with the phase's wall time at which it ended."""

    def carries_on(self, seconds: float, workers: int) -> bool:
        """Called often, with the phase's wall time. False ends the phase, and its running jobs with it."""

    def progress(self) -> Progress: ...


@dataclass
class Runner:
    study: Study
    solver: Solver
    pool: WorkerPool
    on_progress: Callable[[Progress], None] | None
    archive: Archive | None = None
    """For `tune`: it takes the training instances' solutions, and gives the runs their warm starts."""
    warm_starts: Mapping[tuple[str, ...], WarmStart] = field(default_factory=dict)
    """Without an archive: by the folders that each configuration names."""

    def run(self, agenda: Agenda, instances: Sequence[Instance]) -> None:
        """Work until the agenda is done. The phase's clock goes on from where the store has it."""
        study = self.study
        is_in_doubt = self.solver.is_sense_assumed and not study.store.has_runs()
        try:
            self._run(agenda, {each.key: each for each in instances}, SenseCheck() if is_in_doubt else None)
        except SenseInDoubt:
            with study.store.transaction():
                study.store.clear()  # a profile in the wrong sense holds only its first point, so nothing is lost
            if study.work.kind == "tune":
                best_file(study).unlink(missing_ok=True)
            raise
        except Interrupted as interruption:
            held = "The baseline is" if study.state.has_baseline else "The best settings so far are"
            kept = f" {held} in {best_file(study)}." if study.work.kind == "tune" else ""
            out = shlex.quote(str(study.folder))
            resume = f"Every finished run is stored: to resume, repeat the command with --out {out}"
            raise Interrupted(interruption.signal_number, f"Interrupted.{kept} {resume}") from None

    def _run(self, agenda: Agenda, instances: Mapping[str, Instance], sense_check: SenseCheck | None) -> None:
        clock = AwakeClock(_SUSPENDED_AFTER, start=self.study.state.seconds(agenda.phase))
        most_workers = self.study.state.workers
        remarks = Remarks(instances)
        again: list[Request] = []
        retries = Retries()
        running, saved_at, shown_at = 0, clock.read(), -1.0
        with _deferred_signals() as signals:
            try:
                while not signals and agenda.carries_on(seconds := clock.read(), self.pool.size):
                    while self.pool.free and not signals and (request := again.pop() if again else agenda.ask()):
                        job = self._job(request, instances[request.block.instance], agenda.phase)
                        if not self.pool.has_room_for(job):
                            again.append(request)
                            break
                        self.pool.submit(request, job)
                        running += 1
                    if self.pool.free and not (running or again):
                        break
                    if self.on_progress and seconds - shown_at >= _TICK:
                        shown_at = seconds
                        self.on_progress(agenda.progress())
                    ended, seconds = self.pool.wait(_TICK), clock.read()
                    most_workers = max(most_workers, self.pool.size)
                    if not self.pool.size:
                        clock = AwakeClock(_SUSPENDED_AFTER, start=seconds)  # a queue for nodes is not tuning time
                    running -= len(ended)
                    finished = []
                    for ticket, outcome in ended:
                        assert isinstance(ticket, Request)
                        if settled := retries.settled(ticket, outcome):
                            finished.append((ticket, self.study.marked(ticket.configuration, settled)))
                        else:
                            again.append(ticket)
                    # Before anything rests on them, so that no kill loses a run that has counted.
                    if finished or seconds - saved_at > 2:
                        self._save(agenda.phase, finished, saved_at := seconds, most_workers)
                    for ticket, outcome in finished:
                        remarks.observe(ticket, outcome)
                        if sense_check:
                            sense_check.observe(outcome)
                        if self.archive is not None and outcome.best:
                            self.archive.offer(instances[ticket.block.instance], outcome)
                        agenda.tell(ticket, outcome, seconds)
            finally:
                try:
                    self._save(agenda.phase, [], clock.read(), most_workers)
                finally:
                    self.pool.cancel()
        if signals:
            raise Interrupted(signals[0])
        remarks.conclude()
        if sense_check:
            sense_check.conclude()
        if self.on_progress:
            self.on_progress(replace(agenda.progress(), fraction=1.0, seconds_left=0.0))

    def _job(self, request: Request, instance: Instance, phase: Phase) -> Job:
        setup, archive = self.study.work.setup, self.archive
        plan = self.solver.complete(request.configuration.plan.with_settings(setup.base_settings))
        limits = (setup.time_limit, setup.memory_limit, request.cutoff_time, request.cap, request.optimum)
        warm_start = self.warm_starts.get(plan.folders)
        if plan.folders and archive is not None:
            warm_start = archive.warm_start_for(instance)
        is_hasty = phase == "search" and setup.objective == FIRST_SOLUTION
        to_beat = archive.cost_to_beat(instance) if archive is not None and phase == "search" else None
        return Job(
            replace(instance, true_names={}),  # they can be many, and the run has no use for them
            plan,
            request.block.seed,
            *limits,
            warm_start=warm_start,
            cost_to_beat=to_beat,
            ends_at_first=is_hasty,
            goes_on_until=request.goes_on_until,
        )

    def _save(self, phase: Phase, finished: list[tuple[Request, Outcome]], seconds: float, workers: int) -> None:
        store = self.study.store
        with self.study.saving() as state:
            for request, outcome in finished:
                configuration = store.configuration_id(request.configuration)
                store.add_run(phase, StoredRun(configuration, *request.block, outcome, round(seconds, 3)))
            state.workers = workers
            setattr(state, f"{phase}_seconds", seconds)


@contextlib.contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Note Ctrl-C and SIGTERM instead of acting on them, lest they fall between a run's end and its storing."""
    received: list[int] = []

    def note(number: int, frame: object) -> None:
        if len(received) >= 2:
            raise Interrupted(number)  # the user insists
        received.append(number)

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    earlier = {number: signal.signal(number, note) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
