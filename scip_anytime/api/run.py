import contextlib
import logging
from dataclasses import asdict, dataclass
from typing import Any

from scip_anytime.api.configs import as_paths, stored_space
from scip_anytime.api.options import Config, Limits, check_cores, check_seed, gap_settings, is_defaults, plan_of
from scip_anytime.errors import InputError
from scip_anytime.files import StrPath
from scip_anytime.output import LOG, Output
from scip_anytime.report.time_spent import TimeSpent
from scip_anytime.report.verdict.caveats import likely_cause
from scip_anytime.runs.pool import run_all
from scip_anytime.runs.target import Job
from scip_anytime.scip.solution_files import warm_start_for
from scip_anytime.scoring.claims import Referee
from scip_anytime.scoring.outcome import FAILURES, Profile, Sense
from scip_anytime.scratch import scratch_folder
from scip_anytime.solving.plans import on_cores
from scip_anytime.study.instances import find_files, known_values
from scip_anytime.study.run_loop import SenseInDoubt
from scip_anytime.targets.kinds import OutsideTarget, OwnModel, SolverOptions

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunResult:
    instance: str
    status: str
    sense: Sense
    profile: Profile
    seconds: float
    detail: str
    """The cause, if the run failed."""
    bounds: Profile | None = None
    """The improving (seconds, dual bound) points. None for a target other than SCIP."""
    time_spent: dict[str, Any] | None = None
    """As in summary.json. None without SCIP's statistics."""

    @property
    def failed(self) -> bool:
        return self.status in FAILURES


def run(
    instance: StrPath,
    *,
    config: Config = "default",
    time_limit: float | str = 300,
    seed: int = 0,
    solu: StrPath | None = None,
    memory_limit: float | None = None,
    model: OwnModel | None = None,
    target: OutsideTarget | None = None,
    target_pattern: str | None = None,
    sense: Sense | None = None,
    space: StrPath | None = None,
    cores: int = 1,
    gap: float | str | None = None,
    log: StrPath | None = None,
) -> RunResult:
    """Solve one instance once, and return its profile. Nothing is stored."""
    limits = Limits.of(time_limit, memory_limit)
    check_seed(seed)
    check_cores(cores, target)
    solver = SolverOptions(target, target_pattern, sense, model).solver_for_configs(
        space, lambda: stored_space([config])
    )
    plan = on_cores(plan_of(config, solver), cores)
    plan, warm_start = solver.complete(plan.with_settings(gap_settings(solver, gap))), warm_start_for(plan)
    if log is not None and target is not None:
        raise InputError("--log is for SCIP, and does not go with --target")
    if len(files := find_files(as_paths([instance]), solver.is_instance)) > 1:
        raise InputError(f"holds {len(files)} instances, and run takes one. For more, use evaluate", instance)
    solver.check_runnable()
    output = None if log is None else Output(log, LOG, "--log", [*files, config, solu])
    with scratch_folder() as scratch, contextlib.ExitStack() as stack:
        (loaded,) = solver.instances(files, scratch, workers=1)
        known = known_values(solu, [loaded])[loaded.key]
        file = stack.enter_context(output.to_append_to()) if output else None
        job = Job(loaded, plan, seed, limits.time_limit, memory_limit, warm_start=warm_start, log=file)
        ((_, outcome),) = run_all(solver.target, [job])
    for remark in filter(None, [*outcome.notes.get("remarks", ()), is_defaults(config) and outcome.notes.get("big_m")]):
        _log.warning("%s", remark)
    outcome = Referee(loaded.sense, known, [outcome], loaded.constant).judged(outcome)
    if solver.is_sense_assumed and outcome.notes.get("worsenings"):
        _log.warning("%s", SenseInDoubt())
    if not outcome.profile and not outcome.failed and "output" in outcome.notes:
        _log.warning("%s", likely_cause([outcome]))
    return RunResult(
        loaded.name,
        outcome.status.value,
        loaded.sense,
        outcome.profile,
        outcome.seconds,
        outcome.detail,
        outcome.bounds,
        asdict(spent) if (spent := TimeSpent.of([outcome])) else None,
    )
