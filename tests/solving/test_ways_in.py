"""`solve` from the command line, and the options that every solver has."""

import json
import signal
import subprocess
import sys

import pytest

import scip_anytime
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.solution_files import read_solution
from tests.helpers import KNAPSACK, cli, refusal, started
from tests.solving.models import endless, knapsacks, needle, optimum_of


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
    assert "would overwrite" in refusal("solve", knapsack, "--solution", knapsack)


@pytest.mark.parametrize("rows", ["x >= 3\n x <= 1", "x - y <= 0.9\n x - y >= 0.5\ngeneral\n x y"])
def test_a_proof_of_infeasibility_is_a_success_and_sets_the_old_file_aside(tmp_path, rows):
    (tmp_path / "m.lp").write_text(f"min\n x\nst\n {rows}\nend\n")
    (file := tmp_path / "out.sol").write_text("x 1\n")
    result = cli("solve", tmp_path / "m.lp", "--solution", file)
    assert (result.exit_code, result.stdout.split()[0], file.exists()) == (0, "infeasible", False)
    assert (tmp_path / "out.previous.sol").read_text() == "x 1\n"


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


def test_a_gap_ends_the_solve_and_the_log_says_so(hard_auction, tmp_path, capfd):
    model = scip_anytime.solve(hard_auction, gap="50%", log=tmp_path / "new/scip.log")
    assert (model.getStatus(), model.getGap() <= 0.5, model.getParam("limits/gap")) == ("gaplimit", True, 0)
    assert "gap limit reached" in (tmp_path / "new/scip.log").read_text()
    assert capfd.readouterr().out == ""
    scip_anytime.solve(knapsacks(0), log=True)
    assert capfd.readouterr().out.count("SCIP Status") == 1
    assert json.loads(cli("solve", hard_auction, "--gap", "50%", "--json").stdout)["status"] == "gaplimit"
    assert "would overwrite" in refusal("solve", hard_auction, "--log", hard_auction)


def first_solution(model, **options):
    told = []
    scip_anytime.solve(model, on_solution=lambda each: told.append(each) or True, **options)
    return told[0]


@pytest.mark.parametrize("config", ["anytime", "default"])
def test_a_start_is_a_dict_a_file_or_a_folder_and_may_be_partial(config, tmp_path):
    best = optimum_of(solved := knapsacks(0))
    solved.writeBestSol(str(tmp_path / "best.sol"))
    values = {each.name: solved.getVal(each) for each in solved.data}
    for start in (values, tmp_path / "best.sol", tmp_path):
        assert first_solution(knapsacks(0), config=config, start=start).objective == pytest.approx(best)
    planted = {f"x{item}": 1 - item % 2 for item in range(45)}
    (tmp_path / "day").write_text("0")
    assert first_solution(needle(tmp_path / "day"), config=config, start=planted).values.items() > planted.items()
    infeasible = dict.fromkeys(values, 1)
    assert scip_anytime.solve(knapsacks(0), config, start=infeasible).getObjVal() == pytest.approx(best)


@pytest.mark.parametrize("name", ["days", "plan.sol"])
def test_one_place_for_start_and_solution_closes_the_daily_loop(tmp_path, name):
    place, told = tmp_path / name, []
    monday = scip_anytime.solve(endless(), start=place, solution=place, on_solution=lambda each: each.objective < 100)
    scip_anytime.solve(endless(), start=place, solution=place, on_solution=lambda each: told.append(each) or True)
    assert told[0].objective == pytest.approx(monday.getObjVal())
    assert read_solution(told[0].file)[1] <= told[0].objective + 1e-6
    assert len(list(tmp_path.rglob("*.sol"))) == 2


def test_a_stranger_among_good_starts_is_named(tmp_path, caplog):
    scip_anytime.solve(knapsacks(0), solution=tmp_path / "good.sol")
    (tmp_path / "stranger.sol").write_text("other 1\n")
    assert first_solution(knapsacks(0), start=tmp_path).objective == pytest.approx(optimum_of(knapsacks(0)))
    assert ["stranger" in each and "good" not in each for each in caplog.messages] == [True]


def test_a_bad_start_loses_nothing(knapsack, tmp_path):
    (old := tmp_path / "old.sol").write_text("a 1\n")
    (tmp_path / "bad.sol").write_text("a 1\nb one\n")
    assert "bad.sol, line 2" in refusal("solve", knapsack, "--start", tmp_path / "bad.sol", "--solution", old)
    assert "no such file" in refusal("solve", knapsack, "--start", tmp_path / "lost.sol", "--solution", old)
    assert old.read_text() == "a 1\n"


HIGHS = """
import highspy, sys
highs = highspy.Highs(); highs.silent(); highs.readModel(sys.argv[1]); highs.run()
for style in (-1, 0, 1, 2, 3, 4):
    highs.writeSolution(f"{sys.argv[1]}{style}.sol", style)
"""


def test_every_style_of_highs_is_a_start(tmp_path):
    (model := knapsacks(0)).addVar("a_continuous_one_with_a_long_name", ub=2.5, obj=1)
    model.writeProblem(str(file := tmp_path / "m.mps"), verbose=False)
    subprocess.run([sys.executable, "-c", HIGHS, file], check=True)
    found = [first_solution(file, start=each) for each in tmp_path.glob("*.sol")]
    assert [(each.seconds, each.objective) for each in found] == [(0, pytest.approx(optimum_of(model)))] * 6


def test_highs_names_for_a_model_without_any_are_positions(tmp_path):
    best = optimum_of(solved := knapsacks(0))
    lines = [f"c{place} {round(solved.getVal(each))}" for place, each in enumerate(solved.data)]
    head = f"Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective {best}\n# Columns 24\n"
    (tmp_path / "highs.sol").write_text(head + "\n".join(lines) + "\n# Rows 0\n")
    assert first_solution(knapsacks(0), start=tmp_path / "highs.sol").objective == pytest.approx(best)


def test_cbcs_csv_is_a_start(tmp_path):
    (tmp_path / "cbc.sol").write_text("name,solution\nx[1,2],              1\ny,2.5\n")
    assert read_solution(tmp_path / "cbc.sol")[0] == {"x[1,2]": 1, "y": 2.5}


def test_the_reference_solutions(shared):
    folder = shared / "cases/solutions"
    starts = [each for each in folder.iterdir() if each.suffix != ".lp"]
    assert [first_solution(folder / "split.lp", start=each, time_limit=9).objective for each in starts] == [25] * 5


def test_variables_that_share_a_name_are_never_merged():
    (model := knapsacks(0)).addVar("take[1]", vtype="B", obj=-1)
    assert {"take[1]", "take[1]#2"} < first_solution(model).values.keys()
