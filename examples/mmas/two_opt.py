"""2-opt with neighbour lists and don't-look bits."""

import numpy as np
from numba import njit

from examples.mmas.tsp import Cities, Indices, distance


@njit(cache=True)
def _reverse(tour: Indices, position: Indices, first: int, last: int) -> None:
    """Reverse the cities from `first` to `last`, or all the others if they are fewer: the tour is the same."""
    size = len(tour)
    left, right = position[first], position[last]
    length = (right - left) % size + 1
    if 2 * length > size:
        left, right, length = (right + 1) % size, (left - 1) % size, size - length
    for _ in range(length // 2):
        tour[left], tour[right] = tour[right], tour[left]
        position[tour[left]], position[tour[right]] = left, right
        left = left + 1 if left + 1 < size else 0
        right = right - 1 if right else size - 1


@njit(cache=True)
def _improve_at(city: int, cities: Cities, near: Indices, tour: Indices, position: Indices, asleep: np.ndarray) -> bool:
    """Make the first move that shortens the tour by giving `city` a nearer neighbour."""
    for step in (1, -1):
        beside = tour[(position[city] + step) % len(tour)]
        old_edge = distance(cities, city, beside)
        for other in near[city]:
            new_edge = distance(cities, city, other)
            if new_edge >= old_edge:
                break
            beyond = tour[(position[other] + step) % len(tour)]
            if new_edge + distance(cities, beside, beyond) < old_edge + distance(cities, other, beyond):
                if step == 1:
                    _reverse(tour, position, beside, other)
                else:
                    _reverse(tour, position, other, beside)
                asleep[beside] = asleep[other] = asleep[beyond] = False
                return True
    return False


@njit(cache=True, nogil=True)
def two_opt(cities: Cities, near: Indices, tour: Indices) -> None:
    position = np.empty_like(tour)
    position[tour] = np.arange(len(tour))
    asleep = np.zeros(len(tour), np.bool_)
    order = np.random.permutation(len(tour))
    improved = True
    while improved:
        improved = False
        for city in order:
            if not asleep[city]:
                asleep[city] = not _improve_at(city, cities, near, tour, position, asleep)
                improved |= not asleep[city]
