"""The compiled kernel against NumPy and brute force, on random models with every awkward feature."""

import itertools

import numpy as np
import pytest

from scip_anytime.kernel.local_search import MoveParams, Walk
from scip_anytime.kernel.matrix import Bounds, Columns, Lists, Matrix, Rows
from scip_anytime.kernel.reduction import Reduction


def matrix_of(dense, lhs, rhs, lower, upper, costs, is_integer):
    rows, items = np.nonzero(dense)
    terms = Lists(np.searchsorted(rows, np.arange(len(dense) + 1)), items.astype(np.int32), dense[rows, items])
    return Matrix(Columns(lower, upper, costs, is_integer, np.zeros_like(is_integer)), Rows(terms, lhs, rhs))


def planted(seed):
    """With empty rows, free variables and huge coefficients, and at times no rows or no objective. It is feasible."""
    rng = np.random.default_rng(seed)
    size, count = rng.integers(1, 30), rng.integers(0, 20)
    is_integer, kinds = rng.random(size) < 0.7, rng.integers(0, 4, size)
    lower, upper = np.array([0, 0, -5, -np.inf])[kinds], np.array([1, 1, 40, np.inf])[kinds]
    point = rng.integers(lower.clip(-9), upper.clip(max=9) + 1).astype(float)
    dense = (
        rng.integers(-9, 10, (count, size))
        * (rng.random((count, size)) < 0.25)
        * rng.choice([1, 1, 1, 1e7], (count, 1))
    )
    sides = [dense @ point + way * rng.choice([0, 3, 3, np.inf], count) for way in (-1, 1)]
    costs = rng.integers(-9, 10, size) * float(seed % 5 > 0)
    return matrix_of(dense, *sides, lower, upper, costs, is_integer), dense, point


@pytest.mark.parametrize("seed", range(60))
def test_the_state_that_moves_keep_up_is_that_of_the_point_and_each_solution_holds(seed):
    matrix, dense, _ = planted(seed)
    (lower, upper, costs, is_integer, _), (_, lhs, rhs) = matrix.columns, matrix.rows
    walk, best = Walk(matrix, MoveParams(), seed), np.inf
    for turn in range(12):
        if turn == 6:
            walk.restart(np.full(len(costs), 7.0), best)
        found, (cost, activities, is_broken) = walk.run(3000), walk.state()
        noise = 1e-9 * (1 + np.abs(dense).sum(axis=1) * np.abs(walk.point).max())
        assert np.all(np.abs(activities - dense @ walk.point) <= 1e3 * noise)
        assert cost == pytest.approx(costs @ walk.point, abs=1e-6 * (1 + np.abs(walk.point).max()))
        excess = np.maximum(activities - rhs, lhs - activities)
        assert np.all(np.where(is_broken, excess > 0, excess <= 1e-6 * (1 + np.abs(activities))))
        if found is not None:
            assert np.all((lower <= found) & (found <= upper) & (~is_integer | (found == found.round())))
            room = 1e-5 + 1e-9 * np.abs(dense).sum(axis=1) * (1 + np.abs(found).max())
            assert np.all((lhs - room <= dense @ found) & (dense @ found <= rhs + room))
            assert costs @ found < best
            best = costs @ found


def binaries(seed):
    rng = np.random.default_rng(seed)
    dense = rng.integers(-4, 9, (5, 10)) * (rng.random((5, 10)) < 0.5) * 1.0
    middle, zeros = dense @ rng.integers(0, 2, 10), np.zeros(10)
    lhs, rhs = middle - rng.choice([0, 4, np.inf], 5), middle + rng.choice([0, 4], 5)
    points = np.array(list(itertools.product((0.0, 1.0), repeat=10)))
    feasible = points[np.all((lhs <= points @ dense.T) & (points @ dense.T <= rhs), axis=1)]
    return matrix_of(dense, lhs, rhs, zeros, zeros + 1, rng.integers(-9, 9, 10) * 1.0, zeros == 0), feasible


@pytest.mark.parametrize("seed", range(20))
def test_it_finds_the_optimum_of_a_tiny_model(seed):
    (matrix, feasible), costs = binaries(seed), []
    walk = Walk(matrix, MoveParams(), seed)
    for _ in range(5):
        costs += [found @ matrix.columns.objective] if (found := walk.run(200_000)) is not None else []
    assert costs[-1] == (feasible @ matrix.columns.objective).min()


@pytest.mark.parametrize("seed", range(40))
def test_propagation_cuts_off_no_solution_and_the_rows_that_it_leaves_decide(seed):
    (matrix, feasible), rng = binaries(seed), np.random.default_rng(seed)
    is_fixed, values = rng.random(10) < 0.4, rng.integers(0, 2, 10) * 1.0
    bounds = Bounds(np.where(is_fixed, values, 0), np.where(is_fixed, values, 1))
    left = {tuple(each) for each in feasible if np.all(each[is_fixed] == values[is_fixed])}
    if len(matrix.propagate(bounds)):
        assert not left
        return
    terms, lhs, rhs = matrix.binding_rows(bounds)
    rows = np.repeat(np.arange(len(lhs)), terms.lengths)

    def holds(point):
        activities = np.bincount(rows, terms.values * np.array(point)[terms.items], len(lhs))
        return np.all((lhs <= activities) & (activities <= rhs))

    assert set(filter(holds, itertools.product(*map(set, zip(*bounds, strict=True))))) == left


@pytest.mark.parametrize("seed", range(40))
def test_a_dive_that_wishes_for_a_solution_gets_it(seed):
    matrix, _, point = planted(seed)
    assert matrix.dive(np.random.default_rng(seed).permutation(len(point)), point) == pytest.approx(point, abs=1e-5)


def test_a_dive_fills_an_assignment_and_propagation_names_each_failing_row():
    dense, ones = np.vstack([np.kron(np.eye(6), np.ones(6)), np.kron(np.ones(6), np.eye(6))]), np.ones(36)
    matrix = matrix_of(dense, ones[:12], ones[:12], 0 * ones, ones, ones, ones == 1)
    assert (dense @ matrix.dive(np.random.default_rng(0).permutation(36), ones)).tolist() == [1] * 12
    doubled = np.eye(6)[[0, 0, 2, 3, 4, 5]].ravel()
    assert matrix.propagate(Bounds(doubled, doubled.copy())).tolist() == [6, 7]


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_rows_that_tighten_each_other_for_ever_hide_no_other_row(order):
    """x <= y - 1 and y <= x - 1 lower their upper bounds without end, and z <= 3."""
    dense, rhs = np.array([[1.0, -1, 0], [-1, 1, 0], [0, 0, 1]]), np.array([-1.0, -1, 3])
    lower, upper = np.full(3, -np.inf), np.full(3, 9.0)
    matrix = matrix_of(dense[list(order)], lower, rhs[list(order)], lower, upper, np.zeros(3), np.zeros(3, bool))
    matrix.propagate(bounds := matrix.bounds)
    assert bounds.upper[2] == 3


def with_totals(seed):
    """Each total is defined by an equality, over the binaries and the totals before it. Only the last has a cost."""
    rng = np.random.default_rng(seed)
    dense = np.hstack([rng.integers(-4, 9, (4, 6)), np.tril(rng.choice([-2.0, 0.5, 3], (4, 4)))])
    sides, is_integer = rng.integers(-3, 4, 4) * 1.0, np.arange(10) < 6
    lower, upper = (np.where(is_integer, side, far * rng.choice([40, np.inf], 10)) for side, far in ((0, -1), (1, 1)))
    costs = np.where(is_integer, rng.integers(-2, 3, 10), np.arange(10) == 9) * 1.0
    choices = np.array(list(itertools.product((0.0, 1.0), repeat=6)))
    points = np.hstack([choices, np.linalg.solve(dense[:, 6:], (sides - choices @ dense[:, :6].T).T).T])
    return matrix_of(dense, sides, sides, lower, upper, costs, is_integer), points


@pytest.mark.parametrize("seed", range(40))
def test_a_reduction_has_the_same_solutions_at_the_same_costs_without_the_totals(seed):
    matrix, points = with_totals(seed)

    def holds(model, point):
        (lower, upper, *_), (_, lhs, rhs), activities = model.columns, model.rows, model.rows.terms.times(point)
        return np.all(np.concatenate([point - lower, upper - point, activities - lhs, rhs - activities]) > -1e-6)

    reduction = Reduction(matrix)
    assert not reduction.matrix.columns.objective[9]
    for point in (each for each in points if holds(matrix, each)):
        reduced = point.clip(*reduction.matrix.bounds)
        assert holds(reduction.matrix, reduced)
        assert reduction.restored(reduced) == pytest.approx(point)
        cost = reduction.constant + reduction.matrix.columns.objective @ reduced
        assert cost == pytest.approx(matrix.columns.objective @ point)
    if any(holds(matrix, each) for each in points):
        assert holds(matrix, reduction.restored(Walk(reduction.matrix, MoveParams(), seed).run(10**6)))
