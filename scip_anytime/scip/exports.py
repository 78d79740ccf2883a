"""Settings as code, for PySCIPOpt and for SCIP's shell."""

import json
import logging
from collections.abc import Callable, Iterator, Sequence

from scip_anytime.plan import Plan, Settings
from scip_anytime.scip.catalogue import fixed_values, fixing_lines, lookup, unfixed
from scip_anytime.scip.setfile import comment
from scip_anytime.scip.tool_exports import FRONT_ENDS, first_lines, one_search_of
from scip_anytime.space.parameter import spell

log = logging.getLogger(__name__)


def write_json(schedule: Plan, heading: Sequence[str], time_limit: float) -> str:
    if (plain := unfixed(schedule.flat())) != schedule.flat():
        log.warning("JSON cannot say that a parameter is fixed, which changes the solve. The .set file can.")
    return json.dumps(plain, indent=2) + "\n"


def write_python(plan: Plan, heading: Sequence[str], time_limit: float) -> str:
    settings, notes = one_search_of(plan)
    lines = [*first_lines(notes), *map(comment, heading)]
    if fixing := fixing_lines(settings):
        lines += ["import tempfile", ""]
    lines += ["from pyscipopt import Model", "", "SETTINGS = {", *dictionary_lines(settings), "}", ""]
    lines += ["model = Model()", "model.setParams(SETTINGS)"]
    if fixing:
        lines += [
            "",
            "# A parameter can be fixed only through a file.",
            'with tempfile.NamedTemporaryFile("w") as file:',
        ]
        lines += [f"    print({fixing!r}, file=file, flush=True)", "    model.readParams(file.name)"]
    return "\n".join([*lines, ""])


def dictionary_lines(settings: Settings) -> list[str]:
    return [f"    {name!r}: {value!r}," for name, value in sorted(unfixed(settings).items())]


def write_batch(plan: Plan, heading: Sequence[str], time_limit: float) -> str:
    settings, notes = one_search_of(plan)
    lines = [*first_lines(notes), *map(comment, heading), *_shell_commands(settings)]
    return "\n".join([*lines, f"set limits time {min(time_limit, 1e20):g}", "optimize", "display solution", "quit", ""])


def _shell_commands(settings: Settings) -> Iterator[str]:
    yield from (f"set {_menu(name)} {spell(value)}" for name, value in sorted(unfixed(settings).items()))
    yield from (f"fix {_menu(name)} TRUE" for name in fixed_values(settings))


def _menu(name: str) -> str:
    *folders, leaf = name.split("/")
    return " ".join([*folders, *(["advanced"] if lookup(name).is_advanced else []), leaf])


EXPORTS: dict[str, Callable[[Plan, Sequence[str], float], str]] = {
    "json": write_json,
    "python": write_python,
    "scip-batch": write_batch,
    **FRONT_ENDS,
}
