"""Ten days of a rolling plan in Pyomo, each started from the days before, beside plain SCIP and HiGHS.

On every other day, some variables that were 1 in yesterday's plan are forced to 0, as by absences.
"""

import datetime
import json
import math
import random
import runpy
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import pyomo.environ as pyo
from pyomo.core.base.label import LPFileLabeler

import scip_anytime
from benchmarks.common import print_setting
from benchmarks.untuned import Solver, measure, scores_of
from examples.rolling import fuel
from scip_anytime.scip.solution_files import write_solution

_ABSENCES = 5


def add_absences(model, yesterday, rng):
    chosen = [each for each in model.component_data_objects(pyo.Var) if each.is_binary() and yesterday.get(each.name)]
    model.absent = pyo.ConstraintList()
    for each in rng.sample(chosen, _ABSENCES):
        model.absent.add(each <= 0)


def our_day(model, limit, out):
    told = []
    scip_anytime.solve(model, time_limit=limit, start=out / "kept", solution=out / "kept", on_solution=told.append)
    events = [
        {"seconds": 0, "sense": "min"},
        *({"seconds": each.seconds, "objective": each.objective} for each in told),
    ]
    return events, told[-1].values


def rivals_day(model, yesterday, limit, out):
    """Two at a time. A start has the integer variables that yesterday's plan knows."""
    file, start, label_of = out / "today.mps", out / "start.sol", LPFileLabeler()
    model.write(str(file), io_options={"symbolic_solver_labels": True})
    known = (each for each in model.component_data_objects(pyo.Var) if each.is_integer() and each.name in yesterday)
    start.write_text(write_solution({label_of(each): yesterday[each.name] for each in known}, math.nan, "a start"))
    program = f"{sys.executable} {Path(__file__).with_name('contestants.py')}"
    solvers = [
        Solver.named(text) for name in ("default", "highs") for text in (name, f"{name}+start={program} {name} {start}")
    ]
    with ThreadPoolExecutor(2) as threads:
        runs = [
            list(threads.map(lambda each, core: measure(each, file, limit, None, [core]), pair, (0, 1)))
            for pair in (solvers[:2], solvers[2:])
        ]
    return dict(zip((each.label for each in solvers), [*runs[0], *runs[1]], strict=True))


@click.command()
@click.option("--plan", "source", metavar="FILE.py", help="With a function plan(day).  [default: examples/rolling]")
@click.option("--limit", default=10.0, show_default=True)
@click.option("--out", default=Path("runs/rolling"), type=Path)
def main(source: str | None, limit: float, out: Path) -> None:
    print_setting()
    plan = (
        runpy.run_path(source)["plan"]
        if source
        else lambda day: fuel.plan_for(fuel.FIRST_DAY + datetime.timedelta(day))
    )
    if out.exists():
        raise click.ClickException(f"{out} holds earlier days. Use another --out")
    _, yesterday = our_day(plan(0), limit, out)
    integrals, waits = dict[str, list[float]](), list[float]()
    for day in range(1, 11):
        model = plan(day)
        if day % 2 == 0:
            add_absences(model, yesterday, random.Random(day))
        runs = rivals_day(model, yesterday, limit, out)
        runs["solve"], yesterday = our_day(model, limit, out)
        (out / f"day-{day}.json").write_text(json.dumps(runs))
        best = min(event["objective"] for events in runs.values() for event in events if "objective" in event)
        for label, events in runs.items():
            integrals.setdefault(label, []).append(limit * scores_of(events, best, limit).mean_gap)
        waits.append(runs["solve"][1]["seconds"])
        figures = ", ".join(f"{label} {each[-1]:.3f}" for label, each in integrals.items())
        outcome = scip_anytime.report_of(model).start.outcome
        print(f"Day {day}: first solution after {waits[-1]:.2f} s, {outcome}; {figures}", flush=True)
    print(f"The longest wait is {max(waits):.2f} s. Mean primal integrals, and that of solve as a share:")
    for label, each in integrals.items():
        print(f"{label:14} {statistics.fmean(each):7.3f} {sum(integrals['solve']) / sum(each):6.3f}")


if __name__ == "__main__":
    main()
