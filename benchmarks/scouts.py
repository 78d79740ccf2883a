"""What scouts gain with no tuning, and what they cost. Every step resumes where it stopped."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click
import psutil
from pyscipopt import Model

import scip_anytime
from benchmarks.common import print_setting, scratch
from benchmarks.sizes import write_cover
from scip_anytime.scoring.objectives import Scale, final_gap, primal_integral
from scip_anytime.scoring.outcome import until
from scip_anytime.scoring.solu import read_solu, solu_name
from scip_anytime.solvers.scip.solving.trader import Trader

LIMIT, EARLY = 30, 5
OUT = Path("runs/scouts").absolute()
Run = dict[str, Any]


def remembered(file: Path, label: str, work: Callable[[], Run]) -> Run:
    if not (stored := OUT / f"{solu_name(file.name)}.{label}.json").exists():
        OUT.mkdir(parents=True, exist_ok=True)
        stored.write_text(json.dumps(work()))
    return json.loads(stored.read_text())


def run(file: Path, label: str, limit: float = LIMIT, release: Path | None = None) -> Run:
    """`label` is `default`, `release`, or a number of cores."""
    options = {"default": [], "release": ["--config", "anytime"]}.get(label, ["--config", "anytime", "--cores", label])
    command = [sys.executable, "-m", "scip_anytime", "run", file.absolute(), "--time-limit", str(limit), "--json"]
    place = release if label == "release" else None
    return remembered(
        file, label, lambda: json.loads(subprocess.run([*command, *options], cwd=place, capture_output=True).stdout)
    )


def scales(miplib: Path, files: Sequence[Path]) -> dict[Path, Scale]:
    optima = {file: read_solu(miplib / "miplib.solu")[solu_name(file.name)].value or 0.0 for file in files}
    return {file: Scale(run(file, "default")["sense"], LIMIT, z, z, z) for file, z in optima.items()}


def loaded(file: Path) -> Model:
    model = Model()
    model.hideOutput()
    model.readProblem(str(file))
    return model


@click.group()
def main() -> None:
    print_setting()


@main.command()
@click.argument("miplib", type=Path)
@click.option("--cores", multiple=True, default=["1", "2", "4"])
@click.option("--release", type=Path, help="A checkout of another version, whose `anytime` runs too.")
@click.option("--every", default=1, help="Take only one model in so many.")
def untuned(miplib: Path, cores: tuple[str, ...], release: Path | None, every: int) -> None:
    """`anytime` on MIPLIB/test. The runs of one model follow each other."""
    files, single = (
        sorted((miplib / "test").iterdir())[::every],
        ["default", *["release"] * bool(release), *{"1"} & {*cores}],
    )
    labels = list(dict.fromkeys([*single, *cores]))
    for pair in (files[at : at + 2] for at in range(0, len(files), 2)):
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(lambda job: run(*job, release=release), [(f, label) for f in pair for label in single]))
        for file, label in ((file, label) for file in pair for label in labels):
            run(file, label)
    scale = scales(miplib, files)
    base = [primal_integral(run(file, "default")["profile"], scale[file]) for file in files]
    for label in labels:
        runs = [run(file, label) for file in files]
        losses = [primal_integral(each["profile"], scale[file]) for file, each in zip(files, runs, strict=True)]
        ratios = [ours / theirs for ours, theirs in zip(losses, base, strict=True)]
        gap = statistics.mean(final_gap(each["profile"], scale[file]) for file, each in zip(files, runs, strict=True))
        print(
            f"{label:8} geometric mean {statistics.geometric_mean(ratios):.3f}, mean {statistics.mean(losses):.2f} "
            f"({sum(losses) / sum(base):.2f}), ahead on {sum(each < 1 for each in ratios)}, final gap {gap:.1%}, "
            f"proved {sum(each['status'] == 'optimal' for each in runs)}, "
            f"failed {sum(each['status'] in ('crash', 'error', 'wrong') for each in runs)}"
        )


def concurrent(file: Path, seconds: float) -> Run:
    (model := loaded(file)).setParams({"limits/time": seconds, "parallel/minnthreads": 2, "parallel/maxnthreads": 2})
    model.setParam("parallel/mode", 0)  # opportunistic, as scouts are
    model.solveConcurrent()
    return {"profile": [(0, model.getPrimalbound())] * bool(model.getNSols())}


def highs(file: Path, seconds: float) -> Run:
    import highspy

    solver, points = highspy.Highs(), []
    for name, value in {"output_flag": False, "threads": 2, "parallel": "on", "time_limit": float(seconds)}.items():
        solver.setOptionValue(name, value)
    with scratch() as folder:
        loaded(file).writeProblem(str(folder / "model.mps"), verbose=False)
        solver.readModel(str(folder / "model.mps"))
    solver.cbMipImprovingSolution += lambda e: points.append(
        (e.data_out.running_time, e.data_out.objective_function_value)
    )
    solver.run()
    return {"profile": points}


@main.command(hidden=True)
@click.argument("name")
@click.argument("file", type=Path)
@click.argument("seconds", type=int)
def peer(name: str, file: Path, seconds: int) -> None:
    print(json.dumps({"concurrent": concurrent, "highs": highs}[name](file, seconds)))


@main.command()
@click.argument("miplib", type=Path)
@click.option("--every", default=1, help="Take only one model in so many.")
def peers(miplib: Path, every: int) -> None:
    """Other solvers on two cores. They stop by the wall, so the machine must be quiet."""

    def profile(name: str, file: Path, seconds: int) -> Any:
        def work() -> Run:
            command = [sys.executable, "-m", "benchmarks.scouts", "peer", name, file, str(seconds)]
            done = subprocess.run(command, capture_output=True, text=True)
            return {"profile": [], "crashed": True} if done.returncode else json.loads(done.stdout.splitlines()[-1])

        return remembered(file, f"{name}-{seconds}", work)["profile"]

    files = sorted((miplib / "test").iterdir())[::every]
    rivals: dict[str, Callable[[Path, int], Any]] = {
        "defaults": lambda file, seconds: run(file, "default")["profile"],
        "anytime, 2 cores": lambda file, seconds: run(file, "2")["profile"],
        "solveConcurrent": lambda file, seconds: profile(
            "concurrent", file, seconds
        ),  # it shows only its last solution
        "HiGHS": lambda file, seconds: profile("highs", file, LIMIT),
    }
    scale = scales(miplib, files)
    for name, rival in rivals.items():
        gaps = ([final_gap(until(rival(file, at), at), scale[file]) for file in files] for at in (EARLY, LIMIT))
        print(name, *(f"mean {statistics.mean(each):.1%}, median {statistics.median(each):.2%};" for each in gaps))


@main.command()
@click.argument("auctions", type=Path)
def proof(auctions: Path) -> None:
    """The time to the proof on the first eight, with two cores."""
    files = sorted(auctions.iterdir())[:8]
    for pair in (files[at : at + 2] for at in range(0, len(files), 2)):
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(lambda file: run(file, "default", 300), pair))
        for file in pair:
            run(file, "2", 300)
    theirs, ours = ([run(file, label)["seconds"] for file in files] for label in ("default", "2"))
    print("statuses:", {run(file, label)["status"] for file in files for label in ("default", "2")})
    print(f"mean {statistics.mean(ours):.1f} s against {statistics.mean(theirs):.1f} s: {sum(ours) / sum(theirs):.2f}")
    print(f"geometric mean of the ratios: {statistics.geometric_mean(ours) / statistics.geometric_mean(theirs):.2f}")


def _seconds(work: Callable[[Model], object], file: Path) -> float:
    model, start = loaded(file), time.perf_counter()
    work(model)
    return time.perf_counter() - start


@main.command()
def small() -> None:
    """What `solve` adds on a model that SCIP solves at once."""
    with scratch() as folder:
        (file,) = scip_anytime.generate_regions(folder, goods=25, bids=60, seed=1)
        ways = {
            "optimize": Model.optimize,
            "solve": scip_anytime.solve,
            "2 cores": lambda m: scip_anytime.solve(m, cores=2),
        }
        times = [{name: 1000 * _seconds(way, file) for name, way in ways.items()} for _ in range(41)]
    for name in ways:
        print(f"{name}: median {statistics.median(each[name] for each in times):.0f} ms, first {times[0][name]:.0f} ms")


@main.command()
def large() -> None:
    """On the model of 60 MB with two cores: when a scout starts, and what sharing costs each process."""
    with scratch() as folder:
        write_cover(folder / "large.lp", 570_000, 100_000, 0)
        model, notes = loaded(folder / "large.lp"), folder / "notes"

        def timed(method: Callable[..., Any]) -> Callable[..., Any]:
            def wrapper(trader: Trader, *arguments: Any) -> Any:
                wall, cpu = time.monotonic(), time.thread_time()
                result = method(trader, *arguments)
                with notes.open("a") as file:
                    print(method.__name__, trader.lane, wall, time.thread_time() - cpu, file=file)
                return result

            return wrapper

        for name in ("begin", "_found", "take_best"):
            setattr(Trader, name, timed(getattr(Trader, name)))
        start = time.monotonic()
        scip_anytime.solve(model, time_limit=60, cores=2)
        seconds, rows = time.monotonic() - start, [line.split() for line in notes.read_text().splitlines()]
    print(f"the first scout starts after {min(float(row[2]) for row in rows if row[1] == '1') - start:.2f} s")
    for lane, name in enumerate(("the model", "the scouts")):
        own = [float(row[3]) for row in rows if row[1] == str(lane) and row[0] != "begin"]
        print(f"{name}: {len(own)} exchanges, {sum(own) / seconds:.1%} of {seconds:.0f} s")
    print(f"objective {model.getPrimalbound():g}; {psutil.Process().memory_info().rss / 2**20:.0f} MB")


if __name__ == "__main__":
    main()
