"""Collect the stored runs, and judge variants of the search on them."""

import functools
import math
import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click

from benchmarks.common import print_setting
from benchmarks.replay import collect as collecting
from benchmarks.replay.rules import RELEASE_RULES, RULES
from benchmarks.replay.worker import Job, Result, replay, use_package_in

_FAMILIES = list(collecting.LIMITS)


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


def _judged(checkout: Path | None, runs: int, seeds: int, without: str = "") -> dict[Job, Result]:
    jobs = [Job(family, runs, seed, without) for family in _FAMILIES for seed in range(seeds)]
    results = _pool(checkout).map(functools.partial(replay, is_release=bool(checkout)), jobs)
    return dict(zip(jobs, results, strict=True))


@functools.cache
def _pool(checkout: Path | None) -> ProcessPoolExecutor:
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(mp_context=context, initializer=use_package_in, initargs=(checkout,))


def _print_row(name: str, results: dict[Job, Result], base: dict[Job, Result]) -> None:
    def mean(family: str = "") -> float:
        return statistics.geometric_mean(each.loss for job, each in results.items() if family in ("", job.family))

    logs = [math.log(ours.loss / theirs.loss) for ours, theirs in zip(results.values(), base.values(), strict=True)]
    ratio = f"{math.exp(statistics.fmean(logs)):.3f} ± {statistics.stdev(logs) / math.sqrt(len(logs)):.3f}"
    families = ", ".join(f"{family} {mean(family):.2f}" for family in _FAMILIES)
    changes = statistics.median(each.changes for each in results.values())
    runs = statistics.fmean(each.runs for each in results.values())
    print(f"{name:30} {ratio} | {mean():.3f} of the best member: {families} | {changes:g} changes, {runs:.0f} runs")


@main.command()
@click.argument("release", type=Path)
@click.option("--runs", "budgets", multiple=True, default=[50, 150, 1000], show_default=True)
@click.option("--seeds", default=20, show_default=True, help="For each family.")
def against(release: Path, budgets: tuple[int, ...], seeds: int) -> None:
    """This search beside that of RELEASE, another checkout."""
    for runs in budgets:
        theirs, start = _judged(release, runs, seeds), time.monotonic()
        _print_row(f"release, {runs} runs", theirs, theirs)
        _print_row(f"ours, {runs} runs", _judged(None, runs, seeds), theirs)
        print(f"Our {len(theirs)} searches took {time.monotonic() - start:.0f} s.", flush=True)


@main.command()
@click.argument("names", nargs=-1)
@click.option("--release", type=Path, help="A checkout of 95786e4, to take out its rules instead.")
@click.option("--runs", default=150, show_default=True)
@click.option("--seeds", default=20, show_default=True, help="For each family.")
def rules(names: tuple[str, ...], release: Path | None, runs: int, seeds: int) -> None:
    """The search without each rule in turn, or without those of these NAMES."""
    known = RELEASE_RULES if release else RULES
    if unknown := set(names) - known.keys():
        raise click.BadParameter(f"{', '.join(sorted(unknown))}. The rules are: {', '.join(known)}")
    _print_row("whole", whole := _judged(release, runs, seeds), whole)
    for name in names or known:
        _print_row(f"without {name}", _judged(release, runs, seeds, name), whole)


if __name__ == "__main__":
    main()
