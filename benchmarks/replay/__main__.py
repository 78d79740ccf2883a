"""Collect the stored runs, and judge variants of the search on them."""

import functools
import math
import statistics
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks.common import print_setting
from benchmarks.replay import collect as collecting
from benchmarks.replay.rules import RULES, patched
from benchmarks.replay.solver import SPACE, Stored
from scip_anytime.search.fast.search import FastSearch
from tests.simulation import simulate

_FAMILIES = list(collecting.LIMITS)
_MEAN_RUN = 0.4  # of the limit. A budget is a time, as users give it, that buys about so many runs
_WORKERS = 2


@click.group()
def main() -> None:
    print_setting()


@main.command()
@click.argument("data", type=Path)
@click.option("--family", "families", multiple=True, type=click.Choice(_FAMILIES), help="[default: all]")
@click.option("--out", default=Path("runs/replay"), type=Path)
def collect(data: Path, families: tuple[str, ...], out: Path) -> None:
    """Run the portfolio and the moves on training instances. A family takes 6 to 17 minutes, and resumes."""
    for family in families or _FAMILIES:
        collecting.collect(family, data, out)


class Job(NamedTuple):
    family: str
    runs: int
    seed: int
    without: str


class Result(NamedTuple):
    loss: float
    """The winner's primal integral, as a share of that of the portfolio's best member."""
    changes: int
    runs: int


_solver = functools.cache(Stored)


def replay(job: Job) -> Result:
    solver = _solver(job.family)
    with patched(RULES.get(job.without, {})):
        result = simulate(
            FastSearch,
            solver,
            seconds=job.runs * _MEAN_RUN * solver.time_limit / _WORKERS,
            workers=_WORKERS,
            objective="hv-cut",
            seed=job.seed,
            instances=solver.instances,
            space=SPACE,
            portfolio=solver.portfolio,
        )
        winner = result.winner
    best_member = min(map(solver.true_loss, solver.portfolio))
    return Result(solver.true_loss(winner) / best_member, len(winner.settings), len(result.requests))


def _print_row(name: str, results: dict[Job, Result], base: dict[Job, Result]) -> None:
    def mean(family: str = "") -> float:
        return statistics.geometric_mean(each.loss for job, each in results.items() if family in ("", job.family))

    logs = [math.log(ours.loss / theirs.loss) for ours, theirs in zip(results.values(), base.values(), strict=True)]
    ratio = f"{math.exp(statistics.fmean(logs)):.3f} ± {statistics.stdev(logs) / math.sqrt(len(logs)):.3f}"
    families = ", ".join(f"{family} {mean(family):.2f}" for family in dict.fromkeys(job.family for job in results))
    changes = statistics.median(each.changes for each in results.values())
    runs = statistics.fmean(each.runs for each in results.values())
    print(f"{name:30} {ratio} | {mean():.3f} of the best member: {families} | {changes:g} changes, {runs:.0f} runs")


def _compare(jobs: list[Job], names: Iterable[str]) -> None:
    with ProcessPoolExecutor() as processes:

        def judged(without: str) -> dict[Job, Result]:
            return dict(zip(jobs, processes.map(replay, [job._replace(without=without) for job in jobs]), strict=True))

        _print_row("whole", whole := judged(""), whole)
        for name in names:
            _print_row(f"without {name}", judged(name), whole)


@main.command()
@click.argument("names", nargs=-1, type=click.Choice(list(RULES)))
@click.option("--runs", default=150, show_default=True)
@click.option("--seeds", default=20, show_default=True, help="For each family.")
def rules(names: tuple[str, ...], runs: int, seeds: int) -> None:
    """The search without each rule in turn, or without those of these NAMES."""
    _compare([Job(family, runs, seed, "") for family in _FAMILIES for seed in range(seeds)], names or RULES)


if __name__ == "__main__":
    main()
