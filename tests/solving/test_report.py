"""What a solve says about itself: its members, its start, its log, and the conflict of an infeasible model."""

import gc
import json
import weakref

import pulp
import pyomo.environ as pyo
import pytest

import scip_anytime
from scip_anytime import report_of
from scip_anytime.solving.report import MemberReport, credited
from tests.helpers import cli
from tests.solving.models import endless, knapsacks


def test_each_solution_is_credited_to_its_member_and_the_gains_add_up(hard_auction):
    told = []
    model = scip_anytime.solve(hard_auction, on_solution=lambda each: told.append(each.source) or "lns/" in each.source)
    rows = {each.name: each for each in report_of(model).members}
    assert rows.keys() > {"local search", "tree", "lns", "model", told[-1]}
    assert {name: each.solutions for name, each in rows.items() if each.solutions} == {n: told.count(n) for n in told}
    assert sum(each.gain for each in rows.values()) == pytest.approx(1)
    assert 0 < sum(each.seconds for each in rows.values()) < 2 * model.getSolvingTime() + 1
    assert report_of(model).start is None


def test_gains_are_parts_of_the_way_to_the_last_solution():
    rows = credited([MemberReport("a", 1, note="x"), MemberReport("a", 2)], [("a", 400), ("b", 200), ("a", 100)])
    assert rows == [MemberReport("a", 3, 2, 0.75, "x"), MemberReport("b", 0, 1, 0.25)]


def test_a_member_that_stays_out_says_why():
    (model := knapsacks(0)).addConsSOS1(model.data[:3])
    notes = {each.name: each.note for each in report_of(scip_anytime.solve(model)).members}
    assert notes["local search"] == "the model has constraints other than linear rows"
    assert any(note.startswith("proved it optimal") for note in notes.values())


def test_the_log_says_what_the_helpers_do_and_ends_with_the_table(tmp_path):
    model = scip_anytime.solve(endless(), time_limit=1.5, log=tmp_path / "scip.log")
    log = (tmp_path / "scip.log").read_text()
    assert "local search has found a solution" in log and "the time goes to" in log
    assert "solving was interrupted [time limit reached]" in log and "presolving was interrupted" not in log
    assert log.rstrip().endswith(str(report_of(model)))


def test_the_command_prints_the_table_and_the_start(knapsack, tmp_path):
    (start := tmp_path / "all.sol").write_text("a 1\nb 1\nc 1\nd 1\n")
    assert "It broke 1 row: weight" in cli("solve", knapsack, "--start", start).stdout
    printed = json.loads(cli("solve", knapsack, "--start", start, "--json").stdout)
    assert (printed["start"]["files"], printed["start"]["broken_rows"], printed["conflict"]) == (
        ["all.sol"],
        ["weight"],
        None,
    )
    assert sum(each["solutions"] for each in printed["members"]) == len(printed["profile"])


def test_only_a_solved_model_has_a_report_and_only_an_infeasible_one_a_conflict():
    with pytest.raises(scip_anytime.InputError):
        report_of(knapsacks(0))
    with pytest.raises(scip_anytime.Error, match="infeasible"):
        report_of(scip_anytime.solve(knapsacks(0))).conflict()


def test_the_command_names_the_rows_and_bounds_that_cannot_all_hold(tmp_path):
    rows = "need: x + y >= 9\n other: z + w <= 5\n loose: x - w <= 7"
    (file := tmp_path / "m.lp").write_text(
        f"min\n x\nst\n {rows}\nbounds\n x <= 3\n y <= 4\n w <= 9\nbinary\n z\nend\n"
    )
    assert set(json.loads(cli("solve", file, "--json").stdout)["conflict"]) == {"need", "x <= 3", "y <= 4"}
    assert "cannot all hold:\n  need\n" in cli("solve", file, "--time-limit", 60).stdout


def test_a_search_that_runs_out_of_time_says_so(caplog):
    (model := knapsacks(0)).addCons(sum(model.data) >= 23, "many")
    conflict = report_of(scip_anytime.solve(model)).conflict(time_limit=0)
    assert (conflict.is_irreducible, "many" in conflict, "larger than need be" in caplog.text) == (False, True, True)
    assert len(report_of(model).conflict()) == 2


def test_a_conflict_has_pyomos_names_and_keeps_no_model_alive():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(["a-1", "b"], within=pyo.Binary)
    model.cover = pyo.Constraint(["mon", "tue"], rule=lambda m, day: sum(m.x.values()) >= (3 if day == "tue" else 1))
    report, alive = report_of(scip_anytime.solve(model)), weakref.ref(model)
    del model
    gc.collect()
    assert (report.conflict(), alive()) == (["cover[tue]"], None)


def test_a_conflict_has_pulps_names():
    problem = pulp.LpProblem("m")
    x = problem.add_variable("x", 0, 9, "Integer")
    problem += x
    for row in ((x >= 1, "easy"), (x >= 5, "least"), (2 * x <= 7, "most")):
        problem += row
    problem.solve(scip_anytime.PulpSolver(msg=False))
    assert set(report_of(problem).conflict()) == {"least", "most"}
