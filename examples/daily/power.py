"""A daily plan in PuLP: which power stations run in each hour. The fleet stays, and demand and fuel prices drift.

python examples/daily/power.py days/
scip-anytime tune days/ --schedule --time-limit 3 --max-time 100s --out runs/daily
python examples/daily/power.py --solve runs/daily
"""

import math
import random
import sys
from pathlib import Path
from typing import NamedTuple

import pulp

import scip_anytime

HOURS, STATIONS, DAYS = range(24), 40, 20


class Station(NamedTuple):
    least: float
    most: float
    price: float
    start_cost: float
    rest: int
    """Hours for which it stays on, or off, once switched."""


def fleet() -> list[Station]:
    rng = random.Random(0)
    sizes = [rng.choice([50, 120, 300]) * rng.uniform(0.8, 1.2) for _ in range(STATIONS)]
    return [
        Station(size * rng.uniform(0.5, 0.7), size, rng.uniform(20, 30) + 1500 / size, 40 * size, 2 + round(size / 60))
        for size in sizes
    ]


def plan(day: int) -> pulp.LpProblem:
    """Its variables have the same names every day, which is all that a warm start needs."""
    rng, stations, problem = random.Random(day), fleet(), pulp.LpProblem("power")
    level = sum(each.most for each in stations) * (0.55 + 0.04 * math.sin(day / 5))
    demand = [level * (1 - 0.3 * math.cos(math.pi * hour / 12)) * rng.uniform(0.98, 1.02) for hour in HOURS]
    on, output, start = (
        [[problem.add_variable(f"{name}_{at}_{hour}", 0, cat=kind) for hour in HOURS] for at in range(STATIONS)]
        for name, kind in (("on", "Binary"), ("output", "Continuous"), ("start", "Continuous"))
    )
    costs = []
    for number, station in enumerate(stations):
        price, runs, gives = station.price * rng.uniform(0.98, 1.02), on[number], output[number]
        for hour in HOURS:
            costs += [price * (gives[hour] + 0.2 * station.most * runs[hour]), station.start_cost * start[number][hour]]
            problem += gives[hour] >= station.least * runs[hour]
            problem += gives[hour] <= station.most * runs[hour]
            problem += start[number][hour] >= runs[hour] - runs[hour - 1]
            problem += gives[hour] - gives[hour - 1] <= 0.15 * station.most + station.least * (1 - runs[hour - 1])
            recent = pulp.lpSum(start[number][hour - back] for back in range(station.rest))
            problem += recent <= runs[hour]
            problem += recent <= 1 - runs[hour - station.rest]
    for hour in HOURS:
        problem += pulp.lpSum(each[hour] for each in output) == demand[hour]
        problem += pulp.lpSum(s.most * each[hour] for s, each in zip(stations, on, strict=True)) >= 1.1 * demand[hour]
    problem += pulp.lpSum(costs)
    return problem


def write_days(folder: Path, days: range) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for day in days:
        plan(day).writeMPS(str(folder / f"day-{day:02}.mps"))


if __name__ == "__main__":
    if sys.argv[1] == "--solve":
        tomorrow = plan(DAYS)
        scip_anytime.solve(
            tomorrow, sys.argv[2], 3, on_solution=lambda s: print(f"{s.seconds:5.2f} s  {s.objective:,.0f}  {s.source}")
        )
        print(tomorrow.solverModel.getStatus())
    else:
        write_days(Path(sys.argv[1]), range(DAYS))
