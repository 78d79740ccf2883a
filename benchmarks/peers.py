"""irace and Optuna on our runner and our space, from the defaults, with the same cores and the same wall time.

Both minimise the primal integral against the known best values, which our own methods are not given.
Each returns its best settings so far, with the wall seconds at which they became that.
"""

import contextlib
import json
import re
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from scip_anytime.runs.pool import LocalPool
from scip_anytime.runs.target import Instance, Job
from scip_anytime.scoring.claims import Known, Referee
from scip_anytime.scoring.objectives import Scale, primal_integral
from scip_anytime.scoring.outcome import Outcome
from scip_anytime.solvers.scip.parameters.catalogue import lookup
from scip_anytime.solvers.scip.parameters.extractor import built_in_space
from scip_anytime.solvers.scip.solving.target import ScipTarget
from scip_anytime.space.irace_format import irace_name, write_irace_3, write_irace_forbidden
from scip_anytime.space.parameter import Settings, spell

Trajectory = list[tuple[float, Settings]]
SPACE = built_in_space("anytime")
_INSTANCES_A_TRIAL = 8


@dataclass
class Task:
    instances: Sequence[Instance]
    known: Mapping[str, Known]
    time_limit: float
    seconds: float
    workers: int
    seed: int

    def job(self, settings: Settings, instance: int, seed: int) -> Job:
        return Job(self.instances[instance], settings, seed, self.time_limit)

    def cost(self, job: Job, outcome: Outcome) -> float:
        referee = Referee(job.instance.sense, self.known[job.instance.name], [outcome])
        profile = () if referee.judged(outcome).failed else outcome.profile
        return primal_integral(profile, Scale.of([profile], referee.sense, self.time_limit, referee.reference))


def plain_settings(values: Settings) -> Settings:
    """A value at its default is no assignment, so that the presets keep their effect."""
    return dict(SPACE.configuration({n: v for n, v in values.items() if v != SPACE.defaults[n]}).settings)


def irace(task: Task, folder: Path) -> Trajectory:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "parameters.txt").write_text(write_irace_3(SPACE))
    (folder / "forbidden.txt").write_text(write_irace_forbidden(SPACE))
    active = SPACE.active_values({})
    rows = [
        map(irace_name, SPACE.parameters),
        (f'"{spell(active[n])}"' if n in active else "NA" for n in SPACE.parameters),
    ]
    (folder / "defaults.txt").write_text("".join(" ".join(row) + "\n" for row in rows))
    runs = int(task.seconds * task.workers / task.time_limit)
    command = ["Rscript", Path(__file__).with_name("irace.R"), *map(str, (len(task.instances), runs, task.seed))]
    start, trajectory, tried = time.monotonic(), [], {}
    with (
        subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process,
        contextlib.closing(LocalPool(ScipTarget(), task.workers)) as pool,
    ):
        for line in process.stdout:
            if best := re.match(r"Best-so-far configuration:\s+(\d+)|\|.\|\s+\d+\|\s+\d+\|\s+(\d+)\|", line):
                trajectory.append((time.monotonic() - start, tried[best[1] or best[2]]))
            elif line.startswith("RUN "):
                jobs = []
                for number, instance, seed, values in json.loads(line.removeprefix("RUN ")):
                    tried[number] = plain_settings(dict(_typed(values)))
                    jobs.append(task.job(tried[number], instance - 1, seed))
                costs = _costs(jobs, task, pool, start + task.seconds)
                if len(costs) < len(jobs):
                    process.kill()
                    break
                print(*(costs[index] for index in range(len(jobs))), file=process.stdin, flush=True)
    if not trajectory and process.returncode > 0:
        raise RuntimeError("irace has failed")
    return trajectory


def _typed(values: Mapping[str, str]) -> Iterator[tuple[str, object]]:
    for parameter in SPACE:
        if (text := values.get(irace_name(parameter.name))) is not None:
            yield parameter.name, text if parameter.expands else lookup(parameter.name).parse(text)


def _costs(jobs: Sequence[Job], task: Task, pool: LocalPool, deadline: float) -> dict[int, float]:
    costs, waiting = {}, list(enumerate(jobs))
    while len(costs) < len(jobs) and time.monotonic() < deadline:
        while waiting and pool.free:
            pool.submit(*waiting.pop())
        costs |= {index: task.cost(jobs[index], outcome) for index, outcome in pool.wait(0.2)}
    return costs


def optuna(task: Task) -> Trajectory:
    """TPE, with the pruner that Optuna recommends for a mean over instances."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler, pruner = optuna.samplers.TPESampler(seed=task.seed), optuna.pruners.WilcoxonPruner(n_startup_steps=2)
    study = optuna.create_study(sampler=sampler, pruner=pruner)
    study.enqueue_trial(SPACE.active_values({}))
    start, trajectory = time.monotonic(), []
    with contextlib.closing(LocalPool(ScipTarget(), task.workers)) as pool:
        while time.monotonic() < start + task.seconds:
            trial, values = study.ask(), {}
            for parameter in SPACE:
                if not parameter.condition or parameter.condition.holds(values):
                    values[parameter.name] = trial.suggest_categorical(parameter.name, parameter.grid())
            settings, costs = plain_settings(values), []
            while SPACE.allows(values) and len(costs) < _INSTANCES_A_TRIAL and not trial.should_prune():
                jobs = [task.job(settings, len(costs) + offset, task.seed) for offset in range(task.workers)]
                if len(batch := _costs(jobs, task, pool, start + task.seconds)) < len(jobs):
                    return trajectory
                for index in sorted(batch):
                    trial.report(batch[index], len(costs))
                    costs.append(batch[index])
            if len(costs) < _INSTANCES_A_TRIAL:
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)
            elif study.tell(trial, sum(costs) / len(costs)).number == study.best_trial.number:
                trajectory.append((time.monotonic() - start, settings))
    return trajectory
