"""`solve` from the command line, and from Pyomo and PuLP."""

import json
import signal

import pulp
import pyomo.environ as pyo
import pytest

import scip_anytime
from scip_anytime.scip.catalogue import quiet_model
from tests.helpers import KNAPSACK, cli, refusal, started


def value_that_scip_reads(model_file, solution_file):
    (model := quiet_model()).readProblem(str(model_file))
    solution = model.readSolFile(str(solution_file))
    assert model.checkSol(solution, original=True)
    return model.getSolObjVal(solution)


def test_the_command_writes_a_solution_that_scip_reads(knapsack, tmp_path):
    result = cli("solve", knapsack, "--solution", file := tmp_path / "new/out.sol", "--json", "--cores", 2)
    printed = json.loads(result.stdout)
    assert (result.exit_code, printed["status"], printed["objective"], printed["bound"]) == (0, "optimal", 23, 23)
    assert value_that_scip_reads(knapsack, file) == printed["profile"][-1][1] == 23
    assert "would overwrite the model" in refusal("solve", knapsack, "--solution", knapsack)


@pytest.mark.parametrize("rows", ["x >= 3\n x <= 1", "x - y <= 0.9\n x - y >= 0.5\ngeneral\n x y"])
def test_a_proof_of_infeasibility_is_a_success_and_leaves_no_old_file(tmp_path, rows):
    (tmp_path / "m.lp").write_text(f"min\n x\nst\n {rows}\nend\n")
    (file := tmp_path / "out.sol").write_text("x 1\n")
    result = cli("solve", tmp_path / "m.lp", "--solution", file)
    assert (result.exit_code, result.stdout.split()[0], file.exists()) == (0, "infeasible", False)


def test_no_solution_is_a_failure(hard_auction):
    assert cli("solve", hard_auction, "--config", "default", "--time-limit", "0.000001").exit_code == 1


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 0), (signal.SIGTERM, -15), (signal.SIGKILL, -9)])
def test_the_file_holds_the_best_so_far_after_a_signal(hard_auction, tmp_path, number, status):
    with started("solve", hard_auction, "--solution", tmp_path / "out.sol", "--json") as process:
        shown = [process.stderr.readline() for _ in range(3)][-1]
        process.send_signal(number)
        output = process.communicate()[0]
    assert process.returncode == status
    assert value_that_scip_reads(hard_auction, tmp_path / "out.sol") >= float(shown.split()[1]) - 1e-6
    assert status or json.loads(output)["status"] == "userinterrupt"


def test_a_mended_file_keeps_its_names(tmp_path):
    (tmp_path / "m.lp").write_text(KNAPSACK.replace(" a ", " x[1,2] "))
    model = scip_anytime.solve(tmp_path / "m.lp")
    assert {each.name: model.getVal(each) for each in model.getVars()} == {"x[1,2]": 1, "b": 1, "c": 0, "d": 0}


def pyomo_knapsack(room=7):
    model = pyo.ConcreteModel()
    model.take = pyo.Var(["a b", "b", "end", "d"], domain=pyo.Binary)
    model.unused, model.given = pyo.Var(), pyo.Var(initialize=2)
    model.given.fix()
    a, b, c, d = model.take.values()
    model.goal = pyo.Objective(expr=10 * a + 13 * b + 7 * c + 8 * d + 50 * model.given, sense=pyo.maximize)
    model.row = pyo.Constraint(expr=(1, 3 * a + 4 * b + 2 * c + 3 * d, room))
    return model


def test_pyomo_gets_its_values_and_its_status():
    told, model = [], pyomo_knapsack()
    assert scip_anytime.solve(model, on_solution=told.append) is model
    assert (pyo.value(model.goal), told[-1].objective, model.scip_results.problem.upper_bound) == (123, 123, 123)
    assert told[-1].values == {each.name: each.value for each in model.take.values()}
    assert pyo.check_optimal_termination(model.scip_results)
    assert scip_anytime.solve(pyomo_knapsack(room=1)).scip_results.solver.termination_condition == "infeasible"
    model.curve = pyo.Constraint(expr=pyo.exp(model.unused) <= 3)
    with pytest.raises(scip_anytime.InputError, match="nonlinear"):
        scip_anytime.solve(model)


def test_pulp_gets_its_values_and_its_status():
    problem = pulp.LpProblem("m", pulp.LpMaximize)
    x, y, z = pulp.LpVariable("x", cat="Integer"), pulp.LpVariable("y", -5, 2.5), pulp.LpVariable("z", cat="Binary")
    problem += -x + y + 4 * z + 100
    problem += x >= -3.5
    problem += y + z == 3
    assert scip_anytime.solve(problem) is problem
    assert (x.value(), y.value(), z.value(), pulp.value(problem.objective)) == (-3, 2, 1, 109)
    assert (problem.status, problem.sol_status) == (pulp.LpStatusOptimal, pulp.LpSolutionOptimal)
    problem += x <= -9
    assert (scip_anytime.solve(problem).status, x.value()) == (pulp.LpStatusInfeasible, None)
