"""Choosing the portfolio and the built-in team, from stored runs on MIPLIB's training models and generated ones."""

import functools
import gzip
import json
import math
import statistics
from collections.abc import Collection, Mapping
from pathlib import Path

import click

import scip_anytime
from benchmarks import families
from benchmarks.candidates import CANDIDATES, IMPROVERS, OPENINGS, QUICK, RECALL
from benchmarks.common import print_setting
from scip_anytime.plan import Plan, Settings, Stage
from scip_anytime.report.profile_reader import evident_senses, read_profiles
from scip_anytime.scip.setfile import write_settings
from scip_anytime.scoring.objectives import Scale, primal_integral
from scip_anytime.scoring.outcome import Profile, improving

ROOT = Path(__file__).parent.parent
SECONDS = {"short": 5, "long": 30, "improver": 5}
MEMBERS, LANES = 12, 6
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
def scales(limit: float, parts: tuple[str, ...] = tuple(SECONDS)) -> dict[str, Scale]:
    runs = [each for part in parts for each in stored_runs(part).values()]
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


def greedy_team() -> list[tuple[str, float]]:
    """Each lane lowers the geometric mean of the team's primal integral the most, as if nobody traded solutions."""
    runs, scale = stored_runs("short") | stored_runs("improver"), scales(SECONDS["short"])

    def mean(labels: Collection[str]) -> float:
        profiles = {name: improving((p for each in labels for p in runs[each][name]), "min") for name in scale}
        return statistics.geometric_mean(primal_integral(profiles[name], scale[name]) + _CUSHION for name in scale)

    team = {"default": 1.0, "second core": mean(["default", "second core"]) / mean(["default"])}
    for _ in range(LANES):
        label = min(sorted(runs.keys() - team), key=lambda each: mean([*team, each]))
        team[label] = mean([*team, label]) / mean(["default"])
    return list(team.items())[1:]


def _lns_variants() -> dict[str, Settings]:
    """Each as a schedule that never reaches its last stage."""
    openings = [Stage(CANDIDATES[label], share * SECONDS["long"]) for label, share in OPENINGS.items()]
    lanes = {f"improver {label}": [Stage(CANDIDATES[label], 100, improve=True)] for label in IMPROVERS}
    lanes["second core"] = [*openings, Stage(CANDIDATES[QUICK], 100, improve=True)]
    return {label: Plan((*lane, Stage({}))).flat() for label, lane in lanes.items()}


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
    configs = {"short": {"default": {}, **CANDIDATES}, "long": {"default": {}}, "improver": _lns_variants()}
    for part in parts or SECONDS:
        options = {"time_limit": SECONDS[part], "solu": miplib / "miplib.solu", "out": out / part}
        scip_anytime.evaluate([miplib / "train", *generated], configs[part], **options)
        packed = gzip.compress((out / part / "profiles.csv").read_bytes(), mtime=0)
        (ROOT / f"benchmarks/data/{part}-runs.csv.gz").write_bytes(packed)


@main.command()
def choose() -> None:
    """Write the portfolio and the built-in team, from the stored runs."""
    scale = scales(SECONDS["short"], ("short", "long"))
    losses = {
        label: {name: primal_integral(profile, scale[name]) + _CUSHION for name, profile in runs.items()}
        for label, runs in stored_runs("short").items()
    }
    chosen = greedy_portfolio(losses)
    team = greedy_team()
    for label, mean in (*chosen, *team):
        print(f"{mean:.3f}  {label}")
    content = {
        "members": {label: CANDIDATES[label] for label, _ in chosen},
        "openings": [{"settings": CANDIDATES[label], "share": share} for label, share in OPENINGS.items()],
        "quick": CANDIDATES[QUICK],
        "recall": CANDIDATES[RECALL],
        "team": {
            label: {"settings": CANDIDATES[label.split()[-1]], "improve": label.startswith("improver")}
            for label, _ in team[1:]
        },
    }
    (ROOT / "scip_anytime/scip/portfolio.json").write_text(json.dumps(content, indent=1) + "\n")
    heading = ["The longer opening of the built-in schedule."]
    (ROOT / "params/anytime-opening.set").write_text(write_settings(content["openings"][-1]["settings"], heading))


if __name__ == "__main__":
    main()
