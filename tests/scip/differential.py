"""What SCIP gets from a tool's file must be the model that the tool was given, or a refusal."""

import math
import subprocess
import sys
from collections import Counter
from importlib.metadata import version
from pathlib import Path

from scip_anytime.errors import InputError
from scip_anytime.scip.model_files import read_users_file
from tests.scip import random_models

_IS_PULP_4 = int(version("pulp").split(".")[0]) >= 4


def _form(maximise, constant, columns, rows):
    """`columns` are (cost, low, high, is integer), and rows have their terms by cost. Writers differ in the rest."""
    sides = {
        (tuple(sorted((cost, round(sign * weight, 9)) for cost, weight in terms if weight)), sign * side)
        for terms, low, high in rows
        for sign, side in ((-1, low), (1, high))
        if abs(side) < 1e20 and (any(weight for _, weight in terms) or sign * side < 0)
    }
    used = {cost for terms, _ in sides for cost, _ in terms}
    bounds = [
        (c, max(low, -1e20), min(high, 1e20), is_integer) for c, low, high, is_integer in columns if c or c in used
    ]
    return bool(maximise), round(constant, 9), sorted(bounds), sides


def as_given(model, has_constant):
    columns = [(each.cost, each.low, each.high, each.is_integer) for each in model.variables]
    rows = [([(each[0], w) for each, w in zip(columns, ws, strict=True)], low, high) for ws, low, high in model.rows]
    return _form(model.maximise, model.constant * has_constant, columns, rows)


def as_read(model):
    """Tools write a constant as a variable that is fixed at 1, or held there by a row."""
    ones = [each for each in model.getVars() if each.name in ("ONE_VAR_CONSTANT", "Constant", "__dummy")]
    own = [each for each in model.getVars() if each.name not in {one.name for one in ones}]
    costs = {each.name: each.getObj() for each in own}
    columns = [(v.getObj(), v.getLbOriginal(), v.getUbOriginal(), v.vtype() != "CONTINUOUS") for v in own]
    entries = ((model.getValsLinear(row), model.getLhs(row), model.getRhs(row)) for row in model.getConss())
    rows = [
        ([(costs[n], w) for n, w in terms.items()], *sides) for terms, *sides in entries if terms.keys() <= costs.keys()
    ]
    constant = model.getObjoffset() + math.fsum(each.getObj() for each in ones)
    return _form(model.getObjectiveSense() == "maximize", constant, columns, rows)


def compare(tool, folder, seeds):
    """How many files were read rightly and refused, and the names of those that were misread."""
    command = [sys.executable, random_models.__file__, tool, folder, str(seeds.start), str(seeds.stop)]
    subprocess.run(command, check=True, capture_output=True)
    tally, misread = Counter(), []
    for file in sorted(Path(folder).iterdir()):
        try:
            model = read_users_file(file, {}, remarks=False)
        except InputError:
            tally["refused"] += 1
            continue
        given = random_models.random_model(int(file.stem))
        if tool == "pulp" and _IS_PULP_4 and file.suffix == ".mps" and given.maximise and not given.constant:
            given.maximise = False  # without OBJSENSE, it writes the minimisation of the negative
            for each in given.variables:
                each.cost = -each.cost
        is_right = as_read(model) == as_given(given, has_constant=tool != "pulp")
        tally["read" if is_right else "misread"] += 1
        misread += [file.name] * (not is_right)
    return tally, misread
