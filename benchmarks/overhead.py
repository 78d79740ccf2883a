"""What recording a profile costs, and what starting a run costs."""

import contextlib
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.common import load_instances, print_setting, scratch
from scip_anytime import generate_regions
from scip_anytime.plan import Plan
from scip_anytime.runs.pool import LocalPool, run_all
from scip_anytime.runs.target import Ending, Job, Reporter
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.targets.scip import run as solver

LIMIT = 5.0
# Many nodes and many improvements: the hardest case for the event handler.
BUSY = {
    "presolving/maxrounds": 0,
    "separating/maxrounds": 0,
    "separating/maxroundsroot": 0,
    "branching/pscost/priority": 10**6,
}


class TimedScip(solver.ScipTarget):
    """Times the recording itself. The difference between two whole solves would drown in their noise."""

    def solve(self, job: Job, reporter: Reporter) -> Ending:
        spent = []

        def timed(function: Callable[..., Any]) -> Callable[..., Any]:
            def call(*arguments: Any, **keywords: Any) -> Any:
                start, result = time.process_time(), function(*arguments, **keywords)
                spent.append(time.process_time() - start)
                return result

            return call

        class TimedRecorder(solver.Recorder):
            eventexec = timed(solver.Recorder.eventexec)

            record_solution = timed(solver.Recorder.record_solution)

        solver.Recorder, solver.statistics_of = TimedRecorder, timed(solver.statistics_of)
        ending = super().solve(job, reporter)
        return Ending(ending.status, notes={"handler": sum(spent), "calls": len(spent)})


def recording(folder: Path) -> None:
    generate_regions(folder / "auctions", count=4)
    jobs = [
        Job(each, Plan.plain(settings), 0, LIMIT)
        for each in load_instances(folder / "auctions", folder)
        for settings in ({}, BUSY)
    ]
    outcomes = [outcome for _, outcome in run_all(TimedScip(), jobs, 2) if outcome.notes]
    shares = [outcome.notes["handler"] / outcome.seconds for outcome in outcomes]
    calls = statistics.mean(outcome.notes["calls"] for outcome in outcomes)
    print(
        f"recording, {len(shares)} runs of {LIMIT:g} s with {calls:.0f} events each: "
        f"mean {statistics.mean(shares):.3%}, most {max(shares):.3%}"
    )


def starting(folder: Path) -> None:
    generate_regions(folder / "tiny", goods=4, bids=3)
    (instance,) = load_instances(folder / "tiny", folder)
    overheads = []
    with contextlib.closing(LocalPool(solver.ScipTarget(), 1)) as pool:
        for _ in range(101):
            model = quiet_model()
            start = time.perf_counter()
            model.readProblem(str(instance.file))
            submitted = time.perf_counter()
            pool.submit(0, Job(instance, Plan(), 0, LIMIT))
            while not (ended := pool.wait(1)):
                pass
            overheads.append(1000 * (time.perf_counter() - submitted - (submitted - start) - ended[0][1].seconds))
    first, *others = overheads
    print(f"wall time beyond reading and solving: median {statistics.median(others):.0f} ms, most {max(others):.0f} ms")
    print(f"a worker's first run, which loads SCIP: {first:.0f} ms")


if __name__ == "__main__":
    print_setting()
    with scratch() as folder:
        recording(folder)
        starting(folder)
