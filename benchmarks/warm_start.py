"""What a warm start gains on real families, and what trying it costs on others. Every step resumes where it stopped."""

import itertools
import logging
import shutil
import time
from pathlib import Path

import click
import pandas as pd

import scip_anytime
from benchmarks import families
from benchmarks.common import print_setting, scratch
from benchmarks.tuning import STARTERS, Bench, shares
from examples.daily import power
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.study.archive import Archive
from scip_anytime.study.exporting import elite_plan
from scip_anytime.study.record import Study

OUT = Path("runs/warm-start")
_MEASURES = ["primal_integral", "final_gap"]
SEARCHES = {
    "1m": {"max_time": "1m", "cores": 1},
    "5m": {"max_time": "5m", "cores": 1},
    "5m-2-cores": {"max_time": "5m", "cores": 2},
}


def describe(folder: Path) -> None:
    with Study.open(folder) as study:
        archive, schedule = Archive(study), elite_plan(study)
        warm = {n for n, each in study.store.configurations().items() if each.plan.folders}
        runs = sum(run.configuration in warm for run in study.runs("search"))
        print(
            f"  {len(archive)} solutions, kappa {archive.agreement_beyond_chance():.2f}; {runs} runs had a warm start"
        )
    print(f"  warm start: {bool(schedule.folders)}; {len(schedule.opening.settings)} changes in the tree", flush=True)


def daily_example(out: Path) -> None:
    """The daily example's own command. Then ten later days, beside the defaults and `solve` without tuning."""
    power.write_days(out / "days", range(power.DAYS))
    power.write_days(out / "later", range(power.DAYS, power.DAYS + 10))
    result = scip_anytime.tune(out / "days", schedule=True, time_limit=3, max_time="100s", out=out / "schedule")
    print(*result.verdict, sep="\n", flush=True)
    configs = {"default": "default", "solve, untuned": "anytime", "solve, tuned": result.out}
    print(scip_anytime.evaluate(out / "later", configs, time_limit=3, out=out / "test").table)


@click.group()
def main() -> None:
    logging.basicConfig(format="  %(relativeCreated)7d ms  %(message)s")
    logging.getLogger("scip_anytime.search").setLevel(logging.DEBUG)
    print_setting()


@main.command()
@click.argument("data", type=Path)
@click.argument("family", type=click.Choice(list(STARTERS)))
@click.option("--search", "searches", multiple=True, type=click.Choice(list(SEARCHES)), help="[default: all]")
def real(data: Path, family: str, searches: tuple[str, ...]) -> None:
    """Searches at a limit of 15 s, and then the first 10 test instances. All three take 19 minutes."""
    bench, folder = Bench(data, OUT), data / f"mipcc-{family}"
    test, starters = sorted((folder / "test").iterdir())[:10], STARTERS[family]
    # On two cores the starters would get helpers too. So that result runs after them, and all are scored together.
    by_cores = {1: {name: data / f"settings/{name}.set" for name in starters}}
    for label in searches or SEARCHES:
        tuned = bench.tune(f"{family}-{label}", folder / "train", test, schedule=True, time_limit=15, **SEARCHES[label])
        by_cores.setdefault(SEARCHES[label]["cores"], {})[label] = tuned
        describe(tuned)
    outs = [
        scip_anytime.evaluate(test, configs, time_limit=15, cores=cores, out=OUT / f"{family}-test-{cores}").out
        for cores, configs in by_cores.items()
    ]
    pd.concat(pd.read_csv(out / "profiles.csv") for out in outs).to_csv(file := OUT / f"{family}.csv", index=False)
    print(shares(scip_anytime.score(file, time_limit=15, sense="min").scores, starters, _MEASURES))


@main.command()
@click.argument("data", type=Path)
@click.argument("family", type=click.Choice(["auctions", *families.FAMILIES]))
@click.option("--max-time", default="5m", show_default=True)
@click.option("--time-limit", default=15, show_default=True)
def fresh(data: Path, family: str, max_time: str, time_limit: int) -> None:
    """A family with shared names and fresh data: the same search with a warm start allowed, and ruled out."""
    bench = Bench(data, OUT)
    if family == "auctions":
        training, test = bench.auctions / "train", bench.test_auctions[:10]
    else:
        training = families.write_family(family, OUT / family / "train", range(20))
        test = families.write_family(family, OUT / family / "test", range(200, 210))
    options, tuned = {"schedule": True, "time_limit": time_limit, "max_time": max_time}, {}
    for label, recall in (("ruled-out", False), ("allowed", True)):
        tuned[label] = bench.tune(f"{family}-{label}", training, test, recall=recall, **options)
        describe(tuned[label])
    scores = scip_anytime.evaluate(test, tuned, time_limit=time_limit, out=OUT / f"{family}-test").scores
    print(shares(scores, ["ruled-out"], _MEASURES))


@main.command()
@click.argument("data", type=Path)
@click.argument("family", type=click.Choice(list(STARTERS)))
def thousand(data: Path, family: str) -> None:
    """How long `solve` takes to its first solution, with a search's own files and with a thousand. After `real`."""
    instance = min((data / f"mipcc-{family}/train").iterdir())
    with scratch() as folder:
        result = shutil.copytree(OUT / f"{family}-5m", folder / "result")
        own = sorted((result / "solutions").iterdir())
        for count in (len(own), 1000):
            for day, file in zip(range(len(own), count), itertools.cycle(own)):
                shutil.copy(file, file.with_name(f"day-{day}.sol"))
            (model := quiet_model()).readProblem(str(instance))
            start, told = time.monotonic(), []
            scip_anytime.solve(model, result / "schedule.toml", on_solution=lambda s, told=told: not told.append(s))
            print(f"{count} files: a solution by {told[0].source} after {time.monotonic() - start:.2f} s")


if __name__ == "__main__":
    main()
