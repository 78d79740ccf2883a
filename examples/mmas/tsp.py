"""Euclidean instances in TSPLIB's format."""

from pathlib import Path

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.spatial import KDTree

Cities = NDArray[np.float64]
Indices = NDArray[np.int64]

_SIDE = 1_000_000


def write_uniform(folder: Path, cities: int, seeds: range) -> Path:
    """An instance for each seed, with cities spread uniformly over a square."""
    folder.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        name = f"uniform-{cities}-{seed}"
        points = np.random.default_rng(seed).integers(0, _SIDE, (cities, 2))
        lines = [f"NAME : {name}", "TYPE : TSP", f"DIMENSION : {cities}", "EDGE_WEIGHT_TYPE : EUC_2D"]
        lines += ["NODE_COORD_SECTION", *(f"{number} {x} {y}" for number, (x, y) in enumerate(points, start=1)), "EOF"]
        (folder / f"{name}.tsp").write_text("\n".join(lines) + "\n")
    return folder


def read_cities(file: Path) -> Cities:
    header, _, coordinates = file.read_text().partition("NODE_COORD_SECTION")
    if "EUC_2D" not in header or not coordinates:
        raise ValueError(f"{file} is not a TSPLIB file of type EUC_2D")
    return np.array(coordinates.replace("EOF", "").split(), dtype=np.float64).reshape(-1, 3)[:, 1:].copy()


def nearest_neighbours(cities: Cities, count: int) -> Indices:
    """For each city, the others in order of distance."""
    found = KDTree(cities).query(cities, min(count + 1, len(cities)))[1]
    # Where two cities coincide, a city need not come first in its own list.
    own_last = np.argsort(found == np.arange(len(cities))[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, own_last[:, :-1], axis=1).astype(np.int64)


@njit(cache=True)
def distance(cities: Cities, one: int, other: int) -> int:
    across, up = cities[one, 0] - cities[other, 0], cities[one, 1] - cities[other, 1]
    return int(np.sqrt(across * across + up * up) + 0.5)


@njit(cache=True)
def tour_length(cities: Cities, tour: Indices) -> int:
    length = 0
    for position in range(len(tour)):
        length += distance(cities, tour[position - 1], tour[position])
    return length
