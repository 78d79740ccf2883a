"""Settings as code for the modelling tools through which people reach SCIP."""

import functools
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from scip_anytime.plan import LNS, LOCAL_SEARCH, Plan, Settings, Value
from scip_anytime.scip.catalogue import lookup, unfixed
from scip_anytime.scip.setfile import comment

log = logging.getLogger(__name__)

_SYMMETRY = "misc/usesymmetry"


def one_search_of(plan: Plan) -> tuple[Settings, list[str]]:
    """The settings that plain SCIP can take from it, and a line on the rest, which must not be wrapped."""
    if not plan.is_schedule:
        return plan.settings, []
    parts = {"a warm start": plan.folders, "LNS": plan.first(LNS), "local search": plan.first(LOCAL_SEARCH)}
    lacks = [part for part, is_there in (parts | {"further cores": plan.cores[1:]}).items() if is_there]
    file = str(Path(plan.folders[0]).with_name("schedule.toml")) if plan.folders else "schedule.toml"
    cores = f", cores={len(plan.cores)}" if len(plan.cores) > 1 else ""
    note = f"This export cannot hold {' or '.join(lacks or ['several searches'])}. For the whole schedule, call"
    return {**plan.settings, **plan.opening.settings}, [f"{note} scip_anytime.solve(model, {file!r}{cores})"]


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
    given, notes = one_search_of(schedule)
    if (settings := unfixed(given)) != given:
        notes.append(f"{front_end.name} cannot say that a parameter is fixed, which changes the solve.")
    if front_end.resets_after_solving and settings.pop(_SYMMETRY, None) is not None:
        notes.append(f"{_SYMMETRY} is left out: {front_end.name} resets it during the solve, which SCIP refuses.")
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
