"""Solvers other than SCIP: programs, and Python functions."""

import json
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import scip_anytime
from scip_anytime.plan import Plan
from scip_anytime.runs.target import Job
from scip_anytime.space.files import read_outside_space
from scip_anytime.targets.program import CommandTarget
from scip_anytime.targets.user_files import function_fingerprint
from tests.helpers import cli, instance, is_gone, refusal, run_json, wait_for

TOY = f"sh {shlex.quote(str(Path(__file__).with_name('toy_solver.sh')))} {{instance}} {{params}}"
SPACE = """\
search "--search " c (wild, anneal, tabu)
tenure "--tenure " i (1, 10) | search == "tabu"
"""


@pytest.fixture
def work(tmp_path):
    for folder, count in (("train", 4), ("test", 6)):
        (tmp_path / folder).mkdir()
        for number in range(count):
            (tmp_path / folder / f"{folder} {number}").write_text(f"{folder}{number}")
    (tmp_path / "space.txt").write_text(SPACE)
    return tmp_path


@pytest.mark.parametrize("method", ["fast", "ifrace"])
def test_both_methods_find_the_best_corner(work, method):
    options = ["--target", TOY, "--time-limit", 1]
    out = work / "out"
    search = ["--space", work / "space.txt", "--method", method, "--max-runs", 300]
    result = cli("tune", work / "train", "--test", work / "test", *options, *search, "--out", out)
    assert result.exit_code == 0, result.output
    best = json.loads(cli("export", out, "--format", "json").stdout)
    assert best in ({"search": "tabu", "tenure": 9}, {"search": "tabu", "tenure": 10})
    assert best == json.loads((out / "best.json").read_text())
    assert result.stdout.startswith("Use the tuned settings")
    assert "exited with status 3\ntoy solver starting\n0.01 1\nout of bounds" in (out / "report.html").read_text()
    assert run_json(work / "test/test 0", *options, "--config", out)["profile"] == [[0.1, 200], [0.2, 100]]


def overfitted(file, params, seed, time_limit, report):
    """`trick` helps on the training instances. On the others it does what the file's folder says."""
    if params["trick"] and file.parent.name == "crash":
        raise RuntimeError("the trick broke")
    report(100 + params["trick"] * (-50 if file.parent.name == "train" else 50))


@pytest.mark.parametrize(
    ("folder", "words", "trick"), [("test", "are not better", True), ("crash", "failed on", False)]
)
def test_a_winner_that_loses_the_test_is_not_recommended(work, folder, words, trick, no_figures):
    (work / "space.toml").write_text('[parameters.trick]\ntype = "bool"\ndefault = false')
    test = (work / "test").rename(work / folder)
    result = scip_anytime.tune(
        work / "train",
        test=test,
        target=overfitted,
        space=work / "space.toml",
        time_limit=1,
        max_runs=30,
        out=work / "out",
    )
    assert not result.recommended
    assert result.verdict[0].startswith(f"Keep the defaults: the tuned settings {words}")
    assert result.settings == json.loads(result.settings_file.read_text()) == {"trick": trick}


def hasty(file, params, seed, time_limit, report):
    """`haste` starts at once and stalls a little short. Without it, the wait is longer on every other instance."""
    report(2000, 0.01 if params["haste"] else 0.1 + 0.2 * (int(file.name[-1]) % 2))
    report(*((1005, 0.02) if params["haste"] else (1000, 0.11 + 0.2 * (int(file.name[-1]) % 2))))


def test_a_sure_gain_in_the_primal_integral_counts_where_hv_cut_is_undecided(work, no_figures):
    (work / "space.toml").write_text('[parameters.haste]\ntype = "bool"\ndefault = false')
    options = {"target": hasty, "space": work / "space.toml", "time_limit": 1, "max_runs": 30}
    result = scip_anytime.tune(work / "train", test=work / "test", out=work / "out", **options)
    assert (result.recommended, result.settings) == (True, {"haste": True})
    assert result.verdict[0] == (
        "Use the tuned settings only if you stop early: they beat the defaults on 6 test instances, by good "
        "solutions early more than by the last one."
    )
    assert "The price: a worse final gap to the best known (0.498% against 0%)." in result.verdict


def test_a_function_may_be_a_closure_that_never_returns(work):
    step = 2

    def count(file, params, seed, time_limit, report):
        for value in range(3):
            report(step * value + params["start"])
        while True:
            pass

    result = scip_anytime.run(work / "space.txt", target=count, config={"start": 10}, sense="max", time_limit=0.3)
    assert ([value for _, value in result.profile], result.failed) == ([10, 12, 14], False)


def test_values_stay_single_arguments():
    switches = {"a": "--a ", "b": "-x --b=", "c": "", "d": ""}
    target = CommandTarget.parse("solve 'in={instance}' -t {time_limit} {params} {seed}", None, switches)
    job = Job(
        instance(Path("/my {seed}; x")),
        Plan.plain({"a": "$(rm x) y", "b": 1.5, "c": "--flag", "d": "", "e": True}),
        7,
        5.0,
    )
    expected = [
        "solve",
        "in=/my {seed}; x",
        "-t",
        "5",
        "--a",
        "$(rm x) y",
        "-x",
        "--b=1.5",
        "--flag",
        "--e",
        "TRUE",
        "7",
    ]
    assert target.arguments(job) == expected


def test_the_whole_group_is_stopped_at_the_limit_and_unflushed_lines_count(work):
    program = f"""
import os, signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if helper := os.fork():
    open({str(work / "pid")!r}, "w").write(str(helper))
    print("best 42 after 0.25s")
while True: pass
"""
    (work / "stubborn.py").write_text(program)
    pattern = r"best (?P<objective>\S+) after (?P<seconds>[\d.]+)s"
    result = run_json(
        work / "space.txt",
        "--target",
        f"{sys.executable} {work / 'stubborn.py'}",
        "--target-pattern",
        pattern,
        "--time-limit",
        1,
    )
    assert (result["status"], result["profile"]) == ("overrun", [[0.25, 42]])
    helper = int((work / "pid").read_text())
    wait_for(lambda: not psutil.pid_exists(helper) or is_gone(psutil.Process(helper)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--target", "no-such-solver"], "not a program"),
        (["--target", "sh {instanse}"], "did you mean instance"),
        (["--target", "sh 'x"], "No closing quotation"),
        (["--target", "sh", "--target-pattern", "best"], "needs two groups"),
    ],
)
def test_a_bad_target_is_refused(work, options, cause):
    assert cause in refusal("tune", work / "train", "--space", work / "space.txt", *options, "--out", work / "out")


def test_a_function_is_charged_for_the_programs_that_it_starts(work):
    def solve(file, params, seed, time_limit, report):
        subprocess.run([sys.executable, "-Sc", "import time\nwhile time.process_time() < 0.2: pass"], check=True)
        report(1)
        subprocess.run(["sh", "-c", "while :; do :; done"], check=True)

    result = scip_anytime.run(work / "space.txt", target=solve, time_limit=0.5)
    assert result.profile[0][0] >= 0.2
    assert (result.status, result.seconds) == ("timelimit", 0.5)


@pytest.mark.parametrize("wrapper", ["timeout 60", "setsid -f"])
def test_a_program_that_leaves_its_group_ends_with_the_run(work, wrapper):
    (work / "busy.sh").write_text(f"trap '' TERM HUP; echo $$ > {work / 'pid'}; while :; do :; done")
    scip_anytime.run(work / "space.txt", target=f"{wrapper} sh {work / 'busy.sh'}", time_limit=0.3)
    assert not psutil.pid_exists(int((work / "pid").read_text()))


def script(work, text):
    (work / "script.sh").write_text(text)
    return [
        "--target",
        f"sh {work / 'script.sh'}",
        "--space",
        work / "space.txt",
        "--time-limit",
        1,
        "--out",
        work / "o",
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [("best is 7", "No line of the target's output matched.*'best is 7'"), ("1250 0.1", "columns swapped.*'1250 0.1'")],
)
def test_no_solution_is_said_with_its_likely_cause(work, line, cause, no_figures):
    result = cli("tune", work / "train", *script(work, f"echo {line}"), "--max-runs", 4)
    assert re.match(f"No run found a solution.*{cause}", result.stdout)


def test_values_that_only_rise_need_a_sense(work, no_figures):
    command = ["tune", work / "train", *script(work, "echo 0.1 5; echo 0.2 7"), "--max-runs", 8]
    result = cli(*command)
    assert (result.exit_code, "Give --sense max" in result.stderr) == (2, True)
    assert not (work / "o/best.json").exists()
    assert cli(*command, "--sense", "max").exit_code == 0


def test_resuming_refuses_another_pattern_or_an_edited_program(work, no_figures):
    command = ["evaluate", work / "train/train 0", "--config", "default", *script(work, "echo 0.1 5")]
    assert cli(*command).exit_code == 0
    assert "the target pattern was" in refusal(*command, "--target-pattern", r"(\S+) (\d+)")
    script(work, "echo 0.1 4")
    assert "the program's content differs" in refusal(*command)


def test_a_functions_fingerprint_follows_its_code_and_what_it_uses(tmp_path):
    def fingerprint(number, text):
        (file := tmp_path / f"version{number}.py").write_text(text)
        return function_fingerprint(runpy.run_path(str(file))["solve"])

    text = "STEP = 1\ndef helper():\n    return 2\ndef solve(report, size=3):\n    report(4 + STEP + helper())\n"
    edits = [text, *(text.replace(digit, "9") for digit in "1234")]
    assert len({fingerprint(*each) for each in enumerate(edits)}) == 5
    assert fingerprint(8, text) == fingerprint(9, text.replace("(4", "(  # a comment\n4"))


def test_a_program_gets_iraces_values_as_written(tmp_path):
    text = 'v "-v " c (3.10, 3.1)\nn "-n " c (1e5) | v == "3.10"\nr "-r " r (0.1, 0.25)\n[global]\ndigits = 2'
    (tmp_path / "p.txt").write_text(text)
    space = read_outside_space(tmp_path / "p.txt")
    target = CommandTarget.parse("x", None, {each.name: each.switch for each in space})
    job = Job(instance(tmp_path), Plan.plain(space.active_values({"r": space.parameters["r"].at(0.123)})), 0, 1)
    assert target.arguments(job) == ["x", "-v", "3.10", "-n", "1e5", "-r", "0.12"]
    assert "n" not in space.active_values({"v": "3.1"})
