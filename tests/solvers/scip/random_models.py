"""Random small models, built and written by real modelling tools. Run as a program: `TOOL FOLDER COUNT`.

Each tool has a process of its own, since OR-Tools and HiGHS bring libraries that clash with each other's and SCIP's.
"""

import json
import math
import random
import sys
from pathlib import Path
from types import SimpleNamespace

NAMES = ["x[0]", "x[1,a-b]", "y(1)", "2y", "v:*^", "a.b", "e1", "b", "with space", "long" * 80]
NAMES += ["end", "free", "bin", "st", "max", "gen", "inf"]


def random_model(seed):
    """Every variable is held by a two-sided row around a feasible point, so there is an optimum."""
    rng = random.Random(seed)
    variables = []
    for name in rng.sample(NAMES, 5):
        low, high = rng.choice(
            [(0, 1), (0, math.inf), (-3, 4), (-math.inf, math.inf), (-math.inf, -2), (-math.inf, 5), (2, 7)]
        )
        point = min(max(rng.randint(-4, 4), low), high)
        variables.append(SimpleNamespace(name=name, low=low, high=high, is_integer=rng.random() < 0.6, point=point))
    weights = [[int(i == j) * 2 for j in range(5)] for i in range(5)]
    weights += [[rng.choice([1, -1, 2.5, 3, -4]) for _ in variables] for _ in range(2)]
    rows = []
    for row in weights:
        value = sum(weight * each.point for weight, each in zip(row, variables, strict=True))
        rows.append((row, value - rng.randint(1, 9), value + rng.randint(1, 9)))
    costs = [rng.choice([1, -1, 2, -3, 1.5]) for _ in variables]
    return SimpleNamespace(
        variables=variables, rows=rows, costs=costs, constant=rng.choice([0, 7, -2.5]), maximise=seed % 2
    )


def dot(weights, variables):
    return sum(weight * variable for weight, variable in zip(weights, variables, strict=True) if weight)


def finite(bound):
    return bound if math.isfinite(bound) else None


def in_pulp(model, stem):
    import pulp

    problem = pulp.LpProblem("m", pulp.LpMaximize if model.maximise else pulp.LpMinimize)
    xs = [
        pulp.LpVariable(
            each.name[:90], finite(each.low), finite(each.high), "Integer" if each.is_integer else "Continuous"
        )
        for each in model.variables
    ]
    problem += dot(model.costs, xs)  # PuLP writes no constant
    for weights, low, high in model.rows:
        problem += dot(weights, xs) >= low
        problem += dot(weights, xs) <= high
    problem.writeLP(f"{stem}.lp")
    problem.writeMPS(f"{stem}.mps")
    problem.writeMPS(f"{stem}-objsense.mps", with_objsense=True)
    problem.solve(pulp.HiGHS(msg=False, gapRel=0))
    return pulp.value(problem.objective)


def in_pyomo(model, stem):
    import pyomo.environ as pyo

    m, xs = pyo.ConcreteModel(), []
    for each in model.variables:
        xs.append(
            pyo.Var(bounds=(finite(each.low), finite(each.high)), domain=pyo.Integers if each.is_integer else pyo.Reals)
        )
        m.add_component(each.name, xs[-1])
    m.goal = pyo.Objective(
        expr=dot(model.costs, xs) + model.constant, sense=pyo.maximize if model.maximise else pyo.minimize
    )
    m.rows = pyo.ConstraintList()
    for weights, low, high in model.rows:
        m.rows.add((low, dot(weights, xs), high))
    for suffix in ("lp", "mps"):
        m.write(f"{stem}.{suffix}", io_options={"symbolic_solver_labels": True})
    pyo.SolverFactory("appsi_highs").solve(m, options={"mip_rel_gap": 0})
    return pyo.value(m.goal)


def in_ortools(model, stem):
    from ortools.linear_solver import pywraplp

    solver = pywraplp.Solver.CreateSolver("CBC")
    xs = [solver.Var(each.low, each.high, each.is_integer, each.name) for each in model.variables]
    for number, (weights, low, high) in enumerate(model.rows):
        row = solver.RowConstraint(low, high, f"r[{number}]")
        for weight, x in zip(weights, xs, strict=True):
            row.SetCoefficient(x, weight)
    (solver.Maximize if model.maximise else solver.Minimize)(dot(model.costs, xs) + model.constant)
    Path(f"{stem}.lp").write_text(solver.ExportModelAsLpFormat(False))
    Path(f"{stem}.mps").write_text(solver.ExportModelAsMpsFormat(False, False))
    assert solver.Solve() == solver.OPTIMAL
    return solver.Objective().Value()


def in_highs(model, stem):
    import highspy

    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    xs = [
        highs.addVariable(each.low, each.high, type=kinds[each.is_integer], name=each.name) for each in model.variables
    ]
    for weights, low, high in model.rows:
        highs.addConstr(low <= dot(weights, xs) <= high)
    (highs.maximize if model.maximise else highs.minimize)(dot(model.costs, xs) + model.constant)
    optimum = highs.getObjectiveValue()
    for suffix in ("lp", "mps"):
        highs.writeModel(f"{stem}.{suffix}")
    return optimum


if __name__ == "__main__":
    tool, folder, count = sys.argv[1:]
    optima = {
        f"m{seed}": globals()[f"in_{tool}"](random_model(seed), Path(folder, f"m{seed}")) for seed in range(int(count))
    }
    Path(folder, "optima.json").write_text(json.dumps(optima))
