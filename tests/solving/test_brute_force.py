"""Random small models, with each kind of constraint on which SCIP has been wrong, against trying every assignment."""

import itertools
import os
import random

import numpy as np
import pytest
from pyscipopt import quicksum

import scip_anytime
from scip_anytime.scip.catalogue import quiet_model

SEEDS = range(int(os.environ.get("BRUTE_FORCE_SEEDS", "8")))
BINARIES, AMOUNTS, MOST = 10, 3, 6
ASSIGNMENTS = np.array(list(itertools.product((0, 1), repeat=BINARIES)))


def built(kind, seed):
    """A knapsack over binaries and amounts, and its optimum. Where the amounts may be non-zero, it fills greedily."""
    rng, model = random.Random(f"{kind}{seed}"), quiet_model()
    gains, weights = ([rng.randint(low, 25) for _ in range(BINARIES)] for low in (-12, 1))
    rates, room = sorted((rng.uniform(0.3, 3) for _ in range(AMOUNTS)), reverse=True), sum(weights) // 2
    xs = [model.addVar(f"x{at}", "B", obj=gain) for at, gain in enumerate(gains)]
    ys = [model.addVar(f"y{at}", ub=None if kind == "big M" else MOST, obj=rate) for at, rate in enumerate(rates)]
    model.addCons(quicksum(w * x for w, x in zip(weights, xs, strict=True)) + quicksum(ys) <= room)
    model.setMaximize()
    groups = [rng.sample(range(BINARIES), rng.randint(2, 5)) for _ in range(3)]
    # For each assignment and each set of amounts that are in use: whether the kind's constraints hold.
    x, used = ASSIGNMENTS[:, None, :], np.array(list(itertools.product((0, 1), repeat=AMOUNTS)))[None]
    holds = np.ones((len(ASSIGNMENTS), 2**AMOUNTS), bool)
    for at, group in enumerate(groups):
        members, count, side = [xs[each] for each in group], x[..., group].sum(axis=2), rng.randint(0, 1)
        if kind == "big M":
            model.addCons(ys[at] <= rng.choice([1e7, 1e8]) * members[0])
            holds &= used[..., at] <= x[..., group[0]]
        elif kind == "xor":
            model.addConsXor(members, bool(side))
            holds &= count % 2 == side
        elif kind == "cardinality":
            model.addConsCardinality([*members, ys[at]], 1 + side)
            holds &= count + used[..., at] <= 1 + side
        elif kind == "SOS":
            model.addConsSOS1([*members, ys[at]])
            holds &= count + used[..., at] <= 1
        else:
            model.addConsIndicator(ys[at] <= 0, members[0], activeone=bool(side))
            holds &= (used[..., at] == 0) | (x[..., group[0]] != side)
    left, value = room - x @ weights + 0 * used[..., 0], x @ gains + 0.0 * used[..., 0]
    holds &= left >= 0
    for at, rate in enumerate(rates):
        amount = used[..., at] * np.minimum(left, room if kind == "big M" else MOST)
        left, value = left - amount, value + rate * amount
    return model, value[holds].max() if holds.any() else None


@pytest.mark.parametrize(("config", "cores"), [("anytime", 1), ("anytime", 2), ("default", 1)])
@pytest.mark.parametrize("kind", ["big M", "xor", "cardinality", "SOS", "indicator"])
def test_the_optimum_is_the_true_one(kind, config, cores):
    for seed in SEEDS:
        (model, optimum), told = built(kind, seed), []
        scip_anytime.solve(model, config, cores=cores, on_solution=told.append)
        assert model.getStatus() == ("infeasible" if optimum is None else "optimal"), seed
        if optimum is not None:
            assert [model.getObjVal(), told[-1].objective] == pytest.approx([optimum] * 2, abs=1e-3), seed
            assert all(each.values[f"x{at}"] in (0, 1) for each in told for at in range(BINARIES))
