import json
import re
import shlex
import sys

import pandas as pd
import pytest

import scip_anytime
from scip_anytime.api.configs import labelled
from tests.helpers import KNAPSACK, cli, refusal, stored_runs

pytestmark = pytest.mark.usefixtures("no_figures")


def test_runs_are_interleaved_and_read_back_to_the_same_scores(small_auctions, tmp_path):
    (tmp_path / "mine.set").write_text("separating/maxroundsroot = 0")
    configs = ["--config", "default", "--config", "emphasis:feasibility", "--config", tmp_path / "mine.set"]
    result = cli(
        "evaluate",
        small_auctions,
        *configs,
        "--seeds",
        2,
        "--time-limit",
        20,
        "--workers",
        1,
        "--out",
        tmp_path / "out",
    )
    assert ["default", "emphasis:feasibility", "mine"] in [line.split() for line in result.stdout.splitlines()]
    order = [run[2] for run in stored_runs(tmp_path / "out")]
    assert all(sorted(order[start : start + 3]) == [1, 2, 3] for start in range(0, 18, 3))
    assert set(order[::3]) == {1, 2, 3}
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert [summary[name] for name in ("runs", "configurations", "failed_runs", "workers")] == [18, 3, 0, 1]
    assert 0 < summary["solver_seconds"] < summary["wall_seconds"]
    written = pd.read_csv(tmp_path / "out/scores.csv")
    written = written.drop(columns=["status", "mip_gap", "time_to_proof", "primal_dual_integral"])  # not in profiles
    again = scip_anytime.score(tmp_path / "out/profiles.csv", time_limit=20).scores
    pd.testing.assert_frame_equal(again[written.columns], written)
    assert (tmp_path / "out/best-known.solu").read_text().count("=opt= regions") == 3


def test_resuming_repeats_nothing_and_mixes_nothing(tmp_path):
    (tmp_path / "here").mkdir()
    (tmp_path / "here/k.lp").write_text(KNAPSACK)
    options = ["--config", "default", "--out", tmp_path / "out"]
    cli("evaluate", tmp_path / "here", *options)
    before = stored_runs(tmp_path / "out")
    moved = (tmp_path / "here").rename(tmp_path / "there")
    cli("evaluate", moved, *options, "--seeds", 2)
    after = stored_runs(tmp_path / "out")
    assert (after[:1], len(after)) == (before, 2)

    assert "time limit was 300 and is now 9" in refusal("evaluate", moved, *options, "--time-limit", 9)
    assert "not of tune" in refusal("tune", moved, *options[2:])
    (moved / "k.lp").write_text(KNAPSACK.replace("13", "14"))
    assert "have other contents: k" in refusal("evaluate", moved, *options)
    assert stored_runs(tmp_path / "out") == after


def test_an_instance_on_which_the_defaults_fail_is_left_out(small_auctions, knapsack, tmp_path):
    (tmp_path / "x.solu").write_text("=best= knapsack 99")
    result = scip_anytime.evaluate(
        [small_auctions, knapsack], ["default", "emphasis:easycip"], solu=tmp_path / "x.solu", out=tmp_path / "out"
    )
    assert result.summary["instances"] == 3
    assert result.scores.query("instance == 'knapsack'")[["status", "hv"]].to_numpy().tolist() == [["wrong", 0]] * 2
    assert "the defaults fail there: knapsack" in " ".join(result.verdict)
    assert scip_anytime.score(tmp_path / "out/profiles.csv", time_limit=300).summary["instances"] == 3


def test_infeasible_and_unbounded_instances_are_pointed_out(tmp_path, caplog):
    (tmp_path / "no.lp").write_text("min\n x\nst\n x >= 3\nbinary\n x\nend")
    (tmp_path / "sky.lp").write_text("max\n x\nst\n x - y >= 3\nend")
    result = scip_anytime.evaluate(tmp_path, "default", out=tmp_path / "out")
    assert result.verdict[0].startswith("Every instance is infeasible or unbounded")
    assert result.scores["final_gap"].isna().all()
    assert "no is infeasible" in caplog.text
    assert "sky is unbounded" in caplog.text


def test_a_solution_under_looser_tolerances_is_no_evidence(tmp_path):
    (tmp_path / "m.lp").write_text("max\n 10 a + 10 b\nst\n a + b <= 1.9995\nbinary\n a b\nend\n")
    configs = {"default": "default", "loose": {"numerics/feastol": 1e-3}}
    result = scip_anytime.evaluate(tmp_path / "m.lp", configs, out=tmp_path / "out")
    assert (tmp_path / "out/profiles.csv").read_text().endswith(",20.0,loose\n")
    assert result.scores[["status", "final_gap"]].to_numpy().tolist() == [["optimal", 0]] * 2
    assert (tmp_path / "out/best-known.solu").read_text() == "=opt= m 10.0\n"
    assert "too fast for tuning to matter" in " ".join(result.verdict)


def test_an_undecided_comparison_gives_a_command_that_decides_it(tmp_path):
    (tmp_path / "a b.txt").write_text("")
    (tmp_path / "quick.json").write_text('{"time": 0.1}')
    target = ["--target", "sh -c 'echo ${2:-0.5} 7' -", "--time-limit", 1, "--out", tmp_path / "out"]
    first = cli("evaluate", tmp_path / "a b.txt", "--config", "default", "--config", tmp_path / "quick.json", *target)
    command = shlex.split(re.search(r"To decide it.*?: scip-anytime (.*)", first.stdout)[1])
    assert "quick is better than the defaults" in cli(*command).stdout


def test_labels_are_made_unique(tmp_path):
    files = [tmp_path / "a/best.set", tmp_path / "b/best.set"]
    for file in files:
        file.parent.mkdir()
        file.touch()
    assert list(labelled([*files, "default", "default", tmp_path / "a"])) == [
        "a/best",
        "b/best",
        "default",
        "default-2",
        "a",
    ]


def test_runs_end_at_a_published_optimum_only_if_asked(tmp_path, no_figures):
    (tmp_path / "a.txt").write_text("")
    program = tmp_path / "solver.py"
    program.write_text(
        "import time\nprint('best 9', flush=True)\nprint('best 7', flush=True)\ntime.sleep(2)\nprint('best 5')"
    )
    solu = tmp_path / "x.solu"
    options = {"target": f"{sys.executable} {program} {{instance}}", "target_pattern": r"best (\d+)", "solu": solu}

    def evaluated(line, **more):
        solu.write_text(line)
        out = tmp_path / f"out{len(list(tmp_path.iterdir()))}"
        return scip_anytime.evaluate(tmp_path / "a.txt", "default", out=out, **options, **more).scores.iloc[0]

    stopped = evaluated("=opt= a 7", stop_at_optimum=True)
    assert (stopped.status, stopped.final_gap) == ("finished", 0)
    assert evaluated("=opt= a 7").status == "wrong"  # it went on, and beat the optimum
    with pytest.raises(scip_anytime.InputError, match="needs a --solu file with an =opt= line"):
        evaluated("=best= a 7", stop_at_optimum=True)
