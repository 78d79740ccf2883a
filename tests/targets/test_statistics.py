"""Our reading of SCIP's statistics, against the tables that SCIP prints."""

import random

import pytest
from pyscipopt import Model

from benchmarks.families import job_shop
from scip_anytime.targets.scip.run import statistics_of


def solved_at_the_root(settings):
    model = Model()
    model.hideOutput()
    job_shop(model, random.Random(0))
    model.setParams({"limits/nodes": 1, "separating/maxroundsroot": 0, **settings})
    model.optimize()
    return model


def test_a_propagator_that_only_presolves_has_acted(tmp_path):
    model = solved_at_the_root({})
    model.writeStatistics(str(file := tmp_path / "statistics.txt"))
    printed = next(line.split() for line in file.read_text().splitlines() if line.startswith("  probing "))
    _, _, seconds = statistics_of(model)["activity"]["propagating/probing"]
    assert seconds == pytest.approx(float(printed[2]), abs=0.006)


def test_one_that_is_switched_off_has_not():
    model = solved_at_the_root({"propagating/probing/maxprerounds": 0})
    assert "propagating/probing" not in statistics_of(model)["activity"]


def test_a_propagators_calls_count_once(tmp_path):
    model = solved_at_the_root({})
    model.writeStatistics(str(file := tmp_path / "statistics.txt"))
    table = file.read_text().partition("\nPropagators ")[2].splitlines()
    printed = next(line.split() for line in table if line.startswith("  vbounds "))
    assert statistics_of(model)["activity"]["propagating/vbounds"][0] == int(printed[2]) > 0
