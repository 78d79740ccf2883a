"""Kill the tuner, its children and Dask workers at random moments. No finished run may be lost, or stored twice."""

import contextlib
import json
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import click
import psutil

import scip_anytime
from benchmarks.common import print_setting, scratch
from tests.clusters import Cluster
from tests.helpers import is_gone, stored_runs, wait_for

# The tuner notes each run that reaches its search, in a file of its own, so that the store has a witness.
TUNER = """
import sys
from scip_anytime.cli.main import main
from scip_anytime.study.search_phase import Searching
tell, witness = Searching.tell, open(sys.argv.pop(1), "a", buffering=1)
def noting(self, request, outcome, seconds):
    witness.write(f"{request.block.instance} {request.block.seed} {outcome.status}\\n")
    tell(self, request, outcome, seconds)
Searching.tell = noting
main()
"""


def descendants(*processes: subprocess.Popen[bytes]) -> list[psutil.Process]:
    return [child for process in processes for child in psutil.Process(process.pid).children(recursive=True)]


class Soak:
    def __init__(self, folder: Path, cluster: Cluster, rng: random.Random, options: list[str]) -> None:
        self.options = options
        self.folder, self.out, self.cluster, self.rng = folder, folder / "out", cluster, rng
        self.workers = [cluster.add_worker(), cluster.add_worker()]
        self.start(on_cluster=False)

    def start(self, on_cluster: bool, runs: int | None = None) -> None:
        # A budget that stays just ahead, so that a schedule's search gets past its first races.
        runs, self.on_cluster = runs or 2 * len(stored_runs(self.out, "search")) + 100, on_cluster
        command = [sys.executable, "-c", TUNER, self.folder / "witness", "tune", self.folder / "in", "--out", self.out]
        command += ["--time-limit", "1", "--max-runs", str(runs), *(["--scheduler", self.cluster.address] * on_cluster)]
        self.tuner = subprocess.Popen([*command, *self.options], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def strike(self) -> str:
        known = len(stored_runs(self.out))
        if self.rng.random() < 0.8:  # otherwise the blow may fall while it starts up
            wait_for(lambda: len(stored_runs(self.out)) > known)
        time.sleep(self.rng.uniform(0, 1.5))
        assert self.tuner.poll() is None, "the tuner has died by itself"
        children = descendants(self.tuner, *self.workers)
        victim = self.rng.choice(
            ["tuner", "child" if children else "tuner", "Dask worker" if self.on_cluster else "tuner"]
        )
        if victim == "child":
            with contextlib.suppress(psutil.NoSuchProcess):
                self.rng.choice(children).kill()
        elif victim == "Dask worker":
            self.workers.pop(0).kill()
            self.workers.append(self.cluster.add_worker())
        else:
            self.stop_tuner(self.rng.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM]))
            self.start(on_cluster=self.rng.random() < 0.7)
        return victim

    def stop_tuner(self, number: int) -> None:
        family = descendants(self.tuner)
        self.tuner.send_signal(number)
        self.tuner.wait()
        wait_for(lambda: all(map(is_gone, family)), 10)


def check_solutions(out: Path) -> int:
    """How many .sol files there are. Each must be whole."""
    sizes = []
    for file in out.glob("solutions/*.sol"):
        with contextlib.suppress(FileNotFoundError):
            sizes.append(file.read_text().count("\n"))
    assert len(set(sizes)) <= 1, "a solution is half written"
    return len(sizes)


@click.command()
@click.option("--kills", default=30)
@click.option("--seed", default=0)
@click.option(
    "--schedule", is_flag=True, help="Tune a schedule for two cores, on auctions so alike that a warm start pays."
)
def main(kills: int, seed: int, schedule: bool) -> None:
    print_setting()
    with scratch() as folder, Cluster(folder) as cluster:
        scip_anytime.generate_regions(folder / "in", goods=64, bids=250, count=4)
        if schedule:
            first, *others = sorted((folder / "in").iterdir())
            for number, file in enumerate(others):
                file.write_text(f"\\ day {number}\n{first.read_text()}")
        options = ["--cores", "2"] * schedule
        soak, victims, seen = Soak(folder, cluster, random.Random(seed), options), Counter[str](), []
        solutions = 0
        try:
            for _ in range(kills):
                victims[soak.strike()] += 1
                now = stored_runs(soak.out)
                assert now[: len(seen)] == seen, "a stored run has changed or gone"
                seen = now
                solutions += check_solutions(soak.out)
            soak.stop_tuner(signal.SIGKILL)
            soak.start(on_cluster=False, runs=(budget := len(stored_runs(soak.out, "search")) + 10))
            assert soak.tuner.wait() == 0
        finally:
            soak.tuner.kill()
        runs = stored_runs(soak.out, "search")
        witnessed = Counter((folder / "witness").read_text().splitlines())
        lost = (witnessed - Counter(" ".join(map(str, run[3:6])) for run in runs)).total()
        # A run that was stopped early may be done again for longer, which gives another profile.
        twice = len(runs) - len({run[2:] if run[5] == "stopped" else run[2:5] for run in runs})
        failed = json.loads((soak.out / "summary.json").read_text())["failed_runs"]
    print(f"killed: {dict(victims)}; {len(runs)} of {budget} runs; lost {lost}, stored twice {twice}, failed {failed}")
    print(f"{solutions} looks at a .sol file found it whole")
    sys.exit(bool(lost or twice or len(runs) != budget))


if __name__ == "__main__":
    main()
