"""Each export is run in its real front end. A limit of two solutions spoils the result, if it takes effect."""

import importlib.util
import subprocess
import sys

import pytest

from scip_anytime.solvers.scip.solver import Scip
from scip_anytime.space.schedule import Schedule, Stage
from tests.solvers.scip.test_schedules import SCIP

EVERY_TYPE = {"lp/pricing": "d", "conflict/enable": False, "branching/clamp": 0.3, "presolving/maxrounds": 0}
DATA = "VALUES, WEIGHTS = [23, 31, 29, 44, 53, 38, 63, 85, 89, 82], [92, 57, 49, 68, 60, 43, 67, 84, 87, 72]\n"
DATA += "dot = lambda factors, xs: sum(factor * x for factor, x in zip(factors, xs))\n"
PYOMO = """
m = pyo.ConcreteModel()
m.x = pyo.Var(range(10), domain=pyo.Binary)
m.goal = pyo.Objective(expr=dot(VALUES, m.x.values()), sense=pyo.maximize)
m.row = pyo.Constraint(expr=dot(WEIGHTS, m.x.values()) <= 300)
solve(m%s)
print(pyo.value(m.goal))
"""
PULP = """
problem, xs = pulp.LpProblem("m", pulp.LpMaximize), [pulp.LpVariable(f"x{i}", cat="Binary") for i in range(10)]
problem += dot(VALUES, xs)
problem += dot(WEIGHTS, xs) <= 300
solve(problem%s)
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
solve(problem := cvxpy.Problem(cvxpy.Maximize(VALUES @ x), [WEIGHTS @ x <= 300]))
print(VALUES @ x.value)
""",
    "linopy": """
import linopy
model = linopy.Model()
xs = [model.add_variables(binary=True, name=f"x{i}") for i in range(10)]
model.add_constraints(dot(WEIGHTS, xs) <= 300)
model.add_objective(dot(VALUES, xs), sense="max")
solve(model)
print(model.objective.value)
""",
}
OPTIMUM = 294


@pytest.mark.parametrize("use", USES)
def test_an_export_takes_effect(use, tmp_path, monkeypatch):
    format, *program = use.split()
    if not importlib.util.find_spec(format) or (program and not SCIP):
        pytest.skip("needs the extra front-ends, or the program scip")
    if program:
        monkeypatch.setenv("PATH", SCIP.rpartition("/")[0], prepend=":")
    stopped, whole = (
        Scip().write(EVERY_TYPE | limit, format, ["A\nheading"], 9) for limit in ({"limits/solutions": 2}, {})
    )
    use_it = USES[use].replace("print(", "print('\\nvalue', ")
    # PuLP and CVXPY keep no solution of a solve that a limit has ended.
    script = f"{DATA}try:\n    exec({stopped + use_it!r})\nexcept Exception:\n    print('value 0')\n{whole}{use_it}"
    output = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path)
    first, second = (
        float(line.split()[1].replace("None", "0")) for line in output.splitlines() if line.startswith("value ")
    )
    assert first < OPTIMUM - 0.5
    assert second == pytest.approx(OPTIMUM)


def test_jump_gets_julias_types():
    lines = Scip().write(EVERY_TYPE, "jump", [], 9).splitlines()
    expected = ['"branching/clamp" => 0.3', '"conflict/enable" => false', "\"lp/pricing\" => 'd'"]
    assert [line.strip(" ,") for line in lines if "=>" in line][:3] == expected


def test_a_front_end_gets_a_schedules_opening_and_is_told_so(caplog):
    code = Scip().write(Schedule((Stage(EVERY_TYPE, 3.0), Stage({}))).as_settings(), "cvxpy", [], 60)
    exec(code, names := {})
    assert names["SETTINGS"] == EVERY_TYPE
    assert "the opening alone" in code
    assert "first 3 s" in caplog.text
