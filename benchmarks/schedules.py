"""What `tune --schedule` gains on a real family, beside plain `tune` and the starter files. It resumes."""

from pathlib import Path

import click

import scip_anytime
from benchmarks.common import print_setting
from benchmarks.tuning import Bench, shares

STARTERS = {
    "mipcc-rhsobj2": ("bare", "light"),
    "mipcc-all1": ("light-dfs", "light"),
    "mipcc-bnd1": ("light-lns",),
    "mipcc-matrix1": ("fewcuts-lns",),
    "uc-rts": ("light",),
}
"""The starter files that have done best on each family."""


@click.command()
@click.argument("data", type=Path)
@click.argument("family", type=click.Choice(list(STARTERS)))
@click.option("--max-time", default="5m", show_default=True, help="For each search.")
@click.option("--time-limit", default=15.0, show_default=True)
@click.option("--instances", default=10, show_default=True, help="Of the test.")
@click.option("--plain/--no-plain", default=True, help="Whether plain tune takes part.")
@click.option("--out", default=Path("runs/schedules"), type=Path)
def main(data: Path, family: str, max_time: str, time_limit: float, instances: int, plain: bool, out: Path) -> None:
    print_setting()
    bench, test = Bench(data, out), sorted((data / family / "test").iterdir())[:instances]
    configs = {name: data / f"settings/{name}.set" for name in STARTERS[family]}
    for label in ["best.set", "schedule"] if plain else ["schedule"]:
        options = {"schedule": label == "schedule", "time_limit": time_limit, "max_time": max_time}
        configs[label] = bench.tune(f"{family}-{label}", data / family / "train", test, **options)
    scores = scip_anytime.evaluate(test, configs, time_limit=time_limit, out=out / f"{family}-test").scores
    print(shares(scores, STARTERS[family], ["primal_integral", "final_gap"]))


if __name__ == "__main__":
    main()
