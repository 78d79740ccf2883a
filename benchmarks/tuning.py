"""How good the tuned settings are, on instances that no tuner has seen. Every step resumes where it stopped."""

import contextlib
import functools
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import pandas as pd

import scip_anytime
from benchmarks import families
from benchmarks.common import print_setting
from examples.tsp import tsp
from scip_anytime.plan import Settings
from scip_anytime.scip.portfolio import finding_members
from scip_anytime.study.store import Store

# For each real family, the starter files that have done best on its test instances.
STARTERS = {"rhsobj2": ("bare", "light"), "all1": ("light-dfs", "light"), "bnd1": ("light-lns",)}
LARGE = {"uc-rts": ("light",), "mipcc-rhsobj1": ("light",), "mipcc-matrix1": ("light", "fewcuts-lns")}
_PRIMAL_MEASURES = ["primal_integral", "final_gap", "time_to_first"]
_LARGE_MEASURES = [*_PRIMAL_MEASURES, "mip_gap"]
_SHIFT = 1.0  # second


class _SearchOver(Exception):
    pass


def _stop_at_the_test(progress: scip_anytime.Progress) -> None:
    if progress.phase == "test":
        raise _SearchOver


@dataclass(frozen=True)
class Bench:
    data: Path
    out: Path

    @property
    def auctions(self) -> Path:
        return self.data / "regions200"

    @property
    def rival(self) -> Path:
        return self.data / "settings/irace-5s.set"

    @property
    def solu(self) -> Path:
        return self.auctions / "regions200.solu"

    @property
    def test_auctions(self) -> list[Path]:
        return sorted((self.auctions / "test").iterdir())

    def tune(self, name: str, training: Any, test: Any, **options: Any) -> Path:
        """Only the search: all winners are then tested together, so that the machine's noise falls on them alike."""
        with contextlib.suppress(_SearchOver):
            scip_anytime.tune(training, test=test, out=self.out / name, on_progress=_stop_at_the_test, **options)
        summary = scip_anytime.rebuild_report(self.out / name).summary
        print(f"{name}:", {key: summary[key] for key in ("runs", "changed_parameters", "utilisation")}, flush=True)
        return self.out / name

    def tune_auctions(self, name: str, **options: Any) -> Path:
        return self.tune(name, self.auctions / "train", self.auctions / "test", **options)

    def compare(self, name: str, test: Any, configs: Mapping[str, Any], **options: Any) -> dict[str, Any]:
        evaluation = scip_anytime.evaluate(test, {"default": "default", **configs}, out=self.out / name, **options)
        print(evaluation.table, flush=True)
        print(
            {
                label: round(mean, 3)
                for label, mean in evaluation.summary["statistics"]["primal_integral"]["means"].items()
            }
        )
        return evaluation.summary["statistics"]

    def compare_at_5_seconds(self, name: str, auctions: int, configs: Mapping[str, Any]) -> dict[str, float]:
        found = self.compare(name, self.test_auctions[:auctions], configs, time_limit=5, solu=self.solu)
        return found["primal_integral"]["means"]


def shares(scores: pd.DataFrame, rivals: Iterable[str], measures: list[str]) -> pd.DataFrame:
    """Each configuration's means, and its primal integral as a share of the best rival's."""
    means = scores.groupby("config")[measures].mean()
    return means.assign(share=means.primal_integral / means.primal_integral[list(rivals)].min()).round(4)


def real_family(family: str, bench: Bench) -> None:
    folder = bench.data / f"mipcc-{family}"
    test = sorted((folder / "test").iterdir())[:10]
    tuned = bench.tune(family, folder / "train", test, time_limit=15, max_time="5m")
    starters = {name: bench.data / f"settings/{name}.set" for name in STARTERS[family]}
    configs = {**starters, "1 min": _best_by(60, tuned), "5 min": tuned}
    means = bench.compare(f"test-{family}", test, configs, time_limit=15)["primal_integral"]["means"]
    print(f"after 5 min: {means['5 min'] / min(means[name] for name in starters):.2f} of the best starter's")
    print(f"after 1 min: {means['1 min'] / means['default']:.2f} of the defaults'")


def large_family(family: str, schedule: bool, bench: Bench, judged_for: int = 60) -> None:
    """Ten minutes at the default limit, and then the start of a run on each test instance."""
    folder, label = bench.data / family, "schedule" if schedule else "best.set"
    tuned = bench.tune(f"{family}-{label}", folder / "train", folder / "test", max_time="10m", schedule=schedule)
    starters = {f"{name}.set": bench.data / f"settings/{name}.set" for name in LARGE[family]}
    out = bench.out / f"test-{family}-{judged_for}s"
    scores = scip_anytime.evaluate(folder / "test", {**starters, label: tuned}, time_limit=judged_for, out=out).scores
    if judged_for != 60:
        first_minute = scip_anytime.score(
            out / "profiles.csv", time_limit=60, sense="min", solu=out / "best-known.solu"
        )
        print("The first 60 s:", shares(first_minute.scores, starters, _PRIMAL_MEASURES), sep="\n")
    print(f"The first {judged_for} s:", shares(scores, starters, _LARGE_MEASURES), sep="\n", flush=True)


def california(bench: Bench) -> None:
    """SCIP alone finds no solution in a minute, so HiGHS's solutions of the training days are brought."""
    source, folder = bench.data / "uc-ca", bench.out / "uc-ca"
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(functools.partial(_write_case, folder), sorted(source.glob("*/*.json.gz"))))
    options = {"max_time": "30m", "schedule": True, "initial": [folder / "highs"]}
    tuned = bench.tune("uc-ca-schedule", folder / "train", folder / "test", **options)
    scores = scip_anytime.evaluate(folder / "test", {"schedule": tuned}, time_limit=60, out=folder / "tested").scores
    print(scores[["instance", *_LARGE_MEASURES]].round(4), flush=True)


def _write_case(folder: Path, case: Path) -> None:
    name = case.name.removesuffix(".json.gz")
    model, solution = folder / case.parent.name / f"{name}.lp.gz", folder / "highs" / f"{name}.sol"
    for each in (model, solution):
        each.parent.mkdir(parents=True, exist_ok=True)
    if not model.exists():
        subprocess.run([sys.executable, case.parent.parent / "write_lp.py", case, model], check=True)
    if case.parent.name == "train" and not solution.exists():
        subprocess.run([sys.executable, "-m", "benchmarks.untuned", "highs-solution", model, solution], check=True)


def short_limit(budgets: tuple[int, ...], seeds: tuple[int, ...], bench: Bench, auctions: int = 25) -> None:
    names = {(budget, seed): f"fast-{budget}s-{seed}" for budget in budgets for seed in seeds}
    tuned = {
        name: bench.tune_auctions(name, time_limit=5, max_time=budget, seed=seed)
        for (budget, seed), name in names.items()
    }
    means = bench.compare_at_5_seconds(f"test-{budgets[-1]}s", auctions, {"irace-5s": bench.rival, **tuned})
    for budget in budgets:
        share = statistics.median(means[names[budget, seed]] for seed in seeds) / means["irace-5s"]
        print(f"after {budget} s: {share:.2f} of irace's")


def long_limit(name: str, options: Mapping[str, Any], bench: Bench) -> None:
    """These steps share one evaluation, and so the defaults' runs."""
    configs = {name: bench.tune_auctions(name, **options)}
    means = bench.compare("test-300s", bench.test_auctions[:12], configs, solu=bench.solu)["primal_integral"]["means"]
    print(f"{means[name] / means['default']:.2f} of the defaults' primal integral")
    _print_proofs(bench.out / "test-300s")


def _print_proofs(folder: Path) -> None:
    for label, own in pd.read_csv(folder / "scores.csv").groupby("config"):
        seconds = own.time_to_proof.clip(upper=300)
        shifted = statistics.geometric_mean(seconds + _SHIFT) - _SHIFT
        proved = f"{sum(own.status == 'optimal')} of {len(own)} proved"
        print(f"{label}: {proved}; mean {seconds.mean():.1f} s, shifted geometric mean {shifted:.1f} s")


def own_code(bench: Bench) -> None:
    (cities := bench.out / "cities").mkdir(parents=True, exist_ok=True)
    for seed in range(30):
        (cities / f"cities-{seed:02}.txt").write_text("".join(tsp.random_cities(100, seed)))
    files, options = sorted(cities.iterdir()), {"model": tsp.build, "time_limit": 5}
    tuned = bench.tune("tsp", files[:20], files[20:], max_time="2m", **options)
    bench.compare("test-tsp", files[20:], {"tuned": tuned}, **options)


def first_solution(bench: Bench) -> None:
    """The starts of that objective on training instances, and then a search."""
    training, test = (
        families.write_family("latin-square", bench.out / "squares" / part, seeds)
        for part, seeds in (("train", range(8)), ("test", range(300, 310)))
    )
    starts = {f"start {number}": each for number, each in enumerate(finding_members(), 1)}
    options = {"objective": "first-solution", "time_limit": 5, "max_time": "1m"}
    for name, files, configs in (
        ("starts", training, starts),
        ("test", test, {"tuned": bench.tune("first-solution", training, test, **options)}),
    ):
        out = bench.out / f"first-{name}"
        scores = scip_anytime.evaluate(files, {"default": "default", **configs}, time_limit=5, out=out).scores
        print(scores.groupby("config").time_to_first.agg(["mean", "median", "max"]).round(2), flush=True)


def _best_by(moment: float, folder: Path) -> Settings:
    with Store(folder) as store:
        best_configs = [number for number, since, _ in store.best_configs() if since <= moment]
        return dict(store.configurations()[best_configs[-1]].settings)


STEPS: dict[str, Callable[[Bench], None]] = {
    **{family: functools.partial(real_family, family) for family in STARTERS},
    **{family: functools.partial(large_family, family, False) for family in LARGE},
    **{f"{family}-schedule": functools.partial(large_family, family, True) for family in LARGE},
    **{f"{family}-schedule-300s": functools.partial(large_family, family, True, judged_for=300) for family in LARGE},
    "uc-ca": california,
    "small-budgets": functools.partial(short_limit, (30, 100), (1, 2, 3)),
    "large-budget": functools.partial(short_limit, (1000,), (1,)),
    "long-limit": functools.partial(long_limit, "300s", {"max_time": "10m"}),
    "proof": functools.partial(long_limit, "proof", {"max_time": "15m", "objective": "proof"}),
    "first-solution": first_solution,
    "own-code": own_code,
}


@click.command()
@click.argument("data", type=Path)
@click.option("--step", "steps", multiple=True, type=click.Choice(list(STEPS)), help="[default: all]")
@click.option("--out", default=Path("runs/benchmark"), type=Path)
def main(data: Path, steps: tuple[str, ...], out: Path) -> None:
    """DATA holds the folders that docs/benchmarks.md lists."""
    print_setting()
    for step in steps or STEPS:
        STEPS[step](Bench(data, out))


if __name__ == "__main__":
    main()
