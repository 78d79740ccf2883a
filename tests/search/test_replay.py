"""The stored real runs as a solver, and the search on them."""

import gzip
import json
import statistics

import pytest

from benchmarks.replay.__main__ import Job, replay
from benchmarks.replay.collect import LIMITS
from benchmarks.replay.rules import RULES
from benchmarks.replay.solver import SPACE, STORED, Stored
from scip_anytime.search.history import Block


@pytest.mark.parametrize("family", LIMITS)
def test_a_member_loses_what_it_lost_in_its_real_runs(family):
    content, solver = json.loads(gzip.decompress((STORED / f"{family}.json.gz").read_bytes())), Stored(family)
    for label in {"default", "member 2", "member 4"} - {content["start"]}:
        real = content["configurations"][label]["mean"]
        assert solver.true_loss(solver.configuration(label)) == pytest.approx(real, rel=0.01)


def test_a_plugin_that_is_switched_off_leaves_the_statistics_and_saves_its_time():
    solver, plugin = Stored("rhsobj2"), "heuristics/feaspump"
    member = solver.configuration("member 7")
    leaner = SPACE.configuration({**member.assigned, f"{plugin}/freq": -1})
    before, after = (solver.solve(dict(each.settings), Block("i0", 1)).notes["activity"] for each in (member, leaner))
    assert plugin in before.keys() - after.keys()
    assert solver.true_loss(leaner) < 0.9 * solver.true_loss(member)


def test_the_search_gains_on_the_best_member_by_its_moves():
    whole, portfolio_alone = (
        statistics.geometric_mean(replay(Job("rhsobj2", 150, seed, without)).loss for seed in range(5))
        for without in ("", "all-moves")
    )
    assert whole < 0.95 < portfolio_alone


@pytest.mark.parametrize("rule", RULES)
def test_a_search_runs_without_any_one_rule(rule):
    assert replay(Job("job-shop", 30, 0, rule)).loss < 2  # the defaults' is 8
