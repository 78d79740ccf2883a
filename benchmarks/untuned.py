"""`solve` with no tuning, beside SCIP's defaults and other solvers. Every run is kept, so each command resumes."""

import json
import math
import shlex
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import click

from benchmarks.common import print_setting, scratch
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scoring.objectives import Scale, final_gap, primal_integral
from scip_anytime.scoring.outcome import improving
from scip_anytime.scoring.solu import read_solu, solu_name

Run = dict[str, Any]


class Models(NamedTuple):
    files: list[Path]
    limit: int


def model_sets(data: Path) -> dict[str, Models]:
    """`design` and `small-design` are the only ones on which anything was chosen."""
    large, auctions = sorted((data / "miplib-large").iterdir()), sorted((data / "regions200/test").iterdir())
    power, rhsobj, matrix = (
        min((data / each / "train").iterdir()) for each in ("uc-rts", "mipcc-rhsobj1", "mipcc-matrix1")
    )
    return {
        "design": Models([*large[::2], power, rhsobj], 60),
        "held-out": Models([*large[1::2], matrix], 60),
        "small-design": Models(sorted((data / "miplib/train").iterdir())[::2], 30),
        "small": Models(sorted((data / "miplib/test").iterdir()), 30),
        "long": Models([power, rhsobj, *large[1::6]], 300),
        "proof": Models(auctions[:8], 300),
    }


def command_of(solver: str, file: Path, limit: int, data: Path) -> list[str]:
    if "=" in solver:
        return [*shlex.split(solver.partition("=")[2]), str(file), str(limit)]
    if solver == "highs":
        return [sys.executable, "-m", "benchmarks.untuned", "highs", str(file), str(limit)]
    config, _, cores = solver.partition("/")
    config = str(data / "settings/light.set") if config == "light" else config
    options = ["--config", config, "--cores", cores or "1", "--time-limit", str(limit), "--json"]
    return [sys.executable, "-m", "scip_anytime", "run", str(file), *options]


class Bench(NamedTuple):
    data: Path
    out: Path

    def run(self, solver: str, file: Path, limit: int) -> Run:
        label = solver.partition("=")[0].replace("/", "-")
        if not (stored := self.out / f"{solu_name(file.name)}.{limit}.{label}.json").exists():
            output = subprocess.run(command_of(solver, file, limit, self.data), capture_output=True, text=True).stdout
            lines = [json.loads(line) for line in output.splitlines()]
            is_ours = lines and isinstance(lines[0], dict)
            self.out.mkdir(parents=True, exist_ok=True)
            stored.write_text(json.dumps(lines[0] if is_ours else {"profile": [line[:2] for line in lines]}))
        return json.loads(stored.read_text())

    def fill(self, models: Models, solvers: Sequence[str]) -> None:
        """The runs on a pair of models follow each other, so that a drift of the machine's speed falls on all."""
        for pair in (models.files[at : at + 2] for at in range(0, len(models.files), 2)):
            jobs = [(solver, file, models.limit) for file in pair for solver in solvers]
            with ThreadPoolExecutor(2) as threads:
                list(threads.map(lambda job: self.run(*job), [job for job in jobs if not job[0].endswith("/2")]))
            for job in jobs:
                self.run(*job)

    def compare(self, names: Sequence[str], solvers: Sequence[str]) -> None:
        sets = [model_sets(self.data)[name] for name in names]
        models = Models([file for each in sets for file in each.files], sets[0].limit)
        self.fill(models, solvers)
        self.print_table(models, solvers)

    def scale(self, file: Path, limit: int) -> Scale:
        """Gaps are from the published optimum; without one, from the best value of any run that was kept."""
        runs = [json.loads(each.read_text()) for each in self.out.glob(f"{solu_name(file.name)}.*.json")]
        sense = next(run["sense"] for run in runs if "sense" in run)
        known = read_solu(self.data / "miplib/miplib.solu").get(solu_name(file.name))
        values = [known.value] if known else [value for run in runs for _, value in run["profile"]]
        best = (min if sense == "min" else max)(values, default=0.0)
        return Scale(sense, limit, best, best, best)

    def print_table(self, models: Models, solvers: Sequence[str]) -> None:
        scales = [self.scale(file, models.limit) for file in models.files]
        runs = {
            each.partition("=")[0]: [self.run(each, file, models.limit) for file in models.files] for each in solvers
        }
        losses, gaps = (
            {
                label: [
                    score(improving(map(tuple, r["profile"]), s.sense, s.time_limit), s)
                    for r, s in zip(own, scales, strict=True)
                ]
                for label, own in runs.items()
            }
            for score in (primal_integral, final_gap)
        )

        def row(title: str, cells: Any) -> None:
            print(f"| {title:26} |", *(f"{cell:>15} |" for cell in cells))

        row(f"Primal integral at {models.limit} s", runs)
        row("---", ["---"] * len(runs))
        for at, file in enumerate(models.files):
            row(solu_name(file.name), (f"{losses[each][at]:.3g} ({gaps[each][at]:.2%})" for each in runs))
        ratios = [[a / b for a, b in zip(own, next(iter(losses.values())), strict=True)] for own in losses.values()]
        row("Geometric mean of shares", (f"{statistics.geometric_mean(each):.3f}" for each in ratios))
        row("Largest share", (f"{max(each):.2f}" for each in ratios))
        row("Mean final gap", (f"{statistics.mean(each):.2%}" for each in gaps.values()))
        ours = [own if "status" in own[0] else [] for own in runs.values()]
        row("With a dual bound", (sum(bool(run["bounds"]) for run in own) if own else "" for own in ours))
        row("Proved", (sum(run["status"] == "optimal" for run in own) if own else "" for own in ours))
        seconds = [own and math.exp(statistics.fmean(math.log(run["seconds"]) for run in own)) for own in ours]
        row("Seconds, geometric mean", (f"{each:.1f}" if each else "" for each in seconds))


@click.group()
def main() -> None:
    pass


@main.command()
@click.argument("data", type=Path)
@click.argument("names", metavar="SETS...", nargs=-1, required=True)
@click.option(
    "--solver",
    "solvers",
    multiple=True,
    default=["default", "light", "highs", "anytime", "anytime/2"],
    help="CONFIG, CONFIG/CORES, light, highs, or LABEL=COMMAND. A command gets a file and a limit, and prints "
    "[seconds, objective] for each solution. Shares are of the first solver's.",
)
@click.option("--out", default=Path("runs/untuned"), type=Path)
def compare(data: Path, names: tuple[str, ...], solvers: tuple[str, ...], out: Path) -> None:
    """One table for the SETS together: design, held-out, small-design, small, long or proof."""
    print_setting()
    Bench(data, out).compare(names, solvers)


def _highs_with(file: Path, limit: float) -> Any:
    import highspy

    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "time_limit": limit}.items():
        solver.setOptionValue(name, value)
    with scratch() as folder:
        (model := quiet_model()).readProblem(str(file))
        model.writeProblem(str(folder / "model.mps"), verbose=False)
        solver.readModel(str(folder / "model.mps"))
    return solver


@main.command(hidden=True)
@click.argument("file", type=Path)
@click.argument("solution", type=Path)
def highs_solution(file: Path, solution: Path) -> None:
    """The first that HiGHS finds."""
    solver = _highs_with(file, 300)
    solver.setOptionValue("mip_max_improving_sols", 1)
    solver.run()
    solver.writeSolution(str(solution), 0)


@main.command(hidden=True)
@click.argument("file", type=Path)
@click.argument("limit", type=float)
def highs(file: Path, limit: float) -> None:
    solver, start = _highs_with(file, limit), time.process_time()
    solver.cbMipImprovingSolution += lambda event: print(
        json.dumps([time.process_time() - start, event.data_out.objective_function_value]), flush=True
    )
    solver.run()


if __name__ == "__main__":
    main()
