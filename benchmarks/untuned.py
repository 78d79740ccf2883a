"""`solve` with no tuning beside other solvers, after Mittelmann's mipfeas benchmark.

Every run is kept as a profile. So a table costs nothing, and a command that was stopped goes on where it was.
"""

import contextlib
import json
import math
import os
import queue
import select
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from benchmarks.common import print_setting
from scip_anytime.scoring.solu import read_solu, solu_name

SHIFT = 0.001  # of a mean gap, so that a ratio of two tiny ones decides nothing
_LONGEST_READING = 120  # seconds
Events = list[dict[str, Any]]


def gap(one: float, other: float) -> float:
    """From 0 to 1 (Berthold, 2013)."""
    if abs(one - other) <= 1e-7 * max(abs(other), 1) < math.inf:
        return 0.0
    return abs(one - other) / max(abs(one), abs(other)) if 0 < one * other < math.inf else 1.0


class Scores(NamedTuple):
    mean_gap: float
    primal_dual: float
    """The mean gap between the run's own solution and bound. NaN if it was ended at the optimum."""
    final_gap: float
    has_solution: bool
    proof_seconds: float
    """The limit, if it has none."""


def scores_of(events: Events, optimum: float, limit: float) -> Scores:
    sign = -1 if events and events[0]["sense"] == "max" else 1
    cost, bound, since, primal, dual, proof = math.inf, -math.inf, 0.0, 0.0, 0.0, limit
    for event in [*(each for each in events if each["seconds"] <= limit), {"seconds": limit}]:
        primal += (event["seconds"] - since) * gap(max(cost, sign * optimum), sign * optimum)
        dual += (event["seconds"] - since) * gap(cost, min(bound, cost))
        since = event["seconds"]
        cost = min(cost, sign * event.get("objective", sign * math.inf))
        bound = max(bound, sign * event.get("bound", -sign * math.inf))
        proof = since if event.get("status") == "optimal" else proof
    dual = math.nan if any("is_cut_short" in each for each in events) else dual
    return Scores(primal / limit, dual / limit, gap(max(cost, sign * optimum), sign * optimum), cost < math.inf, proof)


@dataclass(frozen=True)
class Solver:
    label: str
    command: list[str]
    cores: int

    @classmethod
    def named(cls, text: str) -> "Solver":
        label, _, command = text.partition("=")
        name, _, cores = label.partition("/")
        own = [sys.executable, str(Path(__file__).with_name("contestants.py")), name, *([cores] if cores else [])]
        return cls(label, shlex.split(command) or own, int(cores or 1))


def measure(solver: Solver, file: Path, limit: float, optimum: float | None, cores: list[int]) -> Events:
    """It is killed at the limit, or on reaching the `optimum`."""
    pinned = ["taskset", "-c", ",".join(map(str, cores)), *solver.command, str(file), str(limit)]
    events, text, deadline = Events(), b"", time.monotonic() + _LONGEST_READING
    with subprocess.Popen(pinned, stdout=subprocess.PIPE, bufsize=0, start_new_session=True) as process:
        while select.select([process.stdout], [], [], max(deadline - time.monotonic(), 0))[0]:
            if not (chunk := process.stdout.read(1 << 16)):
                if process.wait():
                    raise click.ClickException(f"{solver.label} has crashed on {file}")
                break
            deadline = deadline if events else time.monotonic() + limit
            *lines, text = (text + chunk).split(b"\n")
            events += (news := [json.loads(line) for line in lines if line.startswith(b"{")])
            if optimum is not None and any(gap(each.get("objective", math.inf), optimum) == 0 for each in news):
                events.append({"seconds": events[-1]["seconds"], "is_cut_short": True})
                break
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    return events


@dataclass(frozen=True)
class Bench:
    files: Sequence[Path]
    limit: float
    out: Path
    is_primal_only: bool = False

    def _place(self, solver: Solver, file: Path) -> Path:
        return self.out / solver.label.replace("/", "-") / f"{solu_name(file.name)}.{self.limit:g}.json"

    def _known_optimum(self, file: Path) -> float | None:
        tables = [read_solu(each) for folder in file.parents[:2] for each in folder.glob("*.solu")]
        return next((each[name].value for each in tables if (name := solu_name(file.name)) in each), None)

    def _best_value(self, file: Path) -> float:
        """The published optimum; without one, the best of any run that was kept."""
        if (known := self._known_optimum(file)) is not None:
            return known
        runs = [json.loads(each.read_text()) for each in self.out.glob(f"*/{solu_name(file.name)}.*.json")]
        values = [event["objective"] for events in runs for event in events if "objective" in event]
        return (max if any(events and events[0]["sense"] == "max" for events in runs) else min)(values, default=0.0)

    def fill(self, solvers: Sequence[Solver]) -> None:
        """The runs on one model follow each other, so that a drift of the machine's speed falls on all solvers."""
        cores = sorted(os.sched_getaffinity(0))
        for width in sorted({each.cores for each in solvers}):
            idle: queue.Queue[list[int]] = queue.Queue()
            for first in range(0, len(cores) - width + 1, width):
                idle.put(cores[first : first + width])
            jobs = [(each, file, idle) for file in self.files for each in solvers if each.cores == width]
            with ThreadPoolExecutor(idle.qsize()) as threads:
                list(threads.map(lambda job: self._run(*job), jobs))

    def _run(self, solver: Solver, file: Path, idle: "queue.Queue[list[int]]") -> None:
        if (place := self._place(solver, file)).exists():
            return
        cores = idle.get()
        optimum = self._known_optimum(file) if self.is_primal_only else None
        try:
            events = measure(solver, file, self.limit, optimum, cores)
        finally:
            idle.put(cores)
        if not events:
            raise click.ClickException(f"{solver.label} did not begin to solve {file}")
        place.parent.mkdir(parents=True, exist_ok=True)
        place.write_text(json.dumps(events))

    def print_table(self, solvers: Sequence[Solver], each_model: bool = False) -> None:
        best = {file: self._best_value(file) for file in self.files}
        runs = [[json.loads(self._place(each, file).read_text()) for file in self.files] for each in solvers]
        scores = np.array(
            [[scores_of(run, best[file], self.limit) for run, file in zip(own, best, strict=True)] for own in runs]
        )
        for place, file in enumerate(self.files if each_model else ()):
            cells = (f"{mean:6.3f} {final:6.1%} {dual:5.2f}" for mean, dual, final, *_ in scores[:, place])
            print(f"{solu_name(file.name):26}", *cells, sep=" | ")
        print(
            f"\n{len(self.files)} models at {self.limit:g} s. Ratios are to {solvers[0].label}, ± a standard error.\n"
        )
        print("| Solver | Mean gap | Primal-dual integral | Time to the proof | Proved | Final gap | No solution |")
        print("| --- | --- | --- | --- | --- | --- | --- |")
        rival = Scores(*scores[0].T)
        for solver, own in zip(solvers, (Scores(*each.T) for each in scores), strict=True):
            is_whole = not np.isnan(own.primal_dual + rival.primal_dual).any()
            cells = [
                _ratio(own.mean_gap + SHIFT, rival.mean_gap + SHIFT),
                _ratio(own.primal_dual + SHIFT, rival.primal_dual + SHIFT) if is_whole else "",
                _ratio(own.proof_seconds, rival.proof_seconds) if is_whole else "",
                f"{np.sum(own.proof_seconds < self.limit)}" if is_whole else "",
                f"{own.final_gap.mean():.1%}",
                f"{np.sum(own.has_solution == 0)}",
            ]
            print(f"| {solver.label} | {' | '.join(cells)} |")


def _ratio(own: np.ndarray, rival: np.ndarray) -> str:
    logs = np.log(own / rival)
    return f"{math.exp(logs.mean()):.2f} ± {logs.std() / math.sqrt(len(logs)):.0%}"


def models_in(places: Sequence[Path]) -> list[Path]:
    files = (file for place in places for file in (sorted(place.iterdir()) if place.is_dir() else [place]))
    return [file for file in files if {".mps", ".lp"} & set(file.suffixes)]


@click.command()
@click.argument("places", metavar="MODELS...", nargs=-1, required=True, type=Path)
@click.option("--limit", default=15.0, show_default=True, help="Wall seconds.")
@click.option("--every", default=1, help="Take only every so-manyth model.")
@click.option("--first", type=int, help="Take only so many.")
@click.option(
    "--solver",
    "names",
    multiple=True,
    default=["default", "highs", "solve"],
    help="One of contestants.py, NAME/CORES, or LABEL=COMMAND for a program that prints as those do. "
    "Ratios are to the first.",
)
@click.option("--primal", is_flag=True, help="End each run at the known optimum. That leaves out bounds and proofs.")
@click.option("--each", "each_model", is_flag=True, help="Also print each run's mean gap, final gap and integral.")
@click.option("--out", default=Path("runs/untuned"), type=Path)
def main(
    places: tuple[Path, ...],
    limit: float,
    every: int,
    first: int | None,
    names: tuple[str, ...],
    primal: bool,
    each_model: bool,
    out: Path,
) -> None:
    """MODELS are files or folders. A .solu file in their folder, or in the one above it, gives the optima."""
    bench, solvers = Bench(models_in(places)[::every][:first], limit, out, primal), list(map(Solver.named, names))
    print_setting()
    bench.fill(solvers)
    bench.print_table(solvers, each_model)


if __name__ == "__main__":
    main()
