"""The helper solves of a plan: what each does in its process, and the cores' clocks."""

import contextlib
import functools
import os
import signal
import time
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from scip_anytime.archive import WarmStart
from scip_anytime.machine import cpu_seconds_of
from scip_anytime.plan import Plan, Stage
from scip_anytime.scip.portfolio import sub_mip_settings
from scip_anytime.solve.exchange import Clock, Exchange, Seat
from scip_anytime.solve.integrality import Integrality
from scip_anytime.solve.lns import Lns
from scip_anytime.solve.plugins import Plugins
from scip_anytime.solve.pool import MAIN, SolutionPool
from scip_anytime.solve.processes import Process
from scip_anytime.solve.settings import apply_in_a_helper
from scip_anytime.solve.sub_mip import Matrix, SubMips
from scip_anytime.solve.turns import Turns
from scip_anytime.solve.warm_start import aligned, start_from

_PATIENCE = 4  # a stage that sleeps would never use its CPU time, so it ends after so many times that on the wall


@dataclass(frozen=True)
class Job:
    """What one helper does."""

    core: int
    """From 0, the main solve's."""
    place: str
    """As `Solution.source` names it."""
    stage: Stage
    takes_turns: bool = False


def jobs_of(plan: Plan, variables: int) -> Iterator[Job]:
    """A stage of turns has two: its tree search, and then its LNS."""
    first = plan.stages[:-1] if plan.waits_for_helpers else ()
    for core, stages in enumerate((first, *plan.further_cores)):
        for number, stage in enumerate(stages, start=1):
            place = f"core {core + 1}" if core else f"stage {number}"
            if stage.turns:
                # What the main solve has too, such as a tolerance, is meant for the model and not for one search.
                shared = dict(stage.settings.items() & plan.main.settings.items())
                lns = replace(stage, settings={**sub_mip_settings(), **shared}, improve=True, turns=False)
                yield Job(core, place, Stage(stage.settings), takes_turns=True)
                yield Job(core, place, lns, takes_turns=True)
            elif variables <= (stage.most_variables or variables):
                yield Job(core, place, stage)


class Helpers:
    def __init__(self, jobs: list[Job], matrix: Matrix, wall_clock: Clock | None) -> None:
        """Without a `wall_clock`, each core counts the CPU time of its own processes."""
        self.jobs, self._matrix, self._wall_clock = dict(enumerate(jobs, start=MAIN + 1)), matrix, wall_clock
        size, integers = (matrix.whole.native.size, matrix.whole.native.integer_count) if jobs else (0, 0)
        self.pool = SolutionPool(1 + len(jobs), size, integers)
        self._processes: dict[int, Process] = {}
        self._turns: dict[int, Turns] = {}
        self._slots_on = functools.cache(lambda core: [slot for slot, job in self.jobs.items() if job.core == core])

    def seat(self, slot: int, clock: Clock) -> Seat:
        return Seat(self.pool, slot, clock, self._matrix, Integrality(self._matrix))

    def start(self, warm_starts: Mapping[str, WarmStart], needs_copy: bool) -> None:
        """With `needs_copy`, none solves the user's own Model. Raises OSError if there is no room for a process."""
        for slot, job in self.jobs.items():
            is_chained = slot - 1 in self._slots_on(job.core) and not job.takes_turns
            warm_start = warm_starts.get(job.stage.recall or "")
            work = functools.partial(self._work, slot, job, warm_start, needs_copy)
            after = self._processes[slot - 1] if is_chained else None
            try:
                self._processes[slot] = Process(work, [self.pool.notifier], after, is_paused=job.takes_turns)
            except OSError:
                if job.takes_turns and job.stage.improve:
                    self._processes[slot - 1].run(True)  # that tree search has nobody to take turns with
                raise
            if job.takes_turns and job.stage.improve:
                tree, lns = ((each, self._processes[each]) for each in (slot - 1, slot))
                clock = functools.partial(self.seconds_on, job.core)
                self._turns[job.core] = Turns(
                    self.pool, clock, tree, lns, warm_start is not None, not self._slots_on(1)
                )

    def close(self) -> list[str]:
        """End them all. Returns why any has failed."""
        self.read_the_clocks()
        for process in self._processes.values():
            process.kill()
        crashes = {slot: process.close() for slot, process in self._processes.items()}
        causes = (self.pool.report_of(slot) or crash for slot, crash in crashes.items())
        self.pool.close()
        return list(dict.fromkeys(filter(None, causes)))

    @property
    def on_the_first_core(self) -> list[int]:
        """The ids of the processes that share it with the main solve."""
        return [self._processes[slot].pid for slot in self._slots_on(0) if slot in self._processes]

    def helpers_cpu_seconds(self, core: int = 0) -> float:
        return float(sum(self.pool.cpu_seconds[slot] for slot in self._slots_on(core)))

    def seconds_on(self, core: int) -> float:
        if self._wall_clock:
            return self._wall_clock()
        return self.helpers_cpu_seconds(core) + (0.0 if core else float(self.pool.cpu_seconds[MAIN]))

    def read_the_clocks(self) -> None:
        """A helper notes its CPU time whenever it posts, but not during a long LP."""
        for slot, process in () if self._wall_clock else self._processes.items():
            self.pool.cpu_seconds[slot] = max(self.pool.cpu_seconds[slot], cpu_seconds_of(process.pid))

    def advance(self) -> bool:
        """Give the turns that are due. Returns whether a helper has the first core, so that the main solve waits."""
        for turns in self._turns.values():
            turns.advance()
        if not (first := self._turns.get(0)):
            return not all(self._processes[slot].has_ended for slot in self._slots_on(0) if slot in self._processes)
        if not first.is_handed_over and (first.has_stalled() or not first.has_tree):
            first.hand_over()
        return not first.is_handed_over or first.is_lns_running

    def _work(self, slot: int, job: Job, warm_start: WarmStart | None, needs_copy: bool) -> None:
        def clock() -> float:
            self.pool.cpu_seconds[slot] = max(self.pool.cpu_seconds[slot], time.process_time() + sum(os.times()[2:4]))
            return self.seconds_on(job.core)

        if seconds := job.stage.seconds:
            cores = 1 + max(each.core for each in self.jobs.values())  # they may all share one real core
            signal.setitimer(signal.ITIMER_REAL, seconds if self._wall_clock else _PATIENCE * cores * seconds)
            signal.setitimer(signal.ITIMER_PROF, seconds)
        try:
            if job.stage.is_whole:
                _solve_the_whole_model(self.seat(slot, clock), job.stage, needs_copy)
            elif self._matrix.whole.native.integer_count:
                _solve_sub_mips(self.seat(slot, clock), job.stage, warm_start)
        except Exception:
            self.pool.report(slot, traceback.format_exc().rstrip())
        with contextlib.suppress(OSError):
            clock()
            self.pool.notify()


def _solve_the_whole_model(seat: Seat, stage: Stage, needs_copy: bool) -> None:
    whole = seat.matrix.whole
    problem = SubMips(seat.matrix).copy() if needs_copy else whole
    model, exchange, plugins = problem.model, Exchange(seat, problem), Plugins.of(problem.model)
    if needs_copy:
        model.setObjlimit(whole.direction * whole.model.getObjlimit())
        plugins.include(model, takes_solutions=True)
    # Without its cuts, SCIP 10 often proves a false optimum where binaries are in a cardinality constraint.
    exchange.is_trusted = not whole.native.has_constraints("cardinality")
    apply_in_a_helper(stage.settings, model, problem.native, seat.slot)
    with plugins.calling(exchange, follows_bounds=True):
        model.optimize()
        exchange.finish()


def _solve_sub_mips(seat: Seat, stage: Stage, warm_start: WarmStart | None) -> None:
    lns, earlier = Lns(seat, stage), None
    if warm_start is not None:
        start_from(earlier := aligned(warm_start, seat.matrix.whole.native), stage.agreement, lns)
        seat.pool.root_seconds[seat.slot] = seat.clock()
    if stage.improve:
        lns.improve(earlier)
