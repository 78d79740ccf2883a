"""What one ant does: build a tour, and lay its trail. Trails are kept only on the edges of the candidate lists."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from examples.mmas.tsp import Cities, Indices, distance

PerCandidate = NDArray[np.float64]


@njit(cache=True)
def seed_ants(seed: int) -> None:
    np.random.seed(seed)  # compiled code has a generator of its own


@njit(cache=True)
def _choose(candidates: Indices, weights: PerCandidate, slot: Indices, left: int, greedy: bool) -> int:
    """An unvisited candidate: the most attractive, or one drawn by attraction. -1 if there is none."""
    best, most, total = -1, -1.0, 0.0
    for rank, city in enumerate(candidates):
        if slot[city] < left:
            total += weights[rank]
            if weights[rank] > most:
                best, most = city, weights[rank]
    if not greedy:
        draw = np.random.random() * total
        for rank, city in enumerate(candidates):
            if slot[city] < left:
                draw -= weights[rank]
                if draw < 0:
                    return city
    return best


@njit(cache=True, nogil=True)
def build_tour(cities: Cities, near: Indices, attraction: PerCandidate, q0: float) -> Indices:
    """The tour grows from the end of the array; the first `left` places hold the cities not yet visited."""
    tour, slot = np.arange(len(cities)), np.arange(len(cities))
    city = np.random.randint(len(cities))
    for left in range(len(cities) - 1, 0, -1):
        displaced = tour[left]
        tour[slot[city]], tour[left] = displaced, city
        slot[displaced], slot[city] = slot[city], left
        following = _choose(near[city], attraction[city], slot, left, np.random.random() < q0)
        if following < 0:
            shortest = 2**62
            for other in tour[:left]:
                length = distance(cities, city, other)
                if length < shortest:
                    following, shortest = other, length
        city = following
    return tour


@njit(cache=True)
def lay_trail(trails: PerCandidate, near: Indices, tour: Indices, amount: float) -> None:
    for position, city in enumerate(tour):
        for rank, other in enumerate(near[city]):
            if other == tour[position - 1] or other == tour[(position + 1) % len(tour)]:
                trails[city, rank] += amount
