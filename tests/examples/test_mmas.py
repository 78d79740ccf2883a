import itertools
import math

import numpy as np
import pytest

pytest.importorskip("numba")

import scip_anytime
from examples.mmas.colony import ants
from examples.mmas.configurations import AUTOMATIC, MANUAL, delta, switch
from examples.mmas.schedules import value_at
from examples.mmas.study import MMAS
from examples.mmas.tsp import nearest_neighbours, read_cities, write_uniform
from scip_anytime.targets.function import Function

pytestmark = pytest.mark.xdist_group("mmas")  # so that only one process compiles the colony
SOLVER = Function(MMAS["target"], None)
SPACE, _ = SOLVER.read_space(MMAS["space"])


def length_of(cities, tour):
    return sum(int(math.dist(cities[a], cities[b]) + 0.5) for a, b in zip(tour, np.roll(tour, 1), strict=True))


def uniform(folder, cities, seed=0):
    (file,) = write_uniform(folder, cities, range(seed, seed + 1)).iterdir()
    return file


@pytest.mark.parametrize("label", [*MANUAL, *AUTOMATIC])
def test_the_papers_configurations_give_valid_tours_of_true_length(label, tmp_path):
    params = SOLVER.complete(SOLVER.checked((MANUAL | AUTOMATIC)[label], label)).flat()
    cities = read_cities(uniform(tmp_path, 120))
    for ant in itertools.islice(ants(cities, params, seed=1), 0, 100, 9):
        assert sorted(ant.tour) == list(range(120))
        assert ant.length == length_of(cities, ant.tour)


def test_schedules():
    assert len(SPACE) == 24
    assert [value_at(i, "m", delta("m", 1, 3, 0.5)) for i in (0, 1, 4, 99)] == [1, 1.5, 3, 3]
    assert [value_at(i, "q0", delta("q0", 1, 0.5, 0.25)) for i in (0, 1, 2, 99)] == [1, 0.75, 0.5, 0.5]
    assert [value_at(i, "beta", switch("beta", 20, 3, 50)) for i in (0, 49, 50)] == [20, 20, 3]
    colony = ants(np.random.default_rng(0).uniform(0, 99, (9, 2)), SPACE.active_values(delta("m", 1, 3, 1)), 0)
    assert [ant.iteration for ant in itertools.islice(colony, 9)] == [0, 1, 1, 2, 2, 2, 3, 3, 3]


def test_a_city_is_not_its_own_neighbour():
    near = nearest_neighbours(np.array([[0.0, 0], [0, 0], [5, 0], [9, 0]]), 2)
    assert near.tolist()[:2] == [[1, 2], [0, 2]]


def test_a_grid_reaches_its_optimum():
    grid = 1000.0 * np.array(list(itertools.product(range(10), repeat=2)))
    assert any(ant.length == 100_000 for ant in itertools.islice(ants(grid, SPACE.active_values({}), 0), 20_000))


def test_as_a_target_it_reaches_the_optimum_found_by_enumeration(tmp_path):
    cities = read_cities(file := uniform(tmp_path, 8))
    optimum = min(length_of(cities, (0, *rest)) for rest in itertools.permutations(range(1, 8)))
    assert scip_anytime.run(file, time_limit=0.3, **MMAS).profile[-1][1] == optimum
