"""Settings as code for the modelling tools through which people reach SCIP."""

import functools
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scip_anytime.solvers.scip.parameters.catalogue import lookup
from scip_anytime.solvers.scip.parameters.fix_flags import unfixed
from scip_anytime.solvers.scip.parameters.setfile import comment
from scip_anytime.space.expression import Value
from scip_anytime.space.schedule import Schedule

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _FrontEnd:
    name: str
    code: str
    """With SETTINGS_HERE for the entries."""
    entry: Callable[[str, Value], str] = lambda name, value: f"{name!r}: {value!r},"


_PYOMO = """\
import pyomo.environ as pyo

SETTINGS = {
SETTINGS_HERE}


def solve(model, solver="scip_direct"):  # or "scip", for the program
    return pyo.SolverFactory(solver).solve(model, options=SETTINGS)
"""
_PULP = """\
import pulp

SETTINGS = {
SETTINGS_HERE}


def solve(problem, solver=pulp.SCIP_PY):  # or pulp.SCIP_CMD, for the program
    spelled = {True: 1, False: 0} if solver is pulp.SCIP_PY else {}  # it takes no words, and the program no numbers
    options = [f"{name}={spelled.get(value, value)}" for name, value in SETTINGS.items()]
    return problem.solve(solver(options=options))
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


def solve(problem):
    return problem.solve(solver="SCIP", scip_params=dict(SETTINGS))
"""
_LINOPY = """\
SETTINGS = {
SETTINGS_HERE}


def solve(model):
    return model.solve(solver_name="scip", **SETTINGS)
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


def _write(front_end: _FrontEnd, schedule: Schedule, heading: Sequence[str], time_limit: float) -> str:
    opening, notes = schedule.stages[0], []
    if schedule.handovers:
        notes.append(
            f"{front_end.name} takes one set of settings for a solve, so this is the opening alone. It was tuned for "
            f"the first {opening.seconds:g} s, and may stall later. For the whole schedule, write the model to a file, "
            "and use --format python or scip-batch."
        )
    if unfixed(opening.settings) != opening.settings:
        notes.append(f"{front_end.name} cannot say that a parameter is fixed, which changes the solve.")
    for note in notes:
        log.warning("%s", note)
    entries = "".join(f"    {front_end.entry(*each)}\n" for each in sorted(unfixed(opening.settings).items()))
    return "\n".join([*map(comment, [*heading, *notes]), front_end.code.replace("SETTINGS_HERE", entries)])


FRONT_ENDS = {
    format: functools.partial(_write, front_end)
    for format, front_end in {
        "pyomo": _FrontEnd("Pyomo", _PYOMO),
        "pulp": _FrontEnd("PuLP", _PULP),
        "ortools": _FrontEnd("OR-Tools", _ORTOOLS, lambda name, value: f"{lookup(name).line(value)!r},"),
        "cvxpy": _FrontEnd("CVXPY", _CVXPY),
        "linopy": _FrontEnd("linopy", _LINOPY),
        "jump": _FrontEnd("JuMP", _JUMP, _julia_entry),
    }.items()
}
