"""Studies from day to day: new instances, a baseline, groups, the retest, and the explanation."""

import json
import logging
import random
import re
import shlex
import shutil
from pathlib import Path

import pytest

import scip_anytime
from scip_anytime.runs.target import Instance
from scip_anytime.scip.catalogue import scip_version
from scip_anytime.search.fast import constants
from scip_anytime.study.record import Study
from scip_anytime.study.store import Store
from scip_anytime.study.train_test_split import Past, Split
from tests.helpers import ROOT, cli, refusal, stored_runs

SPACE = "".join(f'[parameters.{name}]\ntype = "bool"\ndefault = false\n' for name in ("big", "small", "idle"))
BEST = {"big": True, "small": True, "idle": False}


def made_up(file, params, seed, time_limit, report):
    """`big` saves 0.6 s and `small` 0.04 s. On the instances named odd, `big` costs time instead."""
    report(10, 0.7 + (0.25 if "odd" in file.parent.name else -0.6) * params["big"] - 0.04 * params["small"])


def add(folder, *numbers):
    folder.mkdir(parents=True, exist_ok=True)
    for number in numbers:
        (folder / f"day{number}.txt").write_text(f"{folder.name} {number}")


@pytest.fixture
def tune(tmp_path, no_figures):
    (tmp_path / "space.toml").write_text(SPACE)

    def call(out="out", **options):
        common = {"target": made_up, "space": tmp_path / "space.toml", "time_limit": 1, "max_runs": 40}
        return scip_anytime.tune(tmp_path / "in", out=tmp_path / out, **common | options)

    return call


def used(folder, phase):
    return {run[3] for run in stored_runs(folder, phase)}


def test_more_files_never_move_a_training_instance_into_the_test():
    for seed in range(200):
        rng, past = random.Random(seed), Past()
        everything = [
            Instance(str(n), Path(), Path(), f"{rng.random():.24f}", group=rng.choice("aab")) for n in range(40)
        ]
        for count in sorted(rng.sample(range(2, 40), 6)):
            split = Split.of(everything[:count], [], 0, past)
            held = frozenset(each.key for each in split.test if split.kind == "held-back")
            assert held >= past.held and held.isdisjoint(past.trained) and split.training
            past = Past(frozenset(each.key for each in split.training), held)
        fewer, more = (Split.of(everything[:count], [], 0, Past()) for count in (39, 40))
        assert set(fewer.training).isdisjoint(more.test)
        assert {each.group for each in more.test} == {"a", "b"}


def test_a_study_goes_on_with_more_instances(tune, tmp_path):
    add(tmp_path / "in", *range(8))
    out = tune(max_runs=10).out
    before, trained = stored_runs(out), used(out, "search")
    add(tmp_path / "in", *range(8, 16))
    assert tune(max_runs=10).summary["runs"] > 10
    assert stored_runs(out)[: len(before)] == before
    assert used(out, "test").isdisjoint(trained | used(out, "search"))
    assert used(tune("next", initial=[out], seed=5).out, "test").isdisjoint(used(out, "search"))


@pytest.mark.parametrize("method", ["fast", "ifrace"])
@pytest.mark.parametrize("runs", [1, 2, 5])
def test_what_the_user_brought_stands_on_a_short_budget(tune, tmp_path, runs, method):
    add(tmp_path / "in", 1, 2)
    result = tune(initial=[BEST], max_runs=runs, method=method)
    assert (result.settings["big"], result.recommended) == (True, True)


def test_an_unfinished_race_is_called_so(tune, tmp_path):
    add(tmp_path / "in", 1, 2)
    assert "the race is unfinished" in tune(max_runs=1).verdict[0]


def test_the_verdict_says_whether_more_time_would_help(tune, tmp_path):
    add(tmp_path / "in", 1, 2)
    starts = [{"small": True}, {"idle": True}, {"big": True}]
    short, whole = (" ".join(tune(f"out{runs}", initial=starts, max_runs=runs).verdict) for runs in (3, 60))
    assert re.search("may find better settings: .* [23] starts are not yet judged", short)
    assert re.search("can find nothing new: all 8 configurations were tried", whole)


def test_a_search_without_a_budget_ends_once_it_has_settled(tune, tmp_path, monkeypatch, caplog):
    add(tmp_path / "in", 1, 2)
    (tmp_path / "space.toml").write_text(SPACE + '[parameters.x]\ntype = "real"\ndefault = 0\nrange = [0, 1]\n')
    monkeypatch.setattr(constants, "FEW_RUNS", 3)
    with caplog.at_level(logging.INFO):
        assert tune(max_runs=None, initial=[BEST]).recommended
    assert "ends before the hour" in caplog.text


def test_a_budget_of_few_runs_is_called_so_and_tested_in_short_runs(hard_auction, tmp_path, caplog, no_figures):
    result = scip_anytime.tune(hard_auction, max_time=4, workers=1, out=tmp_path)
    assert re.search(
        r"the budget buys about \d+ of them: too few to judge all starts. --max-time \d+[sm] would", caplog.text
    )
    assert result.summary["test"]["horizon"] < 4


def test_the_baseline_is_what_must_be_beaten(tune, tmp_path):
    add(tmp_path / "in", 1, 2)
    kept = tune(baseline=BEST)
    assert kept.verdict[0].startswith("Keep the baseline")
    assert json.loads(kept.settings_file.read_text()) == kept.settings == BEST
    beaten = tune("other", baseline={"small": True})
    assert beaten.verdict[0].startswith("Use the tuned settings: they beat the baseline")
    assert beaten.summary["statistics"]["primal_integral"]["means"]["baseline"] == pytest.approx(0.66)


def test_each_group_has_its_line(tune, tmp_path):
    for group, count in (("usual", 20), ("odd", 3), ("rare", 1)):
        add(tmp_path / "in" / group, *range(count))
    lines = [line for line in tune(initial=[BEST], max_runs=1).verdict if line.startswith("Group")]
    assert ["own tuning" in line for line in lines] == [True, False, False]
    assert lines[1] == "Group rare went untested."


def test_the_retest_decides_the_studys_own_verdict_and_exports(tmp_path, no_figures):
    add(tmp_path / "in", *range(7))
    (tmp_path / "space.toml").write_text('[parameters.time]\ntype = "categorical"\ndefault = 0.5\nvalues = [0.5, 0.1]')
    options = {"target": "sh -c 'echo $2 7' - {params}", "space": tmp_path / "space.toml", "time_limit": 1}
    out = scip_anytime.tune(tmp_path / "in", max_runs=12, out=tmp_path / "out", **options).out
    with Store(out, write=True) as store, store.transaction():
        store._db.execute("DELETE FROM runs WHERE phase = 'test' AND seed > 0")  # as if its time had run out
    undecided = scip_anytime.rebuild_report(out)
    assert (undecided.summary["outcome"], undecided.summary["recommended"]) == ("promising", False)
    assert undecided.verdict[0].startswith("Promising, but unconfirmed")
    command = shlex.split(re.search(r"To decide it.*?: scip-anytime (.*)", undecided.verdict[-1])[1])
    assert cli(*command).stdout.startswith("Use the tuned settings")
    assert json.loads((out / "summary.json").read_text())["recommended"]
    with Study.open(out) as study:
        assert study.state.ending.heading[0].startswith("Use the tuned settings")


def test_explain_prices_each_idea_and_resumes(tune, tmp_path):
    add(tmp_path / "in", 1, 2)
    out = tune(initial=[BEST | {"idle": True}], max_runs=1).out
    found = scip_anytime.explain(out, "10m", target=made_up).summary["explanation"]
    assert [each["words"] for each in found["path"]] == ["big = TRUE", "small = TRUE", "idle = TRUE"]
    for field in ("step", "without"):
        assert [each[field] for each in found["path"]] == pytest.approx([0.6 / 0.64, 0.04 / 0.64, 0], abs=1e-6)
    assert json.loads(scip_anytime.export(out, short=True)) == {"big": True, "small": False, "idle": False}
    assert json.loads((out / "short.json").read_text())["big"]
    before = stored_runs(out)
    assert scip_anytime.explain(out, target=made_up).summary["explanation"] == found
    assert stored_runs(out) == before
    assert "Give that again" in refusal("explain", out)


def test_a_study_of_format_1_can_be_explained(tmp_path, no_figures, monkeypatch):
    if scip_version() != "SCIP 10.0.2":
        pytest.skip("the store's runs are from another version of SCIP")
    shutil.copy(ROOT / "tests/fixtures/format-1/runs.sqlite", tmp_path)
    assert "Give their place with --instances" in refusal("explain", tmp_path)
    shutil.copy(ROOT / "tests/fixtures/format-1/auction.lp", tmp_path)
    (out := tmp_path / "out").mkdir()
    shutil.move(tmp_path / "runs.sqlite", out)
    monkeypatch.setattr("scip_anytime.study.explaining._MOST_BLOCKS", 4)  # so that the runs end it, and not the clock
    monkeypatch.setattr("scip_anytime.study.explaining._Costs.cutoff_time_within", lambda *_: 0.05)
    monkeypatch.setattr("scip_anytime.study.explaining._Bench.greedy_order", lambda _, ideas, deadline: ideas.all)
    assert "From the defaults to the winner" in cli("explain", out, "--max-time", "1h").stdout
    assert stored_runs(out, "explain")


def test_first_solution_and_the_early_word_on_having_none(tune, tmp_path, caplog):
    add(tmp_path / "in", 1, 2)
    result = tune(objective="first-solution")
    assert result.summary["statistics"]["time_to_first"]["means"]["default"] == pytest.approx(0.7)
    assert (result.recommended, result.settings["big"]) == (True, True)
    assert tune("none", target=lambda *_: None).verdict[0].startswith("No run found a solution")
    assert re.search(r"No run has found a solution yet.*--max-time.*--time-limit.*first-solution", caplog.text)
    tune("none-again", target=lambda *_: None, objective="first-solution")
    assert (caplog.text.count("No run has found"), caplog.text.count("--objective first-solution")) == (2, 1)


def test_runs_that_reach_a_gap_are_counted(hard_auction, tmp_path, no_figures):
    table = scip_anytime.evaluate(hard_auction, "default", gap="50%", seeds=2, out=tmp_path).table
    assert re.search(r"reached a gap of 50% +2 of 2", table)


def test_the_test_moves_on_with_the_latest_instances(tune, tmp_path):
    def names(role):
        with Study.open(tmp_path / "out") as study:
            return sorted(each.name for each in getattr(study.work, f"{role}_instances").values())

    add(tmp_path / "in", 1, 8, 9, 10)
    assert "on the latest 2 instances" in tune(test_latest=2).verdict[0]
    assert names("test") == ["day10", "day9"]
    add(tmp_path / "in", 11)
    assert tune(test_latest=2).recommended
    assert (names("test"), names("training")) == (["day10", "day11"], ["day1", "day8", "day9"])
    with pytest.raises(scip_anytime.InputError, match="has been trained on: day9"):
        tune(test_latest=3)


def test_an_interrupted_search_leaves_the_baseline(tune, tmp_path):
    def interrupt(progress):
        if progress.phase == "test":
            raise KeyboardInterrupt

    add(tmp_path / "in", 1, 2)
    with pytest.raises(KeyboardInterrupt):
        tune(baseline={"small": True}, on_progress=interrupt)
    assert json.loads((tmp_path / "out/best.json").read_text()) == {"big": False, "small": True, "idle": False}


@pytest.mark.parametrize("name", ["best", "schedule", "short", "solutions"])
def test_a_study_is_one_whatever_its_name(tune, tmp_path, name):
    add(tmp_path / "in", *range(8))
    out = tune(name, max_runs=5).out
    assert used(tune("next", initial=[out], seed=5, max_runs=1).out, "test").isdisjoint(used(out, "search"))


@pytest.mark.parametrize(("group", "word"), [("like", "has not gone stale"), ("odd", "has gone stale")])
def test_evaluate_says_whether_a_result_has_gone_stale(tune, tmp_path, group, word):
    add(tmp_path / "in", 1, 2)
    add(tmp_path / group, 3, 4)
    configs = ["default", f"50%_a={tune(initial=[BEST], max_runs=1).out}"]
    found = scip_anytime.evaluate(tmp_path / group, configs, target=made_up, time_limit=1, out=tmp_path / "later")
    assert [each for each in found.verdict if each.startswith(f"50%_a {word}") and "was 0.09 when" in each]
    assert r" & default & 50\%\_a \\" in (tmp_path / "later/table.tex").read_text()


def test_the_defaults_are_not_compared_with_themselves(tune, tmp_path):
    add(tmp_path / "in", 1, 2)
    assert tune(target=lambda *arguments: arguments[-1](10, 0.5)).table == ""


def test_explain_offers_nothing_that_its_runs_cannot_tell(tune, tmp_path):
    def noisy(file, params, seed, time_limit, report):
        report(10, random.Random(f"{seed}{params}").uniform(0.1, 0.9))

    add(tmp_path / "in", 1, 2)
    out = tune(initial=[BEST], max_runs=1, target=noisy).out
    found = scip_anytime.explain(out, "10m", target=noisy).summary["explanation"]
    assert (found["path"], "cannot tell" in found["doubt"], list(out.glob("short*"))) == ([], True, [])


def test_retest_finds_a_relative_model_from_elsewhere_and_reads_no_argv(tmp_path, monkeypatch, no_figures):
    add(tmp_path / "in", 1)
    (tmp_path / "m.py").write_text("from tests.solving.models import knapsacks\nbuild = lambda path: knapsacks(0, 5)")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setattr("sys.argv", ["mine.py", "--scheduler", "of-my-own", "--model", "lost.py:build"])
    scip_anytime.tune("in", model="m.py:build", time_limit=1, max_runs=1, out="out")
    monkeypatch.chdir(tmp_path / "in")
    assert scip_anytime.retest(tmp_path / "out", seeds=11).summary["test"]["runs"] >= 11
