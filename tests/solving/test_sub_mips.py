"""A sub-MIP beside the model with the same fixings, for each kind of constraint that SCIP has."""

import random

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, quicksum

from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.solving.mip import Original
from scip_anytime.solving.sub_mip import SubMips, copy_of
from tests.solving.models import depots, knapsacks

CIP = """STATISTICS
  Problem name : kinds
OBJECTIVE
  Sense : maximize
VARIABLES
  [binary] <a>: obj=9, original bounds=[0,1]
  [binary] <b>: obj=7, original bounds=[0,1]
  [binary] <c>: obj=6, original bounds=[0,1]
  [binary] <d>: obj=-2, original bounds=[0,1]
  [integer] <m>: obj=-1, original bounds=[0,4]
  [integer] <n>: obj=-3, original bounds=[0,4]
  [continuous] <x>: obj=1.5, original bounds=[0,5]
  [continuous] <y>: obj=0.5, original bounds=[0,5]
  [continuous] <s>: obj=0, original bounds=[0,+inf]
CONSTRAINTS
  [linear] <room>: +2<a> +3<b> +2<c> +<x> +<y> <= 13;
  {}
END
"""
OPB = "min: -9 x1 -7 x2 -6 x3 +2 x4 ;\n+2 x1 +3 x2 +2 x3 +1 x4 >= 2 ;\n{}\n"
WITH_A_SLACK = "[linear] <row>: +<x> +<y> -<s> <= 2;\n  "
CONSTRAINTS = {
    "and": "[and] <it>: <d> == and(<a>,<b>);",
    "or": "[or] <it>: <d> == or(<a>,<b>);",
    "xor": "[xor] <it>: xor(<a>,<b>,<c>) = 0;",
    "setppc": "[setppc] <it>: +<a> +<b> +<c> <= 1;",
    "logicor": "[logicor] <it>: logicor(<~a>,<d>);",
    "knapsack": "[knapsack] <it>: +3<a> +4<b> +2<~d> <= 6;",
    "negated": "[linear] <it>: +<x> -3<~a> <= 1;",
    "varbound": "[varbound] <it>: <x> -5<d> <= 0;",
    "SOS1": "[SOS1] <it>: <a> (1), <x> (2), <y> (3);",
    "SOS2": "[SOS2] <it>: <a> (1), <x> (2), <y> (3);",
    "cardinality": "[cardinality] <it>: <a> (1), <b> (2), <x> (3), <y> (4) <= 2;",
    "bounddisjunction": "[bounddisjunction] <it>: bounddisjunction(<x> <= 0, <n> >= 2);",
    "cumulative": "[cumulative] <it>: cumulative(<m>[0,4](2)[1], <n>[0,4](3)[1])[0,9) <= 1;",
    "linking": "[linking] <it>: <n> = 0*<d> + 2*<a> + 4*<b>;",
    "nonlinear": "[nonlinear] <it>: <x>*<x> + 9*<a>*<y> <= 16;",
    "conjunction": "[conjunction] <it>: conjunction([linear] <p>: +<x> <= 1, [linear] <q>: +<a> +<b> <= 1);",
    "disjunction": "[disjunction] <it>: disjunction([linear] <p>: +<x> <= 1, [linear] <q>: +<a> +<b> <= 1);",
    "superindicator": "[superindicator] <it>: <a>[B] = 1 -> ( [linear] <p>: +<x> +<y> <= 2 );",
    "indicator": WITH_A_SLACK + "[indicator] <it>: <a> = 1 -> <s> = 0 (<row>);",
    "indicator-at-zero": WITH_A_SLACK + "[indicator] <it>: <d> = 0 -> <s> = 0 (<row>);",
    "indicator-with-negation": WITH_A_SLACK.replace("<y>", "<~c>") + "[indicator] <it>: <a> = 1 -> <s> = 0 (<row>);",
    "pseudoboolean": "+1 x1 x4 +1 x2 x4 >= 1 ;",
}


def mixed(seed):
    rng, model = random.Random(seed), depots(seed, 500) if seed % 2 else knapsacks(seed, items=12)
    counts = [model.addVar(vtype="I", lb=-2, ub=4, obj=rng.randint(-9, 9)) for _ in range(4)]
    model.addCons(quicksum(rng.randint(-3, 3) * each for each in counts) == model.addVar(lb=-1, ub=1))
    if seed % 3 == 0:
        model.addConsSOS1(counts[:2])
    model.addObjoffset(11)
    return model


def read(kind, folder):
    suffix, text = ("opb", OPB) if kind == "pseudoboolean" else ("cip", CIP)
    (file := folder / f"model.{suffix}").write_text(text.format(CONSTRAINTS[kind]))
    (model := quiet_model()).readProblem(str(file))
    return model


def optimum_in(mip, original):
    """As the whole model values the solution. None if there is none, or if the whole model refuses it."""
    if mip is None:
        return None
    mip.model.setHeuristics(SCIP_PARAMSETTING.OFF)  # SCIP's dives can fail on a fixed member of an SOS
    mip.model.optimize()
    return original.native.objective_if_feasible(mip.best_values()) if mip.model.getNSols() else None


def optima_with_fixings(sub_mips, original, model, seed):
    """Of a sub-MIP, and of `model` with the same fixings."""
    rng, plain = np.random.default_rng(seed), Original(model)
    lower, upper = bounds = original.matrix.bounds
    fixed = np.flatnonzero(original.matrix.columns.is_integer & (rng.random(len(lower)) < 0.6))
    lower[fixed] = upper[fixed] = rng.integers(0, 2, len(fixed))
    plain.native.set_bounds(fixed, lower[fixed], upper[fixed])
    return optimum_in(sub_mips.within(bounds), original), optimum_in(plain, original)


@pytest.mark.parametrize("seed", range(24))
def test_a_sub_mip_has_the_optimum_of_the_model_with_its_fixings(seed):
    original = Original(mixed(seed))
    found, expected = optima_with_fixings(SubMips(original), original, mixed(seed), seed)
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("kind", CONSTRAINTS)
def test_one_sub_mip_after_another_keeps_each_kind_of_constraint(kind, tmp_path):
    sub_mips = SubMips(original := Original(read(kind, tmp_path)))
    optimum = optimum_in(Original(read(kind, tmp_path)), original)
    assert optimum is not None and len(original.other_constraints)
    assert optimum_in(copy_of(original), original) == pytest.approx(optimum)
    found, expected = zip(
        *(optima_with_fixings(sub_mips, original, read(kind, tmp_path), seed) for seed in range(6)), strict=True
    )
    assert any(expected) and found == pytest.approx(expected)
