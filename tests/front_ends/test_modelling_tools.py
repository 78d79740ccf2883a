"""`solve` on models of Pyomo and of PuLP 3 and 4, and as one of their solvers."""

import copy
import math
import pickle
import random

import pulp
import pyomo.environ as pyo
import pyomo.kernel as kernel
import pytest
from pyomo.gdp import Disjunction

import scip_anytime
from scip_anytime.front_ends.pulp_models import IS_PULP_4, rows_of
from scip_anytime.scip.solution_files import read_solution


def pyomo_knapsack(room=7, labels=("a b", "K+", "K-", "end")):
    model = pyo.ConcreteModel()
    model.take = pyo.Var(labels, domain=pyo.Binary)
    model.unused, model.given = pyo.Var(), pyo.Var(initialize=2)
    model.given.fix()
    a, b, c, d = model.take.values()
    model.goal = pyo.Objective(expr=10 * a + 13 * b + 7 * c + 8 * d + 50 * model.given, sense=pyo.maximize)
    model.row = pyo.Constraint(expr=(1, 3 * a + 4 * b + 2 * c + 3 * d, room))
    return model


def test_pyomo_gets_its_values_and_its_results():
    told, model = [], pyomo_knapsack()
    assert scip_anytime.solve(model, on_solution=told.append) is model
    results, problem = model.scip_results, model.scip_results.problem
    assert (pyo.value(model.goal), told[-1].objective, problem.upper_bound, results.solver.gap) == (123, 123, 123, 0)
    assert (problem.sense, problem.number_of_variables, problem.number_of_constraints) == (pyo.maximize, 4, 1)
    assert told[-1].values == {each.name: each.value for each in model.take.values()}
    assert pyo.check_optimal_termination(results)
    assert pyo.value(pickle.loads(pickle.dumps(model.clone())).goal) == 123
    assert scip_anytime.solve(pyomo_knapsack(room=1)).scip_results.solver.termination_condition == "infeasible"


def test_a_variable_has_one_name_everywhere(tmp_path):
    first, second, file = [], [], tmp_path / "x.sol"
    scip_anytime.solve(pyomo_knapsack(), on_solution=first.append, solution=file)
    assert {name for name, value in first[-1].values.items() if value} <= read_solution(file)[0].keys()
    for start in (file, first[-1].values):
        scip_anytime.solve(pyomo_knapsack(), on_solution=second.append, start=start)
    assert [(each.seconds, each.objective) for each in second] == [(0, 123)] * 2


def test_pyomos_own_values_are_a_start():
    told = []
    scip_anytime.solve(scip_anytime.solve(pyomo_knapsack()), on_solution=told.append)
    assert [(each.seconds, each.objective) for each in told] == [(0, 123)]


def test_pyomo_knows_the_solver_by_name(capfd):
    solver, model = pyo.SolverFactory("scip_anytime", cores=2), pyomo_knapsack()
    results = solver.solve(model, timelimit=60, tee=True, load_solutions=False, options={"lp/pricing": "d"})
    assert (pyo.check_optimal_termination(results), model.take["K+"].value) == (True, None)
    model.solutions.load_from(results)
    assert (pyo.value(model.goal), "SCIP Status" in capfd.readouterr().out) == (123, True)
    with pytest.raises(scip_anytime.InputError, match="lp/prising"):
        solver.solve(model, options={"lp/prising": "d"})


@pytest.mark.parametrize(("sense", "sign"), [(pyo.minimize, 1), (pyo.maximize, -1)])
def test_pyomo_gets_an_lps_duals_and_keeps_no_old_ones(sense, sign):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    model.goal = pyo.Objective(expr=sign * (4 * model.x + 5 * model.y), sense=sense)
    model.a = pyo.Constraint(expr=(8, 2 * model.x + model.y, 99))
    model.b = pyo.Constraint(expr=model.x + 3 * model.y >= 9)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert [scip_anytime.solve(model).dual[each] for each in (model.a, model.b)] == pytest.approx(
        [1.4 * sign, 1.2 * sign]
    )
    model.x.domain = pyo.Integers
    assert not scip_anytime.solve(model).dual


def test_unusual_pyomo_models():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=(0, 3))
    model.x[0].fix(0)
    model.goal = pyo.Objective(expr=model.x[1] + 2 * model.x[2], sense=pyo.maximize)
    model.one = pyo.SOSConstraint(var=model.x, sos=1)
    assert [each.value for each in scip_anytime.solve(model).x.values()] == [0, 0, 3, 0]

    model.curve = pyo.Constraint(expr=pyo.exp(model.x[2]) <= 3)
    assert [each.value for each in scip_anytime.solve(model).x.values()] == pytest.approx([0, 3, 0, 0], abs=1e-6)
    model.x[1].setub(1)
    assert scip_anytime.solve(model).x[2].value == pytest.approx(math.log(3))

    outer = pyo.ConcreteModel()
    outer.parts = pyo.Block([1, 2])
    outer.parts[1].x = pyo.Var(bounds=(2, 5))
    outer.parts[2].goal = pyo.Objective(expr=outer.parts[1].x)
    assert scip_anytime.solve(outer.parts)[1].x.value == 2

    block = kernel.block()
    block.x = kernel.variable(domain_type=kernel.IntegerSet, lb=0.5)
    block.goal = kernel.objective(block.x)
    assert scip_anytime.solve(block).x.value == 1

    with pytest.raises(scip_anytime.InputError, match="create_instance"):
        scip_anytime.solve(pyo.AbstractModel())


def pulp_mip():
    problem = pulp.LpProblem("m", pulp.LpMaximize)
    kinds = [("x", None, None, "Integer"), ("y", -5, 2.5, "Continuous"), ("z", 0, 1, "Binary")]
    x, y, z = variables = [problem.add_variable(*each) for each in kinds]
    problem += -x + y + 4 * z + 100
    problem += x >= -3.5
    problem += y + z == 3
    return problem, variables


def test_pulp_gets_its_values_and_its_status():
    problem, (x, y, z) = pulp_mip()
    assert scip_anytime.solve(problem) is problem
    assert (x.value(), y.value(), z.value(), pulp.value(problem.objective)) == (-3, 2, 1, 109)
    if not IS_PULP_4:  # its problems have no status, and cannot be pickled
        assert (problem.status, problem.sol_status) == (pulp.LpStatusOptimal, pulp.LpSolutionOptimal)
        assert pulp.value(pickle.loads(pickle.dumps(copy.deepcopy(problem))).objective) == 109
    problem += x <= -9
    assert (scip_anytime.solve(problem).solverModel.getStatus(), x.value()) == ("infeasible", None)


def test_pulp_solves_with_our_solver():
    problem, variables = pulp_mip()
    result = problem.solve(scip_anytime.PulpSolver(msg=False, timeLimit=1e-9))
    if IS_PULP_4:
        assert (result.status, result.has_solution) == (pulp.LpSolveStatus.TimeLimit, False)
    else:
        assert pulp.LpSolution[problem.sol_status] == "No Solution Found"
    result = problem.solve(scip_anytime.PulpSolver(msg=False, cores=2, gapRel=1e-9))
    assert result.status == pulp.LpSolveStatus.Optimal if IS_PULP_4 else result == pulp.LpStatusOptimal
    problem.solve(scip_anytime.PulpSolver(msg=False, timeLimit=1e-9))
    assert [each.value() for each in variables] == [-3, 2, 1]
    problem.solve(scip_anytime.PulpSolver(msg=False, mip=False))
    assert variables[0].value() == -3.5


def test_pulp_gets_an_lps_duals_and_slacks():
    problem = pulp.LpProblem("m")
    x, y = (problem.add_variable(name, 0, None, "Continuous") for name in "xy")
    problem += 4 * x + 5 * y
    for row in (2 * x + y >= 8, x + 3 * y >= 9, x + y <= 10):
        problem += row
    scip_anytime.solve(problem)
    rows = rows_of(problem)
    assert [number for each in rows for number in (each.pi, each.slack)] == pytest.approx([1.4, 0, 1.2, 0, 0, 5])
    problem.setObjective(x)
    assert scip_anytime.solve(problem).solverModel.getObjVal() == 0


def endless_in_pyomo():
    rng, model = random.Random(7), pyo.ConcreteModel()
    model.x, model.off, model.row = (
        pyo.Var(range(60), within=pyo.Binary),
        pyo.Var(range(7), bounds=(0, None)),
        pyo.ConstraintList(),
    )
    for row in range(7):
        weights = [rng.randrange(100) for _ in model.x]
        model.row.add(
            sum(w * x for w, x in zip(weights, model.x.values(), strict=True)) + model.off[row] == sum(weights) // 2
        )
    model.goal = pyo.Objective(expr=1000 + sum(model.off.values()))
    return model


@pytest.mark.parametrize(
    "keywords",
    [
        {"time_limit": 0.2},
        {"timelimit": 0.2},
        {"options_string": "limits/time=0.2"},
        {"solver_options": {"time_limit": 0.2}},
    ],
)
def test_each_way_to_give_pyomo_a_limit_holds(keywords):
    results = pyo.SolverFactory("scip_anytime").solve(endless_in_pyomo(), **keywords)
    assert results.solver.termination_condition == "maxTimeLimit"


@pytest.mark.parametrize(
    "keywords", [{"banana": 1}, {"keepfiles": True}, {"suffixes": ["iis"]}, {"options_string": "a/b=1"}]
)
def test_what_pyomos_solver_cannot_honour_is_refused(keywords):
    with pytest.raises(scip_anytime.InputError):
        pyo.SolverFactory("scip_anytime").solve(pyomo_knapsack(), **keywords)


def test_pyomo_calls_a_stop_at_the_gap_optimal_and_warns_of_no_solution(caplog, capfd, tmp_path):
    (solver := pyo.SolverFactory("scip_anytime")).set_options("limits/gap=0.5")
    assert pyo.check_optimal_termination(solver.solve(endless_in_pyomo(), tee=True, logfile=tmp_path / "scip.log"))
    assert "gap limit reached" in capfd.readouterr().out and "gap limit reached" in (tmp_path / "scip.log").read_text()
    assert solver.solve(endless_in_pyomo(), timelimit=1e-9).solver.status == pyo.SolverStatus.warning
    assert "No solution was loaded" in caplog.text


def test_a_pyomo_model_without_an_objective_or_with_an_empty_set():
    model = pyomo_knapsack()
    model.goal.deactivate()
    model.none = pyo.SOSConstraint([], var=model.take, index={}, sos=1)
    assert pyo.check_optimal_termination(scip_anytime.solve(model).scip_results)
    assert (model.row.lslack() >= 0, len(list(model.component_objects(pyo.Objective)))) == (True, 1)


def test_it_serves_gdps_big_m():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 100))
    model.either = Disjunction(expr=[[model.x <= 2], [model.x >= 5, model.x <= 7]])
    model.goal = pyo.Objective(expr=model.x, sense=pyo.maximize)
    pyo.TransformationFactory("gdp.mbigm").apply_to(model, solver=pyo.SolverFactory("scip_anytime"), threads=1)
    assert scip_anytime.solve(model).x.value == pytest.approx(7)


def test_pulps_keywords_are_honoured_or_refused_at_once(tmp_path):
    problem, _ = pulp_mip()
    keywords = {"threads": 2, "gapAbs": 0.5, "maxNodes": 9, "warmStart": True, "options": ["lp/pricing=d"]}
    problem.solve(solver := scip_anytime.PulpSolver("default", msg=False, logPath=tmp_path / "scip.log", **keywords))
    assert [problem.solverModel.getParam(each) for each in ("limits/absgap", "limits/nodes", "lp/pricing")] == [
        0.5,
        9,
        "d",
    ]
    assert "SCIP Status" in (tmp_path / "scip.log").read_text()
    assert IS_PULP_4 or 0 <= problem.solutionTime < 600
    assert pulp.getSolverFromDict(solver.toDict()).toDict() == solver.copy().toDict() == solver.toDict()
    assert solver.toDict().items() >= {"config": "default", "threads": 2}.items()
    for bad in ({"banana": 1}, {"options": ["lp/prising=d"]}, {"threads": 2, "cores": 3}, {"keepFiles": True}):
        with pytest.raises(scip_anytime.InputError):
            scip_anytime.PulpSolver(**bad)
