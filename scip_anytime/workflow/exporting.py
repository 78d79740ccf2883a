"""`export` and `space`: tuned settings and spaces in the formats that other programs read."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from scip_anytime.errors import InputError
from scip_anytime.runs.store import Store
from scip_anytime.scip.fixing import unfixed
from scip_anytime.scip.setfile import write_python, write_settings
from scip_anytime.space.expression import Value
from scip_anytime.space.irace_format import write_irace, write_irace_3, write_irace_forbidden
from scip_anytime.space.parameter import Settings
from scip_anytime.space.pcs_format import write_pcs
from scip_anytime.space.space import Space
from scip_anytime.space.table_format import write_json, write_table
from scip_anytime.space.toml_format import write_toml
from scip_anytime.textfiles import StrPath, write_atomically
from scip_anytime.workflow.arguments import check_choice
from scip_anytime.workflow.records import stored_space
from scip_anytime.workflow.solvers import is_meant_for_scip, read_space

log = logging.getLogger(__name__)

_SPACE_WRITERS: dict[str, Callable[[Space], str]] = {
    "table": write_table,
    "json": write_json,
    "toml": write_toml,
    "irace": write_irace,
    "irace-3": write_irace_3,
    "irace-forbidden": write_irace_forbidden,
    "pcs": write_pcs,
}


def describe_space(space: StrPath = "anytime", *, format: str = "table") -> str:
    """A built-in space or a space file, as text in `format`. A file with SCIP's names is checked against SCIP."""
    check_choice("format", format, _SPACE_WRITERS)
    return _SPACE_WRITERS[format](read_space(space, is_meant_for_scip(space)))


def export(folder: StrPath, *, rank: int = 1, format: str | None = None, output: StrPath | None = None) -> str:
    """The `rank`-th best settings of a `tune` folder as `set`, `json` or `python`. Also written to `output`."""
    with Store(Path(folder)) as store:
        facts = store.facts()
        settings = _elite(store, facts, rank)
    format = format or ("set" if facts["is_scip"] else "json")
    check_choice("format", format, ("set", "json", "python") if facts["is_scip"] else ("json",))
    ending = facts.get("ending", {})
    is_tested = rank == 1 and ending.get("winner") == facts["elites"][0]
    text = _text(
        settings, format, ending["heading"] if is_tested else [f"Elite {rank}, not tested against the defaults."]
    )
    if output is not None:
        write_atomically(Path(output), text)
    return text


def elite_settings(folder: Path) -> dict[str, Value]:
    with Store(folder) as store:
        return _elite(store, store.facts(), rank=1)


def _elite(store: Store, facts: Mapping[str, Any], rank: int) -> dict[str, Value]:
    if "elites" not in facts:
        raise InputError("holds no tuned settings: it is not the output of tune", store.folder)
    ending = facts.get("ending", {})
    configurations = store.configurations()
    # A winner that failed in the test gives way to the defaults, for the test may not choose among the others.
    failed = ending["winner"] if ending.get("failed") else None
    elites = [{} if number == failed else dict(configurations[number].settings) for number in facts["elites"]]
    if not 1 <= rank <= len(elites):
        raise InputError(f"has {len(elites)} elites, so --rank must be from 1 to {len(elites)}", store.folder)
    return _whole(elites[rank - 1], facts, store)


def _whole(changes: Settings, facts: Mapping[str, Any], store: Store) -> dict[str, Value]:
    """With the base settings; for an outside solver, whose own defaults we do not know, with every value."""
    settings = {**changes, **facts["setup"]["base settings"]}
    return settings if facts["is_scip"] else stored_space(facts, store).active_values(settings)


def _text(settings: Settings, format: str, heading: Sequence[str]) -> str:
    if format == "json":
        if (plain := unfixed(settings)) != settings:
            log.warning("JSON cannot say that a parameter is fixed, which changes the solve. The .set file can.")
        return json.dumps(plain, indent=2) + "\n"
    return (write_settings if format == "set" else write_python)(settings, heading)


def best_file(store: Store) -> Path:
    return store.folder / ("best.set" if store.facts()["is_scip"] else "best.json")


def write_best(store: Store, changes: Settings, heading: Sequence[str]) -> None:
    file = best_file(store)
    write_atomically(file, _text(_whole(changes, store.facts(), store), file.suffix[1:], heading))


def write_baseline(store: Store) -> str | Path:
    """The configuration that the winner is tested against, as `evaluate` takes it."""
    facts = store.facts()
    if not facts["setup"]["base settings"]:
        return "default"
    file = best_file(store).with_stem("baseline")
    write_atomically(file, _text(_whole({}, facts, store), file.suffix[1:], ["The base settings alone."]))
    return file
