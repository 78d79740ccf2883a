"""Random configurations on small MIPs: does SCIP take them, and does any wrong answer get past our checks?"""

import math
import random
from collections import Counter
from pathlib import Path

import click

from benchmarks.common import load_instances, print_setting, scratch
from scip_anytime.runs.pool import run_all
from scip_anytime.runs.target import Job
from scip_anytime.scoring.claims import Known, Referee
from scip_anytime.scoring.outcome import Outcome, Sense, Status, sign
from scip_anytime.scoring.solu import read_solu
from scip_anytime.solvers.scip.parameters.extractor import BUILT_IN, built_in_space
from scip_anytime.solvers.scip.solving.target import ScipTarget
from tests.helpers import random_configuration


def contradicts(outcome: Outcome, truth: Known, sense: Sense) -> bool:
    if truth.value is None:
        return bool(outcome.profile) or outcome.status == Status.OPTIMAL
    if not outcome.profile:
        return outcome.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
    value = outcome.profile[-1][1]
    is_off = not math.isclose(value, truth.value, rel_tol=1e-5, abs_tol=1e-5)
    return is_off and (outcome.status == Status.OPTIMAL or sign(sense) * (value - truth.value) < 0)


@click.command()
@click.argument("mips", type=Path)
@click.argument("solu", type=Path)
@click.option("--count", default=500)
@click.option("--time-limit", default=0.5)
def main(mips: Path, solu: Path, count: int, time_limit: float) -> None:
    """The referee sees only the other runs. SOLU is kept back, to judge the referee."""
    print_setting()
    truth = read_solu(solu)
    with scratch() as folder:
        instances = load_instances(mips, folder)
        for name in BUILT_IN:
            space, rng = built_in_space(name), random.Random(0)
            drawn = (random_configuration(space, rng, share=(1.0, 0.1)[index % 2]) for index in range(count))
            jobs = [
                Job(instances[i % len(instances)], dict(each.settings), 0, time_limit) for i, each in enumerate(drawn)
            ]
            results = list(run_all(ScipTarget(), jobs, 2))
            statuses: Counter[str] = Counter()
            unnoticed = 0
            for instance in instances:
                outcomes = [outcome for job, outcome in results if job.instance == instance]
                for outcome in map(Referee(instance.sense, Known(), outcomes).judged, outcomes):
                    statuses[outcome.status.value] += 1
                    unnoticed += not outcome.failed and contradicts(outcome, truth[instance.name], instance.sense)
                    if outcome.failed:
                        print(f"  {instance.name}: {outcome.status}: {' '.join(outcome.detail.split())[:160]}")
            print(f"{name}: {dict(statuses)}; wrong and unnoticed: {unnoticed}")


if __name__ == "__main__":
    main()
