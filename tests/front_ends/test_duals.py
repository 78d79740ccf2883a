"""Duals of random LPs, by what makes them duals: dual feasibility, and an objective equal to the primal one."""

import math
import random

import pulp
import pyomo.environ as pyo
import pytest

import scip_anytime
from scip_anytime.front_ends.pulp_models import rows_of


def random_lp(seed):
    """Rows of one variable, ranges and equalities, around a feasible point. Every third is symmetric."""
    rng, size = random.Random(seed), 4
    point = [rng.randint(1, 5)] * size if seed % 3 == 0 else [rng.randint(1, 5) for _ in range(size)]
    costs = [rng.randint(-9, 9)] * size if seed % 3 == 0 else [rng.randint(-9, 9) for _ in range(size)]
    rows = []
    for _ in range(2 if seed % 3 == 0 else 6):
        factors = [
            rng.choice([-3, -1, 2, 5]),
            *(rng.choice([0, rng.randint(-4, 4)]) * (rng.random() < 0.7) for _ in point[1:]),
        ]
        below, above = rng.choice([(0, 0), (2, math.inf), (math.inf, 3), (1, 4)])
        for turn in range(size) if seed % 3 == 0 else [rng.randrange(size)]:
            turned = factors[turn:] + factors[:turn]
            middle = sum(a * x for a, x in zip(turned, point, strict=True))
            rows.append((middle - below, turned, middle + above))
    return costs, rows, (0, 9), 1 if seed % 2 else -1


def dot(factors, variables):
    return sum(a * x for a, x in zip(factors, variables, strict=True) if a)


def finite(side):
    return side if math.isfinite(side) else None


def by_pyomo(costs, rows, bounds, sign, is_deferred):
    model = pyo.ConcreteModel()
    model.x, model.row = pyo.Var(range(len(costs)), bounds=bounds), pyo.ConstraintList()
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    for low, factors, high in rows:
        model.row.add((finite(low), dot(factors, model.x.values()), finite(high)))
    model.goal = pyo.Objective(expr=dot(costs, model.x.values()), sense=pyo.minimize if sign == 1 else pyo.maximize)
    results = pyo.SolverFactory("scip_anytime").solve(model, load_solutions=not is_deferred)
    if is_deferred:
        model.solutions.load_from(results)
    return (
        rows,
        pyo.value(model.goal),
        [model.dual[each] for each in model.row.values()],
        [model.rc.get(x, 0) for x in model.x.values()],
    )


def by_pulp(costs, rows, bounds, sign):
    problem = pulp.LpProblem("m", sign)
    xs = [problem.add_variable(f"x{at}", *bounds, "Continuous") for at in range(len(costs))]
    problem += pulp.lpSum(cost * x for cost, x in zip(costs, xs, strict=True))
    split = [
        row
        for low, a, high in rows
        for row in ([(low, a, high)] if low == high else [(low, a, math.inf), (-math.inf, a, high)])
    ]
    split = [
        (low, factors, high) for low, factors, high in split if finite(low) is not None or finite(high) is not None
    ]
    for low, factors, high in split:
        terms = dot(factors, xs)
        problem += terms == low if low == high else terms >= low if finite(low) is not None else terms <= high
    scip_anytime.solve(problem)
    return split, dot(costs, [x.value() for x in xs]), [each.pi for each in rows_of(problem)], [x.dj or 0 for x in xs]


@pytest.mark.parametrize("tool", ["pyomo", "pyomo, loaded later", "pulp"])
def test_duals_are_feasible_and_give_the_objective(tool):
    for seed in range(30):
        costs, _, bounds, sign = lp = random_lp(seed)
        rows, objective, duals, reduced = by_pulp(*lp) if tool == "pulp" else by_pyomo(*lp, "later" in tool)
        priced = [dot([row[1][at] for row in rows], duals) + reduced[at] for at in range(len(costs))]
        assert priced == pytest.approx(costs, abs=1e-7), seed
        # A price of the wrong sign meets an infinite side.
        prices = [*zip(duals, (row[::2] for row in rows), strict=True), *((each, bounds) for each in reduced)]
        dual_objective = sum(price * sides[sign * price < 0] for price, sides in prices if abs(price) > 1e-9)
        assert dual_objective == pytest.approx(objective, abs=1e-6), seed


def test_fixing_the_binaries_gives_the_prices():
    model = pyo.ConcreteModel()
    model.on, model.power = pyo.Var(range(2), within=pyo.Binary), pyo.Var(range(2), within=pyo.NonNegativeReals)
    model.most = pyo.Constraint(range(2), rule=lambda m, unit: m.power[unit] <= 20 * m.on[unit])
    model.demand = pyo.Constraint(expr=sum(model.power.values()) == 30)
    model.cost = pyo.Objective(expr=2 * model.power[0] + 5 * model.power[1] + 7 * sum(model.on.values()))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert not scip_anytime.solve(model).dual
    model.on.fix()
    scip_anytime.solve(model)
    assert [model.dual[each] for each in (*model.most.values(), model.demand)] == pytest.approx([-3, 0, 5])
