"""Settings as code for the modelling tools through which people reach SCIP."""

import functools
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from scip_anytime.plan import Plan, Value
from scip_anytime.scip.catalogue import lookup, unfixed
from scip_anytime.scip.setfile import comment

log = logging.getLogger(__name__)

SYMMETRY = "misc/usesymmetry"


def without_helpers(schedule: Plan) -> tuple[Plan, list[str]]:
    """Its solves of the whole model, and a line on the rest, which must not be wrapped."""
    parts = {
        "a warm start": schedule.folders,
        "LNS": any(stage.improve or stage.turns for stage in schedule),
        "further cores": schedule.further_cores,
    }
    lacks = " or ".join(part for part, is_there in parts.items() if is_there)
    file = str(Path(schedule.folders[0]).with_name("schedule.toml")) if schedule.folders else "schedule.toml"
    call = f"scip_anytime.solve(model, {file!r}{f', cores={len(schedule.cores)}' * bool(schedule.further_cores)})"
    notes = [f"This export cannot hold {lacks}. For the whole schedule, call {call}"] if lacks else []
    if schedule.stages[0].turns:  # it gives way when it stalls, which no export can see
        return Plan.plain({**schedule.main.settings, **schedule.opening.settings}), notes
    return Plan(tuple(stage for stage in schedule.stages if stage.is_whole)), notes


def first_lines(notes: list[str]) -> list[str]:
    for note in notes:
        log.warning("%s", note)
    return [f"# {note}" for note in notes]


@dataclass(frozen=True)
class _FrontEnd:
    name: str
    code: str
    """With SETTINGS_HERE for the entries."""
    entry: Callable[[str, Value], str] = lambda name, value: f"{name!r}: {value!r},"
    resets_after_solving: bool = False


_PYOMO = """\
import pyomo.environ as pyo

SETTINGS = {
SETTINGS_HERE}


def solve(model, solver="scip_direct", options=None, **arguments):  # or "scip", for the program
    \"""For example: solve(model, options={"limits/time": 60}, tee=True). scip_direct needs Pyomo 6.10.1.\"""
    return pyo.SolverFactory(solver).solve(model, options={**SETTINGS, **(options or {})}, **arguments)
"""
_PULP = """\
import pulp

SETTINGS = {
SETTINGS_HERE}


def solve(problem, solver=pulp.SCIP_PY, options=(), **arguments):  # or pulp.SCIP_CMD, for the program
    \"""For example: solve(problem, timeLimit=60, msg=False).\"""
    spelled = {True: 1, False: 0} if solver is pulp.SCIP_PY else {}  # it takes no words, and the program no numbers
    ours = [f"{name}={spelled.get(value, value)}" for name, value in SETTINGS.items()]
    return problem.solve(solver(options=[*ours, *options], **arguments))
"""
_ORTOOLS = """\
SETTINGS = [
SETTINGS_HERE]


def solve(solver):  # from pywraplp.Solver.CreateSolver("SCIP")
    if SETTINGS and not solver.SetSolverSpecificParametersAsString("\\n".join(SETTINGS)):
        raise ValueError("the SCIP in this OR-Tools does not take one of the settings")
    return solver.Solve()
"""
_CVXPY = """\
SETTINGS = {
SETTINGS_HERE}


def solve(problem, scip_params=None, **arguments):
    \"""For example: solve(problem, scip_params={"limits/time": 60}, verbose=True).\"""
    return problem.solve(solver="SCIP", scip_params={**SETTINGS, **(scip_params or {})}, **arguments)
"""
_LINOPY = """\
SETTINGS = {
SETTINGS_HERE}


def solve(model, **arguments):
    \"""For example: solve(model, **{"limits/time": 60}).\"""
    return model.solve(solver_name="scip", **{**SETTINGS, **arguments})
"""
_JUMP = """\
using JuMP, SCIP

SETTINGS = Dict{String,Any}(
SETTINGS_HERE)

function solve(model)  # from Model(SCIP.Optimizer)
    for (name, value) in SETTINGS
        set_attribute(model, name, value)
    end
    optimize!(model)
end
"""


def _julia_entry(name: str, value: Value) -> str:
    is_character = lookup(name).type == "char"
    return f'"{name}" => {repr(value) if is_character else json.dumps(value).replace("$", chr(92) + "$")},'


def _write(front_end: _FrontEnd, schedule: Plan, heading: Sequence[str], time_limit: float) -> str:
    schedule, notes = without_helpers(schedule)
    opening, settings = schedule.opening, unfixed(schedule.opening.settings)
    if schedule.handovers:
        notes.append(
            f"{front_end.name} takes one set of settings for a solve, so this is the opening alone. It was tuned for "
            f"the first {opening.seconds:g} s, and may stall later. scip_anytime.solve runs the whole schedule, on a "
            "file or on a model of Pyomo's or PuLP's."
        )
    if settings != opening.settings:
        notes.append(f"{front_end.name} cannot say that a parameter is fixed, which changes the solve.")
    if front_end.resets_after_solving and settings.pop(SYMMETRY, None) is not None:
        notes.append(f"{SYMMETRY} is left out: {front_end.name} resets it during the solve, which SCIP refuses.")
    entries = "".join(f"    {front_end.entry(*each)}\n" for each in sorted(settings.items()))
    return "\n".join([*first_lines(notes), *map(comment, heading), front_end.code.replace("SETTINGS_HERE", entries)])


FRONT_ENDS = {
    format: functools.partial(_write, front_end)
    for format, front_end in {
        "pyomo": _FrontEnd("Pyomo", _PYOMO),
        "pulp": _FrontEnd("PuLP", _PULP),
        "ortools": _FrontEnd("OR-Tools", _ORTOOLS, lambda name, value: f"{lookup(name).line(value)!r},", True),
        "cvxpy": _FrontEnd("CVXPY", _CVXPY),
        "linopy": _FrontEnd("linopy", _LINOPY),
        "jump": _FrontEnd("JuMP", _JUMP, _julia_entry),
    }.items()
}
