"""The machine must not change a result: solve alone, then on a core shared with three busy loops."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click

from benchmarks.common import load_instances, print_setting, scratch
from benchmarks.families import write_symmetric_cover
from scip_anytime.plan import Plan
from scip_anytime.runs.pool import run_all
from scip_anytime.runs.target import Job
from scip_anytime.scoring.outcome import Outcome
from scip_anytime.targets.scip.run import ScipTarget

_MOST_NODES = 300  # so that a hard model ends too, and at a point that no clock decides


@contextlib.contextmanager
def crowded_core() -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    loops = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(3)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()
        os.sched_setaffinity(0, allowed)


def result(outcome: Outcome) -> tuple[object, ...]:
    return outcome.status.value, outcome.profile[-1][1] if outcome.profile else None, outcome.notes.get("nodes")


@click.command()
@click.argument("models", nargs=-1, type=Path)
def main(models: tuple[Path, ...]) -> None:
    """MODELS are files or folders. Two generated symmetric models are added."""
    print_setting()
    with scratch() as folder:
        symmetric = [write_symmetric_cover(folder / f"symmetric-{size}.lp", size, 6) for size in (12, 20)]
        instances = [each for path in (*models, *symmetric) for each in load_instances(path, folder)]
        alone = list(
            run_all(
                ScipTarget(), [Job(each, Plan.plain({"limits/totalnodes": _MOST_NODES}), 0, 600) for each in instances]
            )
        )
        # Enough CPU time for each, but less than it now takes on the wall.
        jobs = [replace(job, time_limit=2 * outcome.seconds + 0.02) for job, outcome in alone]
        with crowded_core():
            crowded = [outcome for _, outcome in run_all(ScipTarget(), jobs)]
    same = 0
    for (job, first), second in zip(alone, crowded, strict=True):
        same += result(first) == result(second)
        print(f"{job.instance.name:28} {result(first)} {result(second)}")
    print(f"{same} of {len(jobs)} end with the same status and value after the same number of nodes")
    sys.exit(same != len(jobs))


if __name__ == "__main__":
    main()
