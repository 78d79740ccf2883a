"""A travelling salesman with lazy subtour constraints: a model that no file can hold.

python examples/tsp/tsp.py cities/
scip-anytime tune cities/ --model examples/tsp/tsp.py:build --time-limit 10 --max-time 3m
"""

import itertools
import math
import random
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyscipopt import SCIP_RESULT, Conshdlr, Model, Variable, quicksum

Edges = dict[tuple[int, int], Variable]


def build(path: Path) -> Model:
    """The file has a line for each city, with its two coordinates."""
    cities = [tuple(map(float, line.split())) for line in path.read_text().splitlines()]
    model = Model(path.stem)
    edges = {
        (i, j): model.addVar(vtype="B", obj=round(math.dist(cities[i], cities[j])))
        for i, j in itertools.combinations(range(len(cities)), 2)
    }
    for city in range(len(cities)):
        model.addCons(
            quicksum(edges[min(city, other), max(city, other)] for other in range(len(cities)) if other != city) == 2
        )
    handler = NoSubtours(edges, len(cities))
    model.includeConshdlr(handler, "tour", "forbids subtours", chckpriority=-10, enfopriority=-10, needscons=False)
    # SCIP cannot see the lazy constraints, so it must not reason from their absence.
    model.setParam("misc/allowstrongdualreds", False)
    model.setParam("misc/usesymmetry", 0)
    return model


class NoSubtours(Conshdlr):
    def __init__(self, edges: Edges, cities: int) -> None:
        self.edges, self.cities = edges, cities

    def subtours(self, solution: Any) -> list[set[int]]:
        parts = {city: {city} for city in range(self.cities)}
        for (i, j), edge in self.edges.items():
            if parts[i] is not parts[j] and self.model.getSolVal(solution, edge) > 0.5:
                joined = parts[i] | parts[j]
                parts |= dict.fromkeys(joined, joined)
        return [part for city, part in parts.items() if city == min(part) and len(part) < self.cities]

    def conscheck(self, constraints: Any, solution: Any, *flags: bool) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE if self.subtours(solution) else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *arguments: Any) -> dict[str, Any]:
        subtours = self.subtours(None)
        for part in subtours:
            inside = itertools.combinations(sorted(part), 2)
            self.model.addCons(quicksum(self.edges[edge] for edge in inside) <= len(part) - 1)
        return {"result": SCIP_RESULT.CONSADDED if subtours else SCIP_RESULT.FEASIBLE}

    def consenfops(self, *arguments: Any) -> dict[str, Any]:
        return self.conscheck([], None)

    def conslock(self, *arguments: Any) -> None:
        """Dual reductions are off, so nothing needs the locks."""


def random_cities(count: int, seed: int) -> Iterator[str]:
    rng = random.Random(seed)
    return (f"{rng.randrange(10_000)} {rng.randrange(10_000)}\n" for _ in range(count))


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    for number in range(30):
        (folder / f"cities-{number:02}.txt").write_text("".join(random_cities(100, number)))
