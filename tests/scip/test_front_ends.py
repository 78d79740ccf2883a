"""Each export is run in its real front end. A wide gap spoils the result, if it takes effect."""

import importlib.util
import subprocess
import sys

import pytest

from scip_anytime.plan import MemberPlan, Plan
from scip_anytime.targets.scip.solver import Scip
from tests.solving.test_schedules import SCIP

EVERY_TYPE = {"lp/pricing": "d", "conflict/enable": False, "branching/clamp": 0.3, "presolving/maxrounds": 0}
DATA = "VALUES, WEIGHTS = [23, 31, 29, 44, 53, 38, 63, 85, 89, 82], [92, 57, 49, 68, 60, 43, 67, 84, 87, 72]\n"
DATA += "dot = lambda factors, xs: sum(factor * x for factor, x in zip(factors, xs))\n"
PYOMO = """
m = pyo.ConcreteModel()
m.x = pyo.Var(range(10), domain=pyo.Binary)
m.goal = pyo.Objective(expr=dot(VALUES, m.x.values()), sense=pyo.maximize)
m.row = pyo.Constraint(expr=dot(WEIGHTS, m.x.values()) <= 300)
solve(m%s, **OPTIONS)
print(pyo.value(m.goal))
"""
PULP = """
problem = pulp.LpProblem("m", pulp.LpMaximize)
xs = [problem.add_variable(f"x{i}", cat="Binary") for i in range(10)]
problem += dot(VALUES, xs)
problem += dot(WEIGHTS, xs) <= 300
solve(problem%s, **OPTIONS)
print(pulp.value(problem.objective))
"""
USES = {
    "pyomo": PYOMO % "",
    "pyomo program": PYOMO % ', "scip"',
    "pulp": PULP % "",
    "pulp program": PULP % ", pulp.SCIP_CMD",
    "ortools": """
from ortools.linear_solver import pywraplp
solver = pywraplp.Solver.CreateSolver("SCIP")
xs = [solver.BoolVar(f"x{i}") for i in range(10)]
solver.Add(dot(WEIGHTS, xs) <= 300)
solver.Maximize(dot(VALUES, xs))
solve(solver)
print(solver.Objective().Value())
""",
    "cvxpy": """
import cvxpy
x = cvxpy.Variable(10, boolean=True)
solve(problem := cvxpy.Problem(cvxpy.Maximize(VALUES @ x), [WEIGHTS @ x <= 300]), **OPTIONS)
print(VALUES @ x.value)
""",
    "linopy": """
import linopy
model = linopy.Model()
xs = [model.add_variables(binary=True, name=f"x{i}") for i in range(10)]
model.add_constraints(dot(WEIGHTS, xs) <= 300)
model.add_objective(dot(VALUES, xs), sense="max")
solve(model, **OPTIONS)
print(model.objective.value)
""",
}
OPTIMUM = 294


# With this gap, a solve without presolving ends at an early and poor solution, and every tool takes it for a good one.
SPOILER = {"limits/absgap": 1000.0}
CALLERS_OPTIONS = {
    "pyomo": {"options": SPOILER},
    "pulp": {"options": ["limits/absgap=1000"], "timeLimit": 60},
    "cvxpy": {"scip_params": SPOILER},
    "linopy": SPOILER,
}


@pytest.mark.parametrize("use", USES)
def test_an_export_takes_effect_and_so_do_the_callers_options(use, tmp_path, monkeypatch):
    format, *program = use.split()
    if not importlib.util.find_spec(format) or (program and not SCIP):
        pytest.skip("needs the extra front-ends, or the program scip")
    if program:
        monkeypatch.setenv("PATH", SCIP.rpartition("/")[0], prepend=":")
    cases = [({"misc/usesymmetry": 0}, {}), (SPOILER, {}), *[({}, CALLERS_OPTIONS.get(format))] * (format != "ortools")]
    script = DATA
    for settings, options in cases:
        script += Scip().write(Plan.plain(EVERY_TYPE | settings), format, ["A\nheading"], 9) + f"OPTIONS = {options}\n"
        script += USES[use].replace("print(", "print('\\nvalue', ")
    done = subprocess.run([sys.executable, "-c", script], text=True, cwd=tmp_path, capture_output=True, check=True)
    whole, *spoilt = (float(line.split()[1]) for line in done.stdout.splitlines() if line.startswith("value "))
    assert whole == pytest.approx(OPTIMUM)
    assert [value < OPTIMUM - 0.5 for value in spoilt] == [True] * (len(cases) - 1)
    assert "ERROR" not in done.stderr


def test_jump_gets_julias_types():
    lines = Scip().write(Plan.plain(EVERY_TYPE), "jump", [], 9).splitlines()
    expected = ['"branching/clamp" => 0.3', '"conflict/enable" => false', "\"lp/pricing\" => 'd'"]
    assert [line.strip(" ,") for line in lines if "=>" in line][:3] == expected


def test_a_front_end_gets_a_schedules_tree_and_is_told_so():
    code = Scip().write(Plan(((MemberPlan("tree", EVERY_TYPE), MemberPlan("model")),)), "cvxpy", [], 60)
    exec(code, names := {})
    assert names["SETTINGS"] == EVERY_TYPE
    assert "For the whole schedule" in code
