"""Real searches beside those of another checkout. Every step resumes where it stopped."""

import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

import scip_anytime
from benchmarks import families
from benchmarks.common import print_setting
from scip_anytime.solvers.scip.solver import Scip

OUT = Path("runs/searches").absolute()
_CORES = 2
# It runs in either checkout. The winners are then tested together, so that the machine's noise falls on all alike.
_ONLY_THE_SEARCH = """
import sys, scip_anytime
training, test, limit, budget, seed, workers, out = sys.argv[1:]
scip_anytime.tune(training, test=test, time_limit=limit, max_time=budget, seed=int(seed), workers=int(workers), out=out,
                  on_progress=lambda progress: progress.phase == "test" and sys.exit())
"""


def _folders(data: Path, family: str) -> tuple[Path, Path]:
    if family in families.FAMILIES:
        training = families.write_family(family, OUT / family / "train", range(20))
        return training, families.write_family(family, OUT / family / "test", range(300, 320))
    folder = data.absolute() / ("regions200" if family == "auctions" else f"mipcc-{family}")
    return folder / "train", folder / "test"


@click.command()
@click.argument("data", type=Path)
@click.argument("family", type=click.Choice(["auctions", "rhsobj2", "all1", "bnd1", *families.FAMILIES]))
@click.option("--release", type=Path, required=True, help="The other checkout.")
@click.option("--budget", "budgets", multiple=True, default=[180], show_default=True, help="Seconds for each search.")
@click.option("--seeds", default=3, show_default=True)
@click.option("--workers", default=_CORES, show_default=True, help="With 1, the two searches run at the same time.")
@click.option("--instances", default=10, show_default=True, help="For the test.")
def main(
    data: Path, family: str, release: Path, budgets: tuple[int, ...], seeds: int, workers: int, instances: int
) -> None:
    print_setting()
    (training, test), limit = _folders(data, family), 15 if family in ("rhsobj2", "all1", "bnd1") else 5
    checkouts = {"ours": Path.cwd(), "release": release}

    def winner(search: tuple[int, int, str]) -> Path:
        budget, seed, name = search
        out = OUT / family / f"{name}-{budget}s-{seed}"
        if not (kept := out.with_suffix(".set")).exists():
            arguments = map(str, (training, test, limit, budget, seed, workers, out))
            subprocess.run([sys.executable, "-c", _ONLY_THE_SEARCH, *arguments], cwd=checkouts[name], check=True)
            kept.write_bytes((out / "best.set").read_bytes())
        return kept

    searches = [(budget, seed, name) for seed in range(1, seeds + 1) for budget in budgets for name in checkouts]
    with ThreadPoolExecutor(_CORES // workers) as threads:
        winners = dict(zip(searches, threads.map(winner, searches), strict=True))
    configs = {file.stem: file for file in winners.values()}
    files = sorted(test.iterdir())[:instances]
    scores = scip_anytime.evaluate(files, configs, time_limit=limit, out=OUT / family / "evaluation").scores
    means = scores.groupby("config")[["primal_integral", "final_gap"]].mean()
    means["changes"] = [len(Scip().read_settings(configs[label], limit)) for label in means.index]
    print(means.round(4))
    for budget in budgets:
        ours, theirs = (
            statistics.geometric_mean(means.primal_integral.filter(like=f"{name}-{budget}s-")) for name in checkouts
        )
        print(f"{family}, {budget} s: {ours:.3f} against {theirs:.3f}, or {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
