"""Choosing the portfolio, from stored runs on small and large models of MIPLIB, and on generated ones."""

import functools
import gzip
import json
import math
import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path

import click

import scip_anytime
from benchmarks import families, large_runs
from benchmarks.candidates import BUILT_IN, CANDIDATES, MIXES
from benchmarks.common import print_setting
from scip_anytime.report.profile_reader import evident_senses, read_profiles
from scip_anytime.scip.setfile import write_settings
from scip_anytime.scoring.objectives import Scale, primal_integral
from scip_anytime.scoring.outcome import Profile, improving

ROOT = Path(__file__).parent.parent
SECONDS = {"short": 5, "long": 30}
MEMBERS = 12
_SHIFT = 0.02  # seconds of primal integral, lest a model that all solve at once decide by its noise

Losses = Mapping[str, Sequence[float]]
"""By candidate, the primal integral on each model."""


@functools.cache
def stored_runs(part: str) -> dict[str, dict[str, Profile]]:
    """By candidate and instance. All are minimised."""
    points = read_profiles(ROOT / f"benchmarks/data/{part}-runs.csv.gz").points
    assert set(evident_senses(points).values()) == {"min"}
    runs: dict[str, dict[str, Profile]] = {}
    for (label, instance, _), run in points.items():
        runs.setdefault(label, {})[instance] = improving(run, "min")
    return runs


@functools.cache
def scales(limit: float) -> dict[str, Scale]:
    runs = [each for part in SECONDS for each in stored_runs(part).values()]
    return {name: Scale.of((each[name] for each in runs), "min", limit) for name in runs[0]}


def mean_loss(members: Sequence[str], losses: Losses) -> float:
    """The geometric mean of the best member's loss on each model. One that was not run on these gains nothing."""
    by_model = zip(*(losses[each] for each in members if each in losses), strict=True)
    return statistics.geometric_mean(list(map(min, by_model)) or [math.inf])


def greedy_portfolio(*sizes: Losses) -> list[str]:
    """Each member lowers the mean loss the most. Small models and large ones weigh the same."""
    chosen: list[str] = []
    while len(chosen) < MEMBERS:
        means = {label: math.prod(mean_loss([*chosen, label], each) for each in sizes) for label in CANDIDATES}
        chosen.append(min(sorted(means.keys() - chosen), key=means.__getitem__))
    return chosen


@click.group()
def main() -> None:
    print_setting()


@main.command()
@click.argument("miplib", type=Path)
@click.option("--out", default=Path("runs/portfolio"), type=Path)
@click.option("--part", "parts", multiple=True, type=click.Choice(list(SECONDS)), help="[default: all]")
def collect(miplib: Path, out: Path, parts: tuple[str, ...]) -> None:
    """Run the candidates on MIPLIB/train and on generated models. It takes an hour, and resumes."""
    generated = [families.write_family(name, out / "generated" / name, range(100, 102)) for name in families.FAMILIES]
    configs = {"short": {"default": {}, **{mix: CANDIDATES[mix] for mix in MIXES["short"]}}, "long": {"default": {}}}
    for part in parts or SECONDS:
        options = {"time_limit": SECONDS[part], "solu": miplib / "miplib.solu", "out": out / part}
        scip_anytime.evaluate([miplib / "train", *generated], configs[part], **options)
        packed = gzip.compress((out / part / "profiles.csv").read_bytes(), mtime=0)
        (ROOT / f"benchmarks/data/{part}-runs.csv.gz").write_bytes(packed)


@main.command()
@click.argument("models", type=Path)
@click.option("--out", default=Path("runs/portfolio/large"), type=Path)
def collect_large(models: Path, out: Path) -> None:
    """Run the candidates for large models on those in MODELS. It takes half an hour, and resumes."""
    large_runs.collect(models, out)


@main.command()
def choose() -> None:
    """Write the portfolio, from the stored runs."""
    scale = scales(SECONDS["short"])
    small = {
        label: [primal_integral(runs[name], scale[name]) + _SHIFT for name in scale]
        for label, runs in stored_runs("short").items()
    }
    large = large_runs.primal_integrals()
    sizes = small, {label: [each[label] for each in large] for label in MIXES["large"]}
    chosen = greedy_portfolio(*sizes)
    print("small  large  (over the first member's)")
    for count, label in enumerate(chosen, 1):
        print(*(f"{mean_loss(chosen[:count], each) / mean_loss(chosen[:1], each):.3f} " for each in sizes), label)
    content = {"members": {label: CANDIDATES[label] for label in chosen}, **BUILT_IN}
    (ROOT / "scip_anytime/scip/portfolio.json").write_text(json.dumps(content, indent=1) + "\n")
    heading = ["The tree search of the built-in plan. Alone, it may stall."]
    (ROOT / "params/anytime-opening.set").write_text(write_settings(BUILT_IN["trees"][0], heading))


if __name__ == "__main__":
    main()
