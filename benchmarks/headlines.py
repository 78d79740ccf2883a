"""Every headline figure. No step takes over half an hour, and each resumes where it stopped."""

from collections.abc import Callable
from pathlib import Path

import click

from benchmarks import tuning, untuned, warm_start
from benchmarks.common import print_setting

Step = Callable[[Path, Path], None]


def _solving(models: str, *solvers: str) -> Step:
    return lambda data, out: untuned.Bench(data, out / "untuned").compare([models], ["default", *solvers])


STEPS: dict[str, Step] = {
    "design": _solving("design", "light", "highs", "anytime", "anytime/2"),
    "held-out": _solving("held-out", "light", "highs", "anytime", "anytime/2"),
    "small": _solving("small", "anytime", "anytime/2"),
    "long": _solving("long", "anytime"),
    "proof": _solving("proof", "anytime", "anytime/2"),
    "auctions": lambda data, out: tuning.short_limit((30,), (1,), tuning.Bench(data, out / "tuning"), auctions=10),
    "daily": lambda data, out: warm_start.daily_example(out / "daily"),
}


@click.command()
@click.argument("data", type=Path)
@click.option("--step", "steps", multiple=True, type=click.Choice(list(STEPS)), help="[default: all]")
@click.option("--out", default=Path("runs/headlines"), type=Path)
def main(data: Path, steps: tuple[str, ...], out: Path) -> None:
    """DATA holds the folders that docs/benchmarks.md lists."""
    print_setting()
    for step in steps or STEPS:
        STEPS[step](data, out)


if __name__ == "__main__":
    main()
