"""How good the tuned settings are, on instances that no tuner has seen. Every step resumes where it stopped."""

import contextlib
import functools
import statistics
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import pandas as pd

import scip_anytime
from benchmarks import families
from benchmarks.common import print_setting
from scip_anytime.scip.portfolio import finding_members

LARGE = {"uc-rts": ("light",), "mipcc-rhsobj1": ("light",), "mipcc-matrix1": ("light", "fewcuts-lns")}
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


def shares(scores: pd.DataFrame, rivals: Iterable[str], measures: list[str]) -> pd.DataFrame:
    """Each configuration's means, and its primal integral as a share of the best rival's."""
    means = scores.groupby("config")[measures].mean()
    return means.assign(share=means.primal_integral / means.primal_integral[list(rivals)].min()).round(4)


def large_family(family: str, bench: Bench) -> None:
    """Ten minutes at the default limit, and then the first minute of a run on each test instance."""
    folder = bench.data / family
    configs = {f"{name}.set": bench.data / f"settings/{name}.set" for name in LARGE[family]}
    tuned = bench.tune(family, folder / "train", folder / "test", max_time="10m")
    out = bench.out / f"test-{family}"
    scores = scip_anytime.evaluate(folder / "test", {**configs, "best.set": tuned}, time_limit=60, out=out).scores
    print(shares(scores, configs, ["primal_integral", "final_gap"]), flush=True)


def proof(bench: Bench) -> None:
    configs = {"proof": bench.tune_auctions("proof", max_time="10m", objective="proof")}
    bench.compare("test-proof", bench.test_auctions[:12], configs, solu=bench.solu)
    _print_proofs(bench.out / "test-proof")


def _print_proofs(folder: Path) -> None:
    for label, own in pd.read_csv(folder / "scores.csv").groupby("config"):
        seconds = own.time_to_proof.clip(upper=300)
        shifted = statistics.geometric_mean(seconds + _SHIFT) - _SHIFT
        proved = f"{sum(own.status == 'optimal')} of {len(own)} proved"
        print(f"{label}: {proved}; mean {seconds.mean():.1f} s, shifted geometric mean {shifted:.1f} s")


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


STEPS: dict[str, Callable[[Bench], None]] = {
    **{family: functools.partial(large_family, family) for family in LARGE},
    "proof": proof,
    "first-solution": first_solution,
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
