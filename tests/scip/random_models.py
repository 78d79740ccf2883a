"""Random small models with awkward names, written by real modelling tools. Run as a program: `TOOL FOLDER FROM TO`.

Each tool has a process of its own, since OR-Tools and HiGHS bring libraries that clash with each other's and SCIP's.
"""

import math
import random
import sys
from pathlib import Path
from types import SimpleNamespace

TOOLS = ("pulp", "pyomo", "ortools", "highs", "scip", "gurobi")
NAMES = ["x[0]", "x[1,a-b]", "y(1)", "2y", "v:*^", "a.b", "e1", "b", "with space", "long" * 80, "A-B", "p+q", "a/b"]
NAMES += ["end", "free", "bin", "st", "max", "gen", "inf", "int", "nan", "Bounds", "semi", "sos", "subject", "RHS"]
NAMES += ["$cash", "x>=1", ".5x", "1e", "a\\b", "é", "to", "MARKER", "x^2", "q#1", "-m", "12"]
BOUNDS = [(0, 1), (0, math.inf), (-3, 4), (-math.inf, math.inf), (-math.inf, -2), (-math.inf, 5), (2, 7), (-9, -1)]
BOUNDS += [(3, 3), (0, 6), (-4, math.inf), (-math.inf, 0)]


def random_model(seed):
    """Each variable has its own cost, so that it can be told whatever becomes of its name. One may be in no row."""
    rng = random.Random(seed)
    names = rng.sample(NAMES, awkward := rng.randint(1, 3)) + [f"z{number}" for number in range(5 - awkward)]
    costs = [cost * rng.choice([1, -1]) for cost in rng.sample([1, 2, 3.5, 0.25, 1e-3, 1500], 5)]
    variables = [
        SimpleNamespace(name=name, low=low, high=high, is_integer=rng.random() < 0.5, cost=cost)
        for name, (low, high), cost in zip(rng.sample(names, 5), rng.choices(BOUNDS, k=5), costs, strict=True)
    ]
    variables[-1].cost *= rng.random() < 0.7
    rows, last = [], rng.random() < 0.6
    for _ in range(rng.randint(1, 4)):
        weights = [rng.choice([0, 1, 1, -1, 2.5, 3, -4e-5]) for _ in variables]
        weights = [*weights[:-1], weights[-1] * last] if rng.random() < 0.9 else [0] * 5
        low, high = -rng.randint(0, 9), rng.randint(1, 9)
        sides = [(low, high), (low, math.inf), (-math.inf, high), *[(high, high)] * any(weights)]
        rows.append((weights, *rng.choice(sides)))
    return SimpleNamespace(variables=variables, rows=rows, constant=rng.choice([0, 7, -2.5]), maximise=seed % 2)


def dot(weights, variables):
    return sum(weight * variable for weight, variable in zip(weights, variables, strict=True) if weight)


def goal(model, xs):
    return dot([each.cost for each in model.variables], xs) + model.constant


def finite(bound):
    return bound if math.isfinite(bound) else None


def in_pulp(model, stem):
    import pulp

    problem = pulp.LpProblem("m", pulp.LpMaximize if model.maximise else pulp.LpMinimize)
    kinds = ("Continuous", "Integer")
    xs = [
        problem.add_variable(v.name[:90], finite(v.low), finite(v.high), kinds[v.is_integer]) for v in model.variables
    ]
    problem += goal(model, xs)
    for weights, low, high in model.rows:
        if low > -math.inf:
            problem += pulp.lpSum([dot(weights, xs)]) >= low
        if high < math.inf:
            problem += pulp.lpSum([dot(weights, xs)]) <= high
    problem.writeLP(f"{stem}.lp")
    problem.writeMPS(f"{stem}.mps", with_objsense=bool(model.constant))


def in_pyomo(model, stem):
    import pyomo.environ as pyo

    m, xs = pyo.ConcreteModel(), []
    for each in model.variables:
        domain = pyo.Integers if each.is_integer else pyo.Reals
        xs.append(pyo.Var(bounds=(finite(each.low), finite(each.high)), domain=domain))
        m.add_component(each.name, xs[-1])
    m.goal = pyo.Objective(expr=goal(model, xs), sense=pyo.maximize if model.maximise else pyo.minimize)
    m.rows = pyo.ConstraintList()
    for weights, low, high in model.rows:
        m.rows.add((finite(low), dot(weights, xs) + 0 * xs[0], finite(high)))
    for suffix in ("lp", "mps"):
        m.write(f"{stem}.{suffix}", io_options={"symbolic_solver_labels": True})


def in_ortools(model, stem):
    from ortools.linear_solver import pywraplp

    solver = pywraplp.Solver.CreateSolver("CBC")
    xs = [solver.Var(each.low, each.high, each.is_integer, each.name) for each in model.variables]
    for number, (weights, low, high) in enumerate(model.rows):
        row = solver.RowConstraint(low, high, f"r[{number}]")
        for weight, x in zip(weights, xs, strict=True):
            row.SetCoefficient(x, weight)
    (solver.Maximize if model.maximise else solver.Minimize)(goal(model, xs))
    Path(f"{stem}.lp").write_text(solver.ExportModelAsLpFormat(False))
    Path(f"{stem}.mps").write_text(solver.ExportModelAsMpsFormat(False, False))


def in_highs(model, stem):
    import highspy

    highs = highspy.Highs()
    highs.silent()
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    for each in model.variables:
        highs.addVariable(each.low, each.high, each.cost, kinds[each.is_integer], each.name)
    for weights, low, high in model.rows:
        places = [place for place, weight in enumerate(weights) if weight]
        highs.addRow(low, high, len(places), places, [weights[place] for place in places])
    highs.changeObjectiveOffset(model.constant)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if model.maximise else highspy.ObjSense.kMinimize)
    for suffix in ("lp", "mps"):
        highs.writeModel(f"{stem}.{suffix}")


def in_scip(model, stem):
    from pyscipopt import ExprCons, Model, quicksum

    (scip := Model()).hideOutput()
    xs = [scip.addVar(v.name[:250], "CI"[v.is_integer], finite(v.low), finite(v.high)) for v in model.variables]
    for weights, low, high in model.rows:
        scip.addCons(ExprCons(quicksum([dot(weights, xs)]), finite(low), finite(high)))
    scip.setObjective(goal(model, xs), "maximize" if model.maximise else "minimize")
    for suffix in ("lp", "mps"):
        scip.writeProblem(f"{stem}.{suffix}", verbose=False)


def in_gurobi(model, stem):
    import gurobipy

    gurobipy.setParam("OutputFlag", 0)
    gurobi = gurobipy.Model()
    xs = [gurobi.addVar(v.low, v.high, 0, "CI"[v.is_integer], v.name[:250]) for v in model.variables]
    for weights, low, high in model.rows:
        for sense, side in ((">", low), ("<", high)):
            if math.isfinite(side):
                gurobi.addLConstr(gurobipy.LinExpr(dot(weights, xs)), sense, side)
    gurobi.setObjective(goal(model, xs), -1 if model.maximise else 1)
    for suffix in ("lp", "mps"):
        gurobi.write(f"{stem}.{suffix}")


if __name__ == "__main__":
    tool, folder, *ends = sys.argv[1:]
    for seed in range(*map(int, ends)):
        globals()[f"in_{tool}"](random_model(seed), Path(folder, str(seed)))
