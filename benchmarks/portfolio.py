"""Choosing the portfolio and the built-in schedule, from stored runs on MIPLIB's training models and generated ones."""

import gzip
import itertools
import json
import math
import statistics
from collections.abc import Mapping
from pathlib import Path

import click

import scip_anytime
from benchmarks import families
from benchmarks.candidates import CANDIDATES
from benchmarks.common import print_setting
from scip_anytime.report.profile_reader import evident_senses, read_profiles
from scip_anytime.scoring.objectives import Scale, primal_integral
from scip_anytime.scoring.outcome import Profile, improving, until
from scip_anytime.solvers.scip.setfile import write_settings

ROOT = Path(__file__).parent.parent
SECONDS = {"short": 5, "long": 30}
MEMBERS = 12
OPENINGS = 2  # unlike each other, since the models are unknown
_CUSHION = 0.02  # seconds of primal integral, lest a model that all solve at once decide by its noise


def stored_runs(part: str) -> dict[str, dict[str, Profile]]:
    """By candidate and instance. All are minimised."""
    points = read_profiles(ROOT / f"benchmarks/data/{part}-runs.csv.gz").points
    assert set(evident_senses(points).values()) == {"min"}
    runs: dict[str, dict[str, Profile]] = {}
    for (label, instance, _), run in points.items():
        runs.setdefault(label, {})[instance] = improving(run, "min")
    return runs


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


def greedy_openings() -> tuple[list[tuple[str, int]], float]:
    """Each with its seconds, and the schedule's estimated primal integral as a share of the defaults'."""
    limit, defaults, short = SECONDS["long"], stored_runs("long")["default"], stored_runs("short")
    scale = scales(limit)

    def loss(openings: list[tuple[str, int]]) -> float:
        stages = [*((short[label], seconds) for label, seconds in openings), (defaults, limit)]
        starts = list(itertools.accumulate((seconds for _, seconds in openings), initial=0))
        total = 0.0
        for name in defaults:
            shifted = zip(starts, stages, strict=True)
            points = [(start + at, value) for start, (runs, end) in shifted for at, value in until(runs[name], end)]
            total += primal_integral(improving(points, "min", limit), scale[name])
        return total

    chosen: list[tuple[str, int]] = []
    for _ in range(OPENINGS):
        options = itertools.product(CANDIDATES, range(1, SECONDS["short"] + 1))
        chosen = min(([*chosen, option] for option in options), key=loss)
    return chosen, loss(chosen) / loss([])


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
    openings, estimate = greedy_openings()
    print(f"schedule: {openings}, an estimated {estimate:.2f} of the defaults'")
    shares = [(CANDIDATES[label], round(seconds / SECONDS["long"], 3)) for label, seconds in openings]
    content = {
        "members": {label: CANDIDATES[label] for label, _ in chosen},
        "openings": [{"settings": settings, "share": share} for settings, share in shares],
    }
    (ROOT / "scip_anytime/solvers/scip/portfolio.json").write_text(json.dumps(content, indent=1) + "\n")
    for number, (settings, share) in enumerate(shares, start=1):
        heading = [f"Stage {number} of the built-in schedule, for {share:.0%} of the time limit. The defaults finish."]
        (ROOT / f"params/anytime-opening-{number}.set").write_text(write_settings(settings, heading))


if __name__ == "__main__":
    main()
