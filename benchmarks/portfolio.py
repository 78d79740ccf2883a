"""Choosing the portfolio and the built-in schedule, from stored runs on MIPLIB's training models and generated ones."""

import functools
import gzip
import itertools
import json
import math
import statistics
from collections.abc import Collection, Mapping
from pathlib import Path

import click

import scip_anytime
from benchmarks import families
from benchmarks.candidates import CANDIDATES
from benchmarks.common import print_setting
from scip_anytime.report.profile_reader import evident_senses, read_profiles
from scip_anytime.scoring.objectives import Scale, primal_integral
from scip_anytime.scoring.outcome import Profile, improving, until
from scip_anytime.solvers.scip.parameters.setfile import write_settings

ROOT = Path(__file__).parent.parent
SECONDS = {"short": 5, "long": 30}
MEMBERS = 12
_CUSHION = 0.02  # seconds of primal integral, lest a model that all solve at once decide by its noise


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
    runs = [*stored_runs("short").values(), *stored_runs("long").values()]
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


@functools.cache
def estimated_losses(label: str, seconds: int) -> dict[str, float]:
    """The primal integral on each model, of a candidate's stored run for so long, followed by the defaults'."""
    opening, finish, limit = stored_runs("short")[label], stored_runs("long")["default"], SECONDS["long"]
    losses = {}
    for name, scale in scales(limit).items():
        points = [*until(opening[name], seconds), *((seconds + at, value) for at, value in finish[name])]
        losses[name] = primal_integral(improving(points, "min", limit), scale)
    return losses


def best_opening(models: Collection[str]) -> tuple[str, int]:
    """Only one: on models that had no part in the choice, a second gains as much as it costs, and doubles the harm."""
    options = itertools.product(CANDIDATES, range(1, SECONDS["short"] + 1))
    return min(options, key=lambda option: sum(estimated_losses(*option)[name] for name in models))


@click.group()
def main() -> None:
    print_setting()


@main.command()
@click.argument("miplib", type=Path)
@click.option("--out", default=Path("runs/portfolio"), type=Path)
def collect(miplib: Path, out: Path) -> None:
    """Run the candidates on MIPLIB/train and on generated models. It takes 50 minutes, and resumes."""
    generated = [families.write_family(name, out / "generated" / name, range(100, 102)) for name in families.FAMILIES]
    for part, configs in (("short", CANDIDATES), ("long", {})):
        options = {"time_limit": SECONDS[part], "solu": miplib / "miplib.solu", "out": out / part}
        scip_anytime.evaluate([miplib / "train", *generated], {"default": "default", **configs}, **options)
        packed = gzip.compress((out / part / "profiles.csv").read_bytes(), mtime=0)
        (ROOT / f"benchmarks/data/{part}-runs.csv.gz").write_bytes(packed)


@main.command()
def choose() -> None:
    """Write the portfolio and the built-in schedule, from the stored runs."""
    scale = scales(SECONDS["short"])
    losses = {
        label: {name: primal_integral(profile, scale[name]) + _CUSHION for name, profile in runs.items()}
        for label, runs in stored_runs("short").items()
    }
    chosen = greedy_portfolio(losses)
    for label, mean in chosen:
        print(f"{mean:.3f}  {label}")
    defaults = estimated_losses("default", 0)
    opening, seconds = best_opening(defaults)
    fitted = sum(estimated_losses(opening, seconds).values()) / sum(defaults.values())
    left_out = sum(estimated_losses(*best_opening(defaults.keys() - {name}))[name] for name in defaults)
    print(f"schedule: {opening} for {seconds} s, an estimated {fitted:.2f} of the defaults'")
    print(f"with each model left out of the choice in turn: {left_out / sum(defaults.values()):.2f}")
    share = round(seconds / SECONDS["long"], 3)
    content = {
        "members": {label: CANDIDATES[label] for label, _ in chosen},
        "opening": {"settings": CANDIDATES[opening], "share": share},
    }
    (ROOT / "scip_anytime/solvers/scip/parameters/portfolio.json").write_text(json.dumps(content, indent=1) + "\n")
    heading = [f"The opening of the built-in schedule, for {share:.0%} of the time limit. The defaults finish."]
    (ROOT / "params/anytime-opening.set").write_text(write_settings(CANDIDATES[opening], heading))


if __name__ == "__main__":
    main()
