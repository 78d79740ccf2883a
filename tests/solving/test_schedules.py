"""Schedules: in runs, on the user's own Model, and as code."""

import os
import re
import shutil
import subprocess

import pytest

import scip_anytime
from scip_anytime.plan import MemberPlan, Plan
from scip_anytime.scip import portfolio
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.setfile import read_settings
from scip_anytime.scip.spaces import built_in_space
from scip_anytime.solving import plans
from scip_anytime.solving.members import MEMBERS
from scip_anytime.targets.scip.solver import Scip
from tests.helpers import ROOT, refusal, run_json
from tests.solving import models
from tests.solving.seats import seat_at

SCIP = os.environ.get("SCIP_PROGRAM") or shutil.which("scip")


@pytest.fixture(scope="module")
def auction(tmp_path_factory):
    return scip_anytime.generate_regions(tmp_path_factory.mktemp("middling"), goods=49, bids=150, seed=2)[0]


@pytest.fixture(scope="module")
def optimum(auction):
    model = loaded(auction)
    model.optimize()
    return model.getObjVal()


@pytest.fixture
def schedule(tmp_path):
    """Its tree alone would search for hours."""
    (tmp_path / "blind.set").write_text("lp/solvefreq = -1\npresolving/maxrounds = 0\n")
    members = '[[member]]\nname = "tree"\nsettings = "blind.set"\nweight = 0.2\n[[member]]\nname = "model"\n'
    (tmp_path / "schedule.toml").write_text(members)
    return tmp_path / "schedule.toml"


def loaded(file):
    model = quiet_model()
    model.readProblem(str(file))
    return model


def exported(schedule, format):
    return Scip().write(Scip().read_plan(schedule), format, ["A heading."], 60)


def test_the_main_solve_proves_what_the_tree_cannot(auction, optimum, schedule):
    result = run_json(auction, "--config", schedule, "--time-limit", 60)
    times, values = zip(*result["profile"], strict=True)
    assert (result["status"], values[-1]) == ("optimal", pytest.approx(optimum))
    assert times[-1] <= result["seconds"]


def test_a_pause_in_the_middle_of_a_node_claims_no_bound(hard_auction, schedule):
    (schedule.parent / "blind.set").write_text("presolving/maxrounds = 0\n")
    result = scip_anytime.run(hard_auction, config=schedule, time_limit=1)
    assert not result.failed
    assert result.bounds[-1][1] > 1.01 * result.profile[-1][1]


def test_solve_leaves_the_model_its_solution_and_its_parameters(auction, optimum, schedule):
    model = loaded(auction)
    model.setParam("presolving/maxrounds", 2)
    before = model.getParams()
    assert scip_anytime.solve(model, schedule, time_limit=60) is model
    assert (model.getStatus(), model.getObjVal()) == ("optimal", pytest.approx(optimum))
    changed = dict(before.items() - model.getParams().items())
    assert changed.keys() <= {"propagating/genvbounds/timingmask"}  # SCIP's doing
    assert scip_anytime.solve(loaded(auction)).getObjVal() == pytest.approx(optimum)


@pytest.mark.parametrize("member", ["tree", "model"])
def test_the_users_own_settings_hold_in_every_member(member):
    (model := models.knapsacks(0, items=12)).setParam("lp/solvefreq", -1)
    with seat_at(model) as seat:
        MEMBERS[member]({"lp/solvefreq": 5, "lp/pricing": "d"}).run(seat)
    assert (model.getStatus(), model.getParam("lp/solvefreq"), model.getParam("lp/pricing")) == ("optimal", -1, "d")


def test_an_export_has_the_trees_settings_and_says_what_it_lacks(schedule):
    exec(code := exported(schedule, "python"), names := {})
    assert (names["model"].getParam("lp/solvefreq"), "For the whole schedule" in code.splitlines()[0]) == (-1, True)


@pytest.mark.skipif(not SCIP, reason="needs the program scip")
def test_the_batch_export_runs_in_scips_shell(auction, optimum, schedule, tmp_path):
    (schedule.parent / "blind.set").write_text("separating/maxroundsroot = 0\n")
    (tmp_path / "batch").write_text(exported(schedule, "scip-batch"))
    output = subprocess.check_output([SCIP, "-c", f"read {auction}", "-b", tmp_path / "batch"], text=True)
    assert float(re.search(r"objective value: *(\S+)", output)[1]) == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.2", "0", "must be above zero"),
        ("0.2", '"much"', "member 1: its weight must be a number"),
        ("blind", "lost", "lost.set: no such file"),
        ("blind.set", "", "member 1: settings needs a path"),
        ('"tree"', '"tre"', "did you mean tree"),
        ('"tree"', '"model"', "exactly one member"),
        ("weight", "seconds", "unknown key 'seconds'"),
        ("weight = 0.2", "core = 0", "its core must be"),
    ],
)
def test_a_bad_schedule_is_refused(knapsack, schedule, old, new, cause):
    schedule.write_text(schedule.read_text().replace(old, new))
    assert cause in refusal("run", knapsack, "--config", schedule)


STAGES = """
[[stage]]
recall = "solutions"
agreement = 0.8
improve = true
seconds = 8
[[stage]]
settings = "blind.set"
seconds = 2
most_variables = 99
[[stage]]
settings = "last.set"
[[scout]]
core = 2
turns = true
"""


def test_timed_stages_open_as_members(schedule, knapsack):
    schedule.write_text(STAGES)
    schedule.with_name("last.set").write_text("lp/pricing = d\n")
    schedule.with_name("solutions").mkdir()
    plan, blind = Scip().read_plan(schedule), {"lp/solvefreq": -1, "presolving/maxrounds": 0}
    first = (
        MemberPlan("warm start"),
        MemberPlan("lns"),
        MemberPlan("tree", blind, 0.25),
        MemberPlan("model", {"lp/pricing": "d"}),
    )
    assert plan == Plan(
        (first, plans.built_in_plan().without("model").cores[0]), (str(schedule.with_name("solutions")),)
    )
    assert scip_anytime.solve(knapsack, schedule, cores=2).getObjVal() == 23


def test_a_dict_of_stages_opens_as_members():
    tree = {f"stage 1: {name}": value for name, value in portfolio.tree_settings()[0].items()}
    assert plans.checked({**tree, "stage 1: turns": True}, "") == plans.built_in_plan()
    timed = plans.checked({"stage 1: seconds": 3, "stage 1: lp/pricing": "d", "limits/gap": 0.1}, "")
    assert timed == Plan(((MemberPlan("tree", {"lp/pricing": "d"}), MemberPlan("model")),)).with_settings(
        {"limits/gap": 0.1}
    )


def test_tune_writes_a_schedule_and_resumes(hard_auction, tmp_path, no_figures):
    options = {"schedule": True, "time_limit": "1h", "max_time": 6, "out": tmp_path}
    result = scip_anytime.tune(hard_auction, **options)
    assert result.settings_file == tmp_path / "schedule.toml"
    assert Scip().read_plan(result.settings_file).flat() == result.settings
    assert result.summary["test"]["horizon"] < 60
    assert scip_anytime.tune(hard_auction, **options).settings == result.settings


def test_the_built_in_plans_tree_is_a_plain_file_too():
    plan = plans.built_in_plan()
    assert read_settings(ROOT / "params/anytime-opening.set") == plan.opening.settings


def test_the_portfolio_fits_the_space_and_survives_a_missing_parameter(monkeypatch):
    space = built_in_space("anytime")
    assert all(
        dict(space.nearest(member).settings).keys() == Scip().changes(member).keys() for member in portfolio.members()
    )
    monkeypatch.setattr(portfolio, "learned", lambda: {"members": {"old": {"gone/away": 1, "lp/pricing": "d"}}})
    assert portfolio.members() == [{"lp/pricing": "d"}]
