"""Settings and schedules as code, for PySCIPOpt and for SCIP's shell."""

import json
import logging
import math
from collections.abc import Callable, Iterator, Sequence

from scip_anytime.plan import Plan, Settings
from scip_anytime.scip.catalogue import fixed_values, fixing_lines, lookup, unfixed
from scip_anytime.scip.setfile import comment
from scip_anytime.scip.tool_exports import FRONT_ENDS, SYMMETRY, first_lines, without_helpers
from scip_anytime.space.parameter import spell

log = logging.getLogger(__name__)

_SOLVE = """\
def solve(model, time_limit=None):
    \"""Call this in place of model.optimize(). All that you have set on the model holds, its limits/time too.

    The earlier stages solve copies without your plug-ins, and only if all constraints are linear. The model checks
    their solutions. It cannot take over their proofs, and your event handlers see only its own solutions.
    \"""
    defaults, own_limit, start = Model().getParams(), model.getParam("limits/time"), time.monotonic()
    time_limit = time_limit or (own_limit if own_limit < 1e20 else {time_limit:g})

    def prepare(solver, settings, seconds):
        solver.setParams({{name: value for name, value in settings.items() if model.getParam(name) == defaults[name]}})
        solver.setParam("limits/time", max(min(seconds, time_limit - (time.monotonic() - start)), 0))

    def hand_over(values, solver):
        solution = solver.createSol()
        for variable, value in zip(solver.getVars(), values):
            solution[variable] = value
        solver.addSol(solution)

    best = None
    for settings, seconds in STAGES[:-1] if all(each.isLinear() for each in model.getConss()) else []:
        copy = Model()
        copy.hideOutput()
        with tempfile.NamedTemporaryFile(suffix=".cip") as file:  # SCIP's own copying crashes on some plug-ins
            model.writeProblem(file.name, genericnames=True, verbose=False)
            copy.readProblem(file.name)
        prepare(copy, settings, seconds)
        if best:
            hand_over(best, copy)
        copy.optimize()
        if copy.getNSols():
            best = [copy.getVal(variable) for variable in copy.getVars()]
        if copy.getStatus() != "timelimit":
            break
    if best:
        hand_over(best, model)
    prepare(model, STAGES[-1][0], time_limit)
    model.optimize()
    model.setParam("limits/time", own_limit)
    return model
"""
_BATCH_LIMITS = (
    "The shell cannot skip a stage, so after a proof in one the next solves again, from the optimum. Nor can it turn "
    f"{SYMMETRY} on again, so only the last stage sets that."
)


def write_json(schedule: Plan, heading: Sequence[str], time_limit: float) -> str:
    if (plain := unfixed(schedule.flat())) != schedule.flat():
        log.warning("JSON cannot say that a parameter is fixed, which changes the solve. The .set file can.")
    return json.dumps(plain, indent=2) + "\n"


def write_python(schedule: Plan, heading: Sequence[str], time_limit: float) -> str:
    schedule, notes = without_helpers(schedule)
    first, *later = schedule.stages
    lines = [*first_lines(notes), *map(comment, heading)]
    # Those that are fixed in the last stage are the user's own, and so are fixed in all.
    fixing = fixing_lines(schedule.main.settings)
    imports = ["import tempfile"] * bool(fixing or later) + ["import time"] * bool(later)
    lines += [*imports, *[""] * bool(imports), "from pyscipopt import Model", ""]
    if later:
        lines.append("STAGES = [  # the settings, and the seconds")
        for stage in schedule.stages:
            lines += ["    ({", *dictionary_lines(stage.settings, indent=8), f"    }}, {stage.seconds}),"]
        lines += ["]", "", "", _SOLVE.format(time_limit=min(time_limit, 1e20)), "", "model = Model()"]
    else:
        lines += [
            "SETTINGS = {",
            *dictionary_lines(first.settings),
            "}",
            "",
            "model = Model()",
            "model.setParams(SETTINGS)",
        ]
    if fixing:
        lines += [
            "",
            "# A parameter can be fixed only through a file.",
            'with tempfile.NamedTemporaryFile("w") as file:',
        ]
        lines += [f"    print({fixing!r}, file=file, flush=True)", "    model.readParams(file.name)"]
    return "\n".join([*lines, *["# Build or read your model, and then: solve(model)"] * bool(later), ""])


def dictionary_lines(settings: Settings, indent: int = 4) -> list[str]:
    return [f"{' ' * indent}{name!r}: {value!r}," for name, value in sorted(unfixed(settings).items())]


def write_batch(schedule: Plan, heading: Sequence[str], time_limit: float) -> str:
    schedule, notes = without_helpers(schedule)
    lines = [*first_lines(notes), *map(comment, [*heading, *[_BATCH_LIMITS] * bool(schedule.handovers)])]
    left = time_limit
    earlier: Settings = {}
    for number, stage in enumerate(schedule.stages):
        lines += ["change freetransproblem"] * bool(number)
        lines += [f"fix {_menu(name)} FALSE" for name in fixed_values(earlier)]
        settings = {name: v for name, v in stage.settings.items() if name != SYMMETRY or not stage.seconds}
        lines += _shell_commands({name: lookup(name).default for name in unfixed(earlier)} | settings)
        seconds, earlier = min(stage.seconds or math.inf, left), settings
        lines += [f"set limits time {min(seconds, 1e20):g}", "optimize"]
        if (left := left - seconds) <= 0:
            break
    return "\n".join([*lines, "display solution", "quit", ""])


def _shell_commands(settings: Settings) -> Iterator[str]:
    yield from (f"set {_menu(name)} {spell(value)}" for name, value in sorted(unfixed(settings).items()))
    yield from (f"fix {_menu(name)} TRUE" for name in fixed_values(settings))


def _menu(name: str) -> str:
    *folders, leaf = name.split("/")
    return " ".join([*folders, *["advanced"] * lookup(name).is_advanced, leaf])


EXPORTS: dict[str, Callable[[Plan, Sequence[str], float], str]] = {
    "json": write_json,
    "python": write_python,
    "scip-batch": write_batch,
    **FRONT_ENDS,
}
