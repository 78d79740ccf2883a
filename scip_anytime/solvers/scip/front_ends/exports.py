"""Settings and schedules as code, for PySCIPOpt and for SCIP's shell."""

import json
import logging
import math
from collections.abc import Callable, Iterator, Sequence

from scip_anytime.solvers.scip.front_ends.tool_exports import FRONT_ENDS
from scip_anytime.solvers.scip.parameters.catalogue import lookup
from scip_anytime.solvers.scip.parameters.fix_flags import fixed_values, fixing_lines, unfixed
from scip_anytime.solvers.scip.parameters.setfile import comment
from scip_anytime.space.parameter import Settings, spell
from scip_anytime.space.schedule import Schedule

log = logging.getLogger(__name__)

_SOLVE = """\
def solve(model, time_limit={time_limit:g}):
    \"""Call this in place of model.optimize(). The parameters that you have set hold in every stage.\"""
    defaults, start = Model().getParams(), time.monotonic()
    for settings, seconds in STAGES:
        settings = {{name: value for name, value in settings.items() if model.getParam(name) == defaults[name]}}
        model.freeTransform()  # a new solve, which keeps the best solutions
        model.setParams(settings)
        left = max(time_limit - (time.monotonic() - start), 0)
        model.setParam("limits/time", min(seconds or left, left))
        model.optimize()
        model.setParams({{name: defaults[name] for name in settings}})
        if model.getStatus() != "timelimit" or not seconds or seconds >= left:
            break
    return model
"""


def write_json(schedule: Schedule, heading: Sequence[str], time_limit: float) -> str:
    if (plain := unfixed(schedule.as_settings())) != schedule.as_settings():
        log.warning("JSON cannot say that a parameter is fixed, which changes the solve. The .set file can.")
    return json.dumps(plain, indent=2) + "\n"


def write_python(schedule: Schedule, heading: Sequence[str], time_limit: float) -> str:
    first, *later = schedule.stages
    lines = list(map(comment, heading))
    # Those that are fixed in the last stage are the user's own, and so are fixed in all.
    fixing = fixing_lines(schedule.stages[-1].settings)
    imports = ["import tempfile"] * bool(fixing) + ["import time"] * bool(later)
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


def write_batch(schedule: Schedule, heading: Sequence[str], time_limit: float) -> str:
    """The shell has no comments, so there is no heading."""
    lines, left = [], time_limit
    earlier: Settings = {}
    for number, stage in enumerate(schedule.stages):
        lines += ["change freetransproblem"] * bool(number)
        lines += [f"fix {_menu(name)} FALSE" for name in fixed_values(earlier)]
        lines += _shell_commands({name: lookup(name).default for name in unfixed(earlier)} | dict(stage.settings))
        seconds, earlier = min(stage.seconds or math.inf, left), stage.settings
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


EXPORTS: dict[str, Callable[[Schedule, Sequence[str], float], str]] = {
    "json": write_json,
    "python": write_python,
    "scip-batch": write_batch,
    **FRONT_ENDS,
}
