"""The paper's ant-colony study, with nothing but scip-anytime's public interface."""

import itertools
import time
from pathlib import Path
from typing import Any

import click

import scip_anytime
from examples.mmas.colony import ants, compile_kernels, solve
from examples.mmas.configurations import AUTOMATIC, DEFAULT, MANUAL
from examples.mmas.tsp import read_cities, write_uniform

MMAS: dict[str, Any] = {
    "target": scip_anytime.FunctionTarget(solve, warm_up=compile_kernels),
    "space": Path(__file__).with_name("space.toml"),
}
TRAINING_SEEDS = range(1000, 1050)


def show(evaluation: scip_anytime.Evaluation, *columns: str) -> None:
    print(evaluation.table)
    for column in columns:
        statistics = evaluation.summary["statistics"][column]
        best = min(statistics["rank_sums"].values())
        order = ", ".join(f"{label} ({total - best:g})" for label, total in statistics["rank_sums"].items())
        print(f"\nBy {column}, critical difference {statistics['critical_difference'] or float('inf'):.2f}: {order}")
    print(f"\nReport: {evaluation.out}/report.html")


@click.group()
def study() -> None:
    """Each command carries on where it stopped."""


@study.command()
@click.option("--out", default=Path("runs/mmas-speed"), type=Path)
def speed(out: Path) -> None:
    """Iterations a second, with 25 ants on 3,000 cities."""
    compile_kernels()
    (file,) = write_uniform(out, 3000, range(1)).iterdir()
    params = {"m": 25, "beta": 2, "rho": 0.2, "q0": 0}
    start = time.process_time()
    list(itertools.islice(ants(read_cities(file), params | {f"{name}_var": "none" for name in params}, 0), 25 * 10))
    print(f"{10 / (time.process_time() - start):.1f} iterations a second, in the first ten")


@study.command()
@click.option("--time-limit", default=10.0)
@click.option("--instances", default=8)
@click.option("--all", "everything", is_flag=True, help="All of the paper's configurations.")
@click.option("--out", default=Path("runs/mmas-rank"), type=Path)
def rank(time_limit: float, instances: int, everything: bool, out: Path) -> None:
    """Rank the paper's configurations on 3,000 cities, as its Table 5 does."""
    configurations = DEFAULT | MANUAL | (AUTOMATIC if everything else {"auto var ALL": AUTOMATIC["auto var ALL"]})
    test = write_uniform(out / "test", 3000, range(instances))
    show(scip_anytime.evaluate(test, configurations, time_limit=time_limit, out=out / "evaluation", **MMAS), "hv")


@study.command()
@click.option("--cities", default=1000)
@click.option("--time-limit", default=2.0)
@click.option("--max-time", default="4m", help="For each of the two tunings.")
@click.option("--instances", default=20, help="For the test.")
@click.option("--out", default=Path("runs/mmas-tune"), type=Path)
def tune(cities: int, time_limit: float, max_time: str, instances: int, out: Path) -> None:
    """Tune the schedules for hv and for whv-xqual, and set them beside the manual ones."""
    training = write_uniform(out / "train", cities, TRAINING_SEEDS)
    test = write_uniform(out / "test", cities, range(instances))
    configurations = DEFAULT | MANUAL
    for objective in ("hv", "whv-xqual"):
        options = {"time_limit": time_limit, "max_time": max_time, "objective": objective, "out": out / objective}
        configurations[f"tuned {objective}"] = settings = scip_anytime.tune(training, **options, **MMAS).settings
        print(objective, settings)
    evaluation = scip_anytime.evaluate(test, configurations, time_limit=time_limit, out=out / "evaluation", **MMAS)
    show(evaluation, "hv", "final_gap")


if __name__ == "__main__":
    study()
