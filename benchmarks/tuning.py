"""How good the tuned settings are, on instances that no tuner has seen. Every step resumes where it stopped."""

import contextlib
import json
import math
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

import scip_anytime
from benchmarks import families, peers
from benchmarks.common import load_instances, print_setting, scratch
from scip_anytime.runs.cores import available_cores
from scip_anytime.scoring.solu import read_solu
from scip_anytime.space.parameter import Settings
from scip_anytime.study.store import Store

CHECKPOINTS = (0.1, 1 / 3, 1.0)  # shares of the peers' tuning time


class _SearchOver(Exception):
    pass


def _stop_at_the_test(progress: scip_anytime.Progress) -> None:
    if progress.phase == "test":
        raise _SearchOver


@dataclass(frozen=True)
class Bench:
    data: Path
    rival: Path
    out: Path
    peer_seconds: int

    @property
    def solu(self) -> Path:
        return self.data / "regions200.solu"

    @property
    def test_auctions(self) -> list[Path]:
        return sorted((self.data / "test").iterdir())

    def tune(self, name: str, training: Path, test: Any, **options: Any) -> Path:
        """Only the search: all winners are then tested together, so that the machine's noise falls on them alike."""
        with contextlib.suppress(_SearchOver):
            scip_anytime.tune(training, test=test, out=self.out / name, on_progress=_stop_at_the_test, **options)
        summary = scip_anytime.rebuild_report(self.out / name).summary
        print(f"{name}:", {key: summary[key] for key in ("runs", "changed_parameters", "utilisation")}, flush=True)
        return self.out / name

    def tune_auctions(self, name: str, **options: Any) -> Path:
        return self.tune(name, self.data / "train", self.data / "test", **options)

    def tune_at_300_seconds(self, objective: str, max_time: str) -> Path:
        test = self.test_auctions[-10:]
        return self.tune(f"300s-{objective}", self.data / "train", test, objective=objective, max_time=max_time)

    def compare(self, name: str, test: Any, configs: Mapping[str, Any], **options: Any) -> dict[str, Any]:
        evaluation = scip_anytime.evaluate(test, {"default": "default", **configs}, out=self.out / name, **options)
        print(evaluation.table, flush=True)
        return evaluation.summary["statistics"]

    def compare_at_5_seconds(self, name: str, auctions: int, configs: Mapping[str, Any]) -> dict[str, float]:
        found = self.compare(name, self.test_auctions[:auctions], configs, time_limit=5, solu=self.solu)
        return found["primal_integral"]["means"]

    def compare_at_300_seconds(self, configs: Mapping[str, Any]) -> dict[str, Any]:
        """The defaults first prove the optima, so that no run has to go on once it has found one."""
        auctions = self.test_auctions[:20]
        self.compare("optima", auctions, {}, solu=self.solu)
        options = {"solu": self.out / "optima" / "best-known.solu", "stop_at_optimum": True, "at": 10}
        return self.compare("test-300s", auctions, configs, **options)


def short_limit(bench: Bench) -> None:
    budgets, seeds = (100, 1000), (1, 2, 3)
    names = {(budget, seed): f"fast-{budget}s-{seed}" for budget in budgets for seed in seeds}
    tuned = {
        name: bench.tune_auctions(name, time_limit=5, max_time=budget, seed=seed)
        for (budget, seed), name in names.items()
    }
    means = bench.compare_at_5_seconds(
        "test-5s", 50, {"emphasis:feasibility": "emphasis:feasibility", "irace-5s": bench.rival, **tuned}
    )
    for budget in budgets:
        share = statistics.median(means[names[budget, seed]] for seed in seeds) / means["irace-5s"]
        print(f"median share of irace's primal integral after {budget} s: {share:.2f}")


def other_families(bench: Bench) -> None:
    for name in families.FAMILIES:
        training = families.write_family(name, bench.out / name / "train", range(100, 130))
        test = families.write_family(name, bench.out / name / "test", range(16))
        tuned = bench.tune(f"{name}/tuned", training, test, time_limit=5, max_time="4m")
        configs = {"emphasis:feasibility": "emphasis:feasibility", "tuned": tuned}
        means = bench.compare(f"{name}/evaluation", test, configs, time_limit=5)["primal_integral"]["means"]
        print(f"{name}: {means.pop('tuned') / min(means.values()):.2f} of the better rival's primal integral")


def long_limit(bench: Bench) -> None:
    found = bench.compare_at_300_seconds({"irace-5s": bench.rival, "hv": bench.tune_at_300_seconds("hv", "1h")})
    means = found["primal_integral"]["means"]
    print(f"share of the defaults' primal integral: {means['hv'] / means['default']:.2f}")


def table_9(bench: Bench) -> None:
    """The paper's ranking of the tuning objectives, with a fifth of the budget for the two rivals of hv."""
    budgets = {"hv": "1h", "time": "12m", "final": "12m"}
    found = bench.compare_at_300_seconds({name: bench.tune_at_300_seconds(name, s) for name, s in budgets.items()})
    for column in ("hv", "time_to_best", "early_gap", "final_gap"):
        print(column, found[column]["critical_difference"], found[column]["rank_sums"])


def against_peers(bench: Bench) -> None:
    seconds = bench.peer_seconds
    checkpoints = [round(share * seconds) for share in CHECKPOINTS]
    options = {"time_limit": 5, "max_time": seconds, "seed": 1}
    trajectories = {
        method: _leaders(bench.tune_auctions(f"{method}-{seconds}s", method=method, **options))
        for method in ("fast", "ifrace")
    }
    with scratch() as folder:
        task = peers.Task(
            load_instances(bench.data / "train", folder), read_solu(bench.solu), 5, seconds, available_cores(), 1
        )
        for name, tuner in (("irace", lambda: peers.irace(task, folder)), ("Optuna", lambda: peers.optuna(task))):
            if not (file := bench.out / f"{name}-{seconds}s.json").exists():
                file.write_text(json.dumps(tuner()))
            trajectories[name] = json.loads(file.read_text())
    configs = {
        f"{name} at {checkpoint} s": _best_by(math.inf if checkpoint == seconds else checkpoint, trajectory)
        for name, trajectory in trajectories.items()
        for checkpoint in checkpoints
    }
    means = bench.compare_at_5_seconds(f"test-peers-{seconds}s", 25, {"irace-5s": bench.rival, **configs})
    _plot(means, list(trajectories), checkpoints, bench.out / "peers.png")


def _best_by(moment: float, trajectory: peers.Trajectory) -> Settings:
    return next((found for since, found in reversed(trajectory) if since <= moment), {})


def _leaders(folder: Path) -> peers.Trajectory:
    with Store(folder) as store:
        configurations = store.configurations()
        return [(since, dict(configurations[number].settings)) for number, since in store.leaders()]


def _plot(means: Mapping[str, float], tuners: list[str], checkpoints: list[int], file: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    from scip_anytime.report.figures import COLOURS, STYLE

    with matplotlib.rc_context(STYLE):
        axes = Figure((6, 3.4)).subplots()
        axes.axhline(means["default"], color="grey", linestyle=":", label="defaults")
        axes.axhline(means["irace-5s"], color="grey", linestyle="--", label="irace-5s.set")
        for name, colour, marker in zip(tuners, COLOURS, "osD^", strict=False):
            axes.plot(
                checkpoints, [means[f"{name} at {s} s"] for s in checkpoints], marker=marker, color=colour, label=name
            )
        axes.set(xscale="log", xlabel="seconds of tuning", ylabel="mean primal integral on the test set", ylim=0)
        axes.set_xticks(checkpoints, map(str, checkpoints))
        axes.set_xticks([], minor=True)
        axes.figure.legend(loc="outside right upper")
        axes.figure.savefig(file, dpi=160)


STEPS: dict[str, Callable[[Bench], None]] = {
    "5s": short_limit,
    "families": other_families,
    "peers": against_peers,
    "300s": long_limit,
    "table-9": table_9,
}


@click.command()
@click.argument("regions200", type=Path)
@click.argument("irace_settings", type=Path)
@click.option("--step", "steps", multiple=True, type=click.Choice(list(STEPS)), help="[default: all]")
@click.option("--out", default=Path("runs/benchmark"), type=Path)
@click.option("--peer-seconds", default=1000, show_default=True, help="Each tuner's wall time in the step `peers`.")
def main(regions200: Path, irace_settings: Path, steps: tuple[str, ...], out: Path, peer_seconds: int) -> None:
    """REGIONS200 holds train/, test/ and regions200.solu. IRACE_SETTINGS is the .set file to beat."""
    print_setting()
    for step in steps or STEPS:
        STEPS[step](Bench(regions200, irace_settings, out, peer_seconds))


if __name__ == "__main__":
    main()
