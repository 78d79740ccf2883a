"""The local search as a member: where it starts, what it takes over, and when it stands aside."""

import math
import random

import numpy as np
import pytest
from pyscipopt import quicksum

from scip_anytime.kernel.local_search import Walk
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.solving.members.local_search import LocalSearch
from scip_anytime.solving.sharing.check import Checked, Checker
from tests.solving.models import knapsacks, optimum_of
from tests.solving.seats import seat_at


class Enough(Exception):
    pass


def run_for(slices, seat, monkeypatch, after_each=lambda: None):
    run, left = Walk.run, iter(range(slices))

    def counted(walk, work):
        if next(left, None) is None:
            raise Enough
        after_each()
        return run(walk, work)

    monkeypatch.setattr(Walk, "run", counted)
    with pytest.raises(Enough):
        LocalSearch({}).run(seat)


def test_it_maximises_a_total_that_an_equality_defines(monkeypatch):
    model = knapsacks(0, items=14)
    model.addCons((total := model.addVar(lb=None)) == model.getObjective() + 100)
    model.setObjective(total - 93, "maximize")
    with seat_at(model) as seat:
        run_for(20, seat, monkeypatch)
        assert -seat.pool.best_cost() == pytest.approx(optimum_of(knapsacks(0, items=14)))


def test_it_mends_a_start_that_it_could_never_find_and_ends_if_there_is_no_objective():
    rng, model = random.Random(0), quiet_model()
    take = [model.addVar(f"x{item}", vtype="B") for item in range(50)]
    for _ in range(6):
        weights = [rng.randrange(1000) for _ in take]
        model.addCons(quicksum(w * each for w, each in zip(weights, take, strict=True)) == sum(weights[::2]))
    with seat_at(model, [{f"x{item}": float(item % 2 == 0 or item == 7) for item in range(50)}]) as seat:
        LocalSearch({}).run(seat)
        assert seat.pool.best()[1].tolist() == [1, 0] * 25


def test_it_takes_over_a_better_incumbent_at_once(monkeypatch):
    (plain := knapsacks(0, items=200, rows=1)).optimize()
    best, restarts, restart = np.array([plain.getVal(each) for each in plain.data]), [], Walk.restart
    monkeypatch.setattr(Walk, "restart", lambda walk, point, cost: restarts.append(cost) or restart(walk, point, cost))
    with seat_at(knapsacks(0, items=200, rows=1), least_work=1, passes=0) as seat:
        run_for(2, seat, monkeypatch, lambda: seat.submit(best))
    assert restarts[-1] == pytest.approx(7 - plain.getObjVal())


def test_it_stands_aside_if_its_solutions_keep_failing_the_check(monkeypatch):
    monkeypatch.setattr(Checker, "checked", lambda _, values: Checked(values, math.inf, is_as_good=False))
    with seat_at(knapsacks(0, items=200), least_work=1000, passes=0) as seat:
        LocalSearch({}).run(seat)
        assert "stood aside" in seat.pool.notes[seat.slot]
