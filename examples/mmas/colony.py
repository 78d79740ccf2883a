"""MAX-MIN Ant System (Stützle and Hoos, 2000) with 2-opt, as a target for scip-anytime."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from examples.mmas.ants import PerCandidate, build_tour, lay_trail, seed_ants
from examples.mmas.schedules import value_at
from examples.mmas.tsp import Cities, Indices, nearest_neighbours, read_cities, tour_length
from examples.mmas.two_opt import two_opt

CANDIDATES = 20
_STAGNATION = 250  # iterations without an improvement, after which converged trails are reset
# Up to so many iterations after a reset, the best tour since then lays the trail once in so many.
_ELITE_TURNS = ((25, 25), (75, 5), (125, 3), (250, 2), (math.inf, 1))


class Ant(NamedTuple):
    length: int
    tour: Indices
    iteration: int


def ants(cities: Cities, params: Mapping[str, Any], seed: int) -> Iterator[Ant]:
    """Every ant of the run, without end. The weight α of the trails is 1."""
    seed_ants(seed)
    near = nearest_neighbours(cities, CANDIDATES)
    closeness = 1 / (np.linalg.norm(cities[near] - cities[:, None], axis=2) + 0.1)
    greedy_length = tour_length(cities, build_tour(cities, near, closeness, 1.0))
    trails = np.full(near.shape, 1 / (value_at(0, "rho", params) * greedy_length))
    best = best_since_reset = Ant(np.iinfo(np.int64).max, np.arange(len(cities)), 0)
    reset_at, beta, heuristic = 0, 1.0, closeness
    for iteration in itertools.count():
        count, new_beta, rho, q0 = (value_at(iteration, name, params) for name in ("m", "beta", "rho", "q0"))
        if new_beta != beta:
            beta, heuristic = new_beta, closeness**new_beta
        attraction = trails * heuristic
        colony = []
        for _ in range(int(count)):
            tour = build_tour(cities, near, attraction, q0)
            two_opt(cities, near, tour)
            colony.append(Ant(tour_length(cities, tour), tour, iteration))
            yield colony[-1]
        best_now = min(colony, key=_length)
        best_since_reset, best = min(best_since_reset, best_now, key=_length), min(best, best_now, key=_length)

        stagnant_for = iteration - best_since_reset.iteration
        turn = next(every for until, every in _ELITE_TURNS if iteration - reset_at < until)
        elite = best if turn == 1 and stagnant_for > 50 else best_since_reset
        depositor = best_now if (iteration + 1) % turn else elite
        highest = 1 / (rho * best.length)
        trails *= 1 - rho
        lay_trail(trails, near, depositor.tour, 1 / depositor.length)
        np.clip(trails, highest / (2 * len(cities)), highest, out=trails)
        if stagnant_for > _STAGNATION and iteration % 100 == 0 and _has_converged(trails):
            trails.fill(highest)
            reset_at, best_since_reset = iteration, best._replace(length=np.iinfo(np.int64).max)


def _length(ant: Ant) -> int:
    return ant.length


def _has_converged(trails: PerCandidate) -> bool:
    """Whether the cities have, on average, only a tour's two strong edges (the λ-branching factor, at λ = 0.05)."""
    lowest, highest = trails.min(axis=1, keepdims=True), trails.max(axis=1, keepdims=True)
    return bool((trails > lowest + 0.05 * (highest - lowest)).sum() <= 2 * len(trails))


def solve(
    instance: Path, params: Mapping[str, Any], seed: int, time_limit: float, report: Callable[[float], None]
) -> None:
    """It never returns: the tuner ends the run."""
    shortest = math.inf
    for ant in ants(read_cities(instance), params, seed):
        if ant.length < shortest:
            shortest = ant.length
            report(shortest)


def compile_kernels() -> None:
    """Two iterations on a few cities, so that numba's work is no part of any run."""
    params = {"m": 1, "beta": 2, "rho": 0.2, "q0": 0}
    params |= {f"{name}_var": "none" for name in params}
    list(itertools.islice(ants(np.random.default_rng(0).uniform(0, 1000, (8, 2)), params, 0), 2))
