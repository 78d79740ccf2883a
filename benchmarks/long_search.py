"""The tuner's own time and memory as its store grows, and how busy it keeps a large cluster.

The search, the loop and the store are the real ones, on SCIP's `anytime` space. Only the solver is made up.
"""

import hashlib
import itertools
import math
import random
import time
from collections.abc import Hashable

import click
import psutil

import scip_anytime
from benchmarks.common import print_setting, scratch
from scip_anytime.runs.target import Job
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.search.fast.search import FastSearch
from scip_anytime.study import opening
from tests.simulation import Landscape, cut_short, simulate


class InstantPool:
    """Each setting speeds a run up or slows it down by an amount of its own."""

    size = 8

    def __init__(self) -> None:
        self._ended: list[tuple[Hashable, Outcome]] = []
        self._rng = random.Random(0)

    @property
    def free(self) -> int:
        return self.size - len(self._ended)

    def submit(self, ticket: Hashable, job: Job) -> None:
        effects = (hashlib.md5(repr(setting).encode()).digest()[0] / 255 - 0.3 for setting in job.settings.items())
        pace = math.exp(math.tanh(sum(effects) / 4) + self._rng.gauss(0, 0.2))
        profile = tuple(
            (pace * 0.05 * 1.6**step, 1000 * (1 - 0.6**step) - self._rng.random() / 9) for step in range(15)
        )
        self._ended.append((ticket, cut_short(Outcome(Status.TIME_LIMIT, profile, job.time_limit), job)))

    def wait(self, timeout: float) -> list[tuple[Hashable, Outcome]]:
        return [self._ended.pop(0)] if self._ended else []

    def cancel(self) -> None:
        self._ended.clear()

    close = cancel


def grow(method: str, runs: int) -> None:
    marks = [(0, time.process_time())]
    most_memory = 0

    def watch(progress: scip_anytime.Progress) -> None:
        nonlocal most_memory
        most_memory = max(most_memory, psutil.Process().memory_info().rss)
        if progress.phase == "search" and progress.runs >= min(len(marks) * runs // 10, runs) > marks[-1][0]:
            marks.append((progress.runs, time.process_time()))

    opening.open_pool = lambda *_: InstantPool()
    with scratch() as folder:
        scip_anytime.generate_regions(folder / "in", goods=9, bids=12, count=50)
        scip_anytime.tune(folder / "in", method=method, max_runs=runs, out=folder / "out", on_progress=watch)
        most_memory = max(most_memory, psutil.Process().memory_info().rss)
    steps = [1000 * (t1 - t0) / (n1 - n0) for (n0, t0), (n1, t1) in itertools.pairwise(marks)]
    print(
        f"{method}, CPU ms a run in each tenth of {runs:,} runs: {' '.join(f'{step:.1f}' for step in steps)}; "
        f"most memory {most_memory >> 20} MB"
    )


@click.command()
@click.argument("what", type=click.Choice(["fast", "ifrace", "cluster"]))
@click.option("--runs", default=50_000)
def main(what: str, runs: int) -> None:
    print_setting()
    if what != "cluster":
        grow(what, runs)
        return
    start = time.process_time()
    result = simulate(FastSearch, Landscape(time_limit=300), seconds=3600, workers=256)
    seconds = time.process_time() - start
    print(
        f"256 workers, 300 s limit, one hour: {result.busy:.1%} busy; "
        f"{len(result.requests):,} runs, for which the search took {seconds:.0f} s"
    )


if __name__ == "__main__":
    main()
