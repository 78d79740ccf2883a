"""Generated families of MIPs that have nothing to do with auctions. All minimise."""

import collections
import itertools
import math
import random
from collections.abc import Callable
from pathlib import Path

from pyscipopt import Model, quicksum

from examples.daily import power


def facility_location(model: Model, rng: random.Random, sites: int = 60, customers: int = 120) -> None:
    """Open sites of limited capacity, and split each customer's demand among them."""
    site_at, customer_at = ([(rng.random(), rng.random()) for _ in range(count)] for count in (sites, customers))
    demand = [rng.randint(5, 35) for _ in range(customers)]
    sizes = [rng.uniform(10, 160) for _ in range(sites)]
    capacity = [round(4 * sum(demand) * size / sum(sizes)) for size in sizes]
    is_open = [
        model.addVar(vtype="B", obj=round(rng.uniform(100, 110) * math.sqrt(c) + rng.uniform(0, 90))) for c in capacity
    ]
    share = [
        [model.addVar(ub=1, obj=round(10 * math.dist(site, customer) * need, 2)) for site in site_at]
        for customer, need in zip(customer_at, demand, strict=True)
    ]
    for row in share:
        model.addCons(quicksum(row) == 1)
        for part, opened in zip(row, is_open, strict=True):
            model.addCons(part <= opened)
    for site, opened in enumerate(is_open):
        model.addCons(
            quicksum(need * row[site] for need, row in zip(demand, share, strict=True)) <= capacity[site] * opened
        )


def job_shop(model: Model, rng: random.Random, jobs: int = 12, machines: int = 8) -> None:
    """Order each machine's operations for the shortest makespan, with a big-M for each pair."""
    duration = [[rng.randint(1, 99) for _ in range(machines)] for _ in range(jobs)]
    cutoff_time = sum(map(sum, duration))
    start = [[model.addVar(ub=cutoff_time) for _ in range(machines)] for _ in range(jobs)]
    makespan = model.addVar(obj=1)
    for job in range(jobs):
        route = rng.sample(range(machines), machines)
        for machine, following in zip(route, [*(start[job][each] for each in route[1:]), makespan], strict=True):
            model.addCons(start[job][machine] + duration[job][machine] <= following)
        for other in range(job):
            for machine in range(machines):
                is_first = model.addVar(vtype="B")
                ours, theirs = start[job][machine], start[other][machine]
                model.addCons(ours + duration[job][machine] <= theirs + cutoff_time * (1 - is_first))
                model.addCons(theirs + duration[other][machine] <= ours + cutoff_time * is_first)


def set_cover(model: Model, rng: random.Random, rows: int = 700, columns: int = 1400, density: float = 0.05) -> None:
    """Cover every row with the cheapest columns."""
    taken = [model.addVar(vtype="B", obj=rng.randint(1, 100)) for _ in range(columns)]
    for _ in range(rows):
        model.addCons(quicksum(rng.sample(taken, round(density * columns))) >= 1)


def latin_square(model: Model, rng: random.Random, size: int = 30, holes: float = 0.42) -> None:
    """Fill the holes of a Latin square at the least cost. Finding any way is the problem."""
    rows, columns, symbols = (rng.sample(range(size), size) for _ in range(3))
    empty = [cell for cell in itertools.product(range(size), repeat=2) if rng.random() < holes]
    missing = {(row, column): symbols[(rows[row] + columns[column]) % size] for row, column in empty}
    in_row = {(row, symbol) for (row, _), symbol in missing.items()}
    in_column = {(column, symbol) for (_, column), symbol in missing.items()}
    once = collections.defaultdict(list)
    for (row, column), symbol in itertools.product(empty, range(size)):
        if (row, symbol) in in_row and (column, symbol) in in_column:
            is_there = model.addVar(vtype="B", obj=rng.randint(1, 100))
            for rule in (("cell", row, column), ("row", row, symbol), ("column", column, symbol)):
                once[rule].append(is_there)
    for choices in once.values():
        model.addCons(quicksum(choices) == 1)


FAMILIES: dict[str, Callable[[Model, random.Random], None]] = {
    "facility-location": facility_location,
    "job-shop": job_shop,
    "set-cover": set_cover,
}


def write_family(name: str, folder: Path, seeds: range) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        model = Model(name)
        model.hideOutput()
        (FAMILIES | {"latin-square": latin_square})[name](model, random.Random(seed))
        model.writeProblem(str(folder / f"{name}-{seed}.lp"), verbose=False)
    return folder


def training_folder(family: str, data: Path, out: Path, seeds: range) -> Path:
    """From DATA if the family is a real one, or else generated under `out`."""
    if family in FAMILIES:
        return write_family(family, out / family, seeds)
    if family == "power":
        power.write_days(out / family, seeds)
        return out / family
    return data.absolute() / ("regions200" if family == "auctions" else f"mipcc-{family}") / "train"


def write_symmetric_cover(file: Path, size: int, copies: int) -> Path:
    """Cover the edges of a random graph in which every vertex stands `copies` times."""
    model, rng = Model(), random.Random(0)
    model.hideOutput()
    taken = [[model.addVar(vtype="B", obj=1) for _ in range(copies)] for _ in range(size)]
    for _ in range(3 * size):
        triple = rng.sample(taken, 3)
        for copy in range(copies):
            model.addCons(quicksum(group[copy] for group in triple) >= 1)
    for group in taken:
        model.addCons(quicksum(group) <= copies - 1)
    model.writeProblem(str(file), verbose=False)
    return file
