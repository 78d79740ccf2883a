"""Real searches with and without a rule, as a check of replay. Every step resumes where it stopped."""

import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

import scip_anytime
from benchmarks import families
from benchmarks.common import print_setting
from benchmarks.replay.rules import RULES
from scip_anytime.targets.scip.solver import Scip

OUT = Path("runs/searches").absolute()
_CORES = 2
_REAL = ("rhsobj2", "all1", "bnd1")
# The winners are tested together, so that the machine's noise falls on all alike.
_ONLY_THE_SEARCH = """
import sys, scip_anytime
training, test, limit, budget, seed, workers, out, without = sys.argv[1:]
if without:
    from benchmarks.replay.rules import RULES, patched
    patches = patched(RULES[without])
scip_anytime.tune(training, test=test, time_limit=limit, max_time=budget, seed=int(seed), workers=int(workers), out=out,
                  on_progress=lambda progress: progress.phase == "test" and sys.exit())
"""


@click.command()
@click.argument("data", type=Path)
@click.argument("family", type=click.Choice(["auctions", "power", *_REAL, *families.FAMILIES]))
@click.option("--without", "rules", multiple=True, type=click.Choice(list(RULES)))
@click.option("--budget", "budgets", multiple=True, default=[180], show_default=True, help="Seconds for each search.")
@click.option("--time-limit", type=int, help="[default: 15 for the three real families, or else 5]")
@click.option("--seeds", default=3, show_default=True)
@click.option("--workers", default=_CORES, show_default=True, help="With 1, two searches run at the same time.")
@click.option("--instances", default=10, show_default=True, help="For the test.")
def main(
    data: Path,
    family: str,
    rules: tuple[str, ...],
    budgets: tuple[int, ...],
    time_limit: int | None,
    seeds: int,
    workers: int,
    instances: int,
) -> None:
    print_setting()
    training = families.folder_of(family, data, OUT, "train", range(20))
    test = families.folder_of(family, data, OUT, "test", range(300, 320))
    limit = time_limit or (15 if family in _REAL else 5)

    def winner(search: tuple[int, int, str]) -> Path:
        budget, seed, name = search
        out = OUT / family / f"{name}-{budget}s-{seed}"
        if not (kept := out.with_suffix(".set")).exists():
            arguments = map(str, (training, test, limit, budget, seed, workers, out, name if name in rules else ""))
            subprocess.run([sys.executable, "-c", _ONLY_THE_SEARCH, *arguments], check=True)
            kept.write_bytes((out / "best.set").read_bytes())
        return kept

    searches = [(b, seed, name) for seed in range(1, seeds + 1) for b in budgets for name in ("ours", *rules)]
    with ThreadPoolExecutor(_CORES // workers) as threads:
        configs = {file.stem: file for file in threads.map(winner, searches)}
    files = sorted(test.iterdir())[:instances]
    scores = scip_anytime.evaluate(files, configs, time_limit=limit, out=OUT / family / "evaluation").scores
    means = scores.groupby("config")[["primal_integral", "final_gap"]].mean()
    means["changes"] = [len(Scip().read_plan(configs[label]).settings) for label in means.index]
    print(means.round(4))
    for budget in budgets:
        for rival in rules:
            ours, theirs = (
                statistics.geometric_mean(means.primal_integral.filter(regex=f"^{name}-{budget}s-"))
                for name in ("ours", rival)
            )
            print(f"{family}, {budget} s: {ours:.3f} against {theirs:.3f} ({rival}), or {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
