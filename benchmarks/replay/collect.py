"""The real runs that replay draws on: the portfolio, and the moves that a search makes from its best member."""

import gzip
import json
import random
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import scip_anytime
from benchmarks import families
from benchmarks.candidates import INGREDIENTS
from benchmarks.replay.solver import STORED
from scip_anytime.plan import Settings
from scip_anytime.scip.portfolio import members
from scip_anytime.scip.spaces import built_in_space
from scip_anytime.space import sampling
from scip_anytime.study.record import Study

LIMITS = {"auctions": 2.5, "job-shop": 2.5, "rhsobj2": 5, "facility-location": 3, "power": 2, "bnd1": 6}
INSTANCES = 6
_COSTLIEST, _RANDOM_MOVES, _SEEDS = 7, 4, 4
_CHOICES: dict[str, tuple[Any, ...]] = {
    "branching-rule": ("relpscost", "pscost", "inference"),
    "node-selector": ("estimate", "restartdfs", "dfs"),
    "nodeselection/childsel": ("h", "u", "d"),
    "heuristics-preset": ("fast", "off"),
    "presolving-preset": ("default", "off"),
    "separating-preset": ("default", "off"),
    "lp/pricing": ("l", "q", "d"),
    "conflict/enable": (False,),
}


def training_files(family: str, data: Path, out: Path) -> list[Path]:
    files = sorted(families.training_folder(family, data, out / "instances", range(INSTANCES)).iterdir())
    return files[:: len(files) // INSTANCES][:INSTANCES]


def _moves(start: Settings, runs: list[dict[str, Any]]) -> Iterator[tuple[str, Settings]]:
    space, rng = built_in_space("anytime"), random.Random(0)
    assigned = space.as_choices(start)
    values = space.active_values(assigned)
    successes, seconds = {}, {}
    for each in space:
        uses = [run["activity"].get(each.name.rpartition("/")[0]) for run in runs]
        if each.off is not None and any(uses):
            successes[each.name], seconds[each.name] = (sum(use[at] for use in uses if use) for at in (1, 2))
    whole = sum(run["seconds"] for run in runs)
    costly = [name for name in sorted(seconds, key=seconds.__getitem__, reverse=True) if seconds[name] > whole / 200]
    offs = {name: space.parameters[name].off for name in costly}
    for name in costly[:_COSTLIEST]:
        yield f"{name} off", {**assigned, name: offs[name]}
    yield "fruitless plug-ins off", assigned | {name: off for name, off in offs.items() if not successes[name]}
    yield "costly plug-ins off", assigned | offs
    for name, options in _CHOICES.items():
        rest = {n: v for n, v in assigned.items() if not (name == "separating-preset" and n.startswith("separating/"))}
        yield from ((f"{name} {value}", {**rest, name: value}) for value in options)
    for name in ("dives", "diving", "rins", "alns", "scheduler", "norens"):
        if (ingredient := INGREDIENTS[name]).items() <= start.items():
            yield f"without {name}", {n: v for n, v in assigned.items() if n not in ingredient}
        else:
            yield f"with {name}", {**assigned, **ingredient}
    called = {plugin for run in runs for plugin in run["activity"]}
    acting = [each for each in space if each.name in values and not each.coarse and each.off is None]
    acting = [each for each in acting if each.name.count("/") < 2 or each.name.rpartition("/")[0] in called]
    for each in rng.sample(acting, _RANDOM_MOVES):
        yield f"random {each.name}", {**assigned, each.name: sampling.other_than(each, values[each.name], 0.4, rng)}


def recorded_runs(files: list[Path], configs: Mapping[str, Settings], limit: float, out: Path) -> dict[str, Any]:
    scores = scip_anytime.evaluate(files, configs, time_limit=limit, out=out).scores
    with Study.open(out) as study:
        labels, instances = {n: label for label, n in study.state.labels.items()}, study.work.test_instances
        runs: dict[str, dict[str, Any]] = {label: {} for label in configs}
        for run in (each for each in study.runs("test") if each.configuration in labels):
            outcome, instance = run.outcome, instances[run.instance]
            # The statistics are in wall seconds, which a busy machine stretches.
            pace = outcome.seconds / (sum(outcome.notes.get("phases", {}).values()) or outcome.seconds)
            activity, phases = (outcome.notes.get(each, {}).items() for each in ("activity", "phases"))
            sign = 1 if instance.sense == "max" else -1
            runs[labels[run.configuration]][instance.name] = {
                "status": outcome.status,
                "seconds": round(outcome.seconds, 3),
                "instance": instance.name,
                "profile": [(round(t, 4), sign * v) for t, v in outcome.profile],
                "bounds": [(round(t, 4), sign * v) for t, v in outcome.bounds or ()],
                "root": outcome.notes.get("root"),
                "phases": {phase: round(t * pace, 3) for phase, t in phases},
                "activity": {plugin: [calls, wins, round(t * pace, 3)] for plugin, (calls, wins, t) in activity},
            }
    means = scores.groupby("config").primal_integral.mean()
    return {
        label: {"settings": configs[label], "mean": means[label], "runs": [own[name] for name in sorted(own)]}
        for label, own in runs.items()
    }


def collect(family: str, data: Path, out: Path) -> None:
    """All profiles are stored as maximised."""
    files, limit, space = training_files(family, data, out), LIMITS[family], built_in_space("anytime")
    configs = {"default": {}, **{f"member {number}": each for number, each in enumerate(members(), 1)}}
    stored = recorded_runs(files, configs, limit, out / family)
    best = min(stored, key=lambda label: stored[label]["mean"])
    for label, assigned in _moves(configs[best], stored[best]["runs"]):
        if (settings := dict(space.configuration(assigned).settings)) not in configs.values():
            configs[label] = settings
    content = {"time_limit": limit, "start": best, "configurations": recorded_runs(files, configs, limit, out / family)}
    # The best of many was probably lucky, and every move would look bad beside it.
    options = {"seeds": _SEEDS, "time_limit": limit, "out": out / f"{family}-seeds"}
    again = scip_anytime.evaluate(files, {best: configs[best]}, **options).scores
    content["start_by_seed"] = again.pivot(index="instance", columns="seed", values="primal_integral").values.tolist()
    STORED.mkdir(exist_ok=True)
    (STORED / f"{family}.json.gz").write_bytes(gzip.compress(json.dumps(content).encode(), mtime=0))
