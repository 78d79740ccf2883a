"""Choosing the portfolio, from stored runs on MIPLIB's training models and generated ones."""

import functools
import gzip
import json
import math
import statistics
from collections.abc import Mapping
from pathlib import Path

import click

import scip_anytime
from benchmarks import families
from benchmarks.candidates import BUILT_IN, CANDIDATES
from benchmarks.common import print_setting
from scip_anytime.report.profile_reader import evident_senses, read_profiles
from scip_anytime.scip.setfile import write_settings
from scip_anytime.scoring.objectives import Scale, primal_integral
from scip_anytime.scoring.outcome import Profile, improving

ROOT = Path(__file__).parent.parent
SECONDS = {"short": 5, "long": 30}
MEMBERS = 12
_SHIFT = 0.02  # seconds of primal integral, lest a model that all solve at once decide by its noise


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


def greedy_portfolio(losses: Mapping[str, Mapping[str, float]]) -> list[tuple[str, float]]:
    """Each member lowers the geometric mean of the best loss on each instance the most. With that mean after it."""
    defaults = losses["default"]
    best, chosen = dict.fromkeys(defaults, math.inf), []

    def mean_with(label: str) -> float:
        return statistics.geometric_mean(min(best[name], losses[label][name]) / defaults[name] for name in best)

    for _ in range(MEMBERS):
        label = min(sorted(CANDIDATES.keys() - dict(chosen)), key=mean_with)
        chosen.append((label, mean_with(label)))
        best = {name: min(loss, losses[label][name]) for name, loss in best.items()}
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
    configs = {"short": {"default": {}, **CANDIDATES}, "long": {"default": {}}}
    for part in parts or SECONDS:
        options = {"time_limit": SECONDS[part], "solu": miplib / "miplib.solu", "out": out / part}
        scip_anytime.evaluate([miplib / "train", *generated], configs[part], **options)
        packed = gzip.compress((out / part / "profiles.csv").read_bytes(), mtime=0)
        (ROOT / f"benchmarks/data/{part}-runs.csv.gz").write_bytes(packed)


@main.command()
def choose() -> None:
    """Write the portfolio, from the stored runs."""
    scale = scales(SECONDS["short"])
    losses = {
        label: {name: primal_integral(profile, scale[name]) + _SHIFT for name, profile in runs.items()}
        for label, runs in stored_runs("short").items()
    }
    chosen = greedy_portfolio(losses)
    for label, mean in chosen:
        print(f"{mean:.3f}  {label}")
    content = {"members": {label: CANDIDATES[label] for label, _ in chosen}, **BUILT_IN}
    (ROOT / "scip_anytime/scip/portfolio.json").write_text(json.dumps(content, indent=1) + "\n")
    heading = ["The tree search of the built-in plan. Alone, it may stall."]
    (ROOT / "params/anytime-opening.set").write_text(write_settings(BUILT_IN["trees"][0], heading))


if __name__ == "__main__":
    main()
