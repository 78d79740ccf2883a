"""The facts that a store holds beside its runs, and the check that nothing unlike is mixed with them."""

import dataclasses
import importlib.metadata
import os
import platform
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scip_anytime import __version__
from scip_anytime.errors import InputError
from scip_anytime.runs.store import Store
from scip_anytime.runs.target import Instance
from scip_anytime.scoring.claims import Known
from scip_anytime.scoring.outcome import Sense
from scip_anytime.space.space import Space
from scip_anytime.space.toml_format import read_toml, write_toml
from scip_anytime.workflow.instances import listing
from scip_anytime.workflow.solvers import Solver

_RESULTS = ("best.set", "best.json", "profiles.csv", "scores.csv", "summary.json", "report.html", "best-known.solu")


def run_setup(solver: Solver, time_limit: float, memory_limit: float | None, sense: Sense | None) -> dict[str, Any]:
    """What two runs must share to be compared."""
    return {
        "solver": solver.target.version(),
        "time limit": time_limit,
        "memory limit": memory_limit,
        "sense": None if solver.is_scip else sense or "min",
        **solver.target.details(),
    }


def instance_records(instances: Sequence[Instance], known: Mapping[str, Known]) -> dict[str, Any]:
    return {
        i.key: {"name": i.name, "sense": i.sense, "known": dataclasses.asdict(known[i.key]), "constant": i.constant}
        | {"path": str(i.source)}
        for i in instances
    }


def space_record(space: Space) -> dict[str, Any]:
    return {"toml": write_toml(space), "implied": space.implied}


def stored_space(facts: Mapping[str, Any], store: Store) -> Space:
    return read_toml(facts["space"]["toml"], store.path, outside=facts["space"]["implied"])


def provenance(solver_version: str | None, is_scip: bool) -> dict[str, Any]:
    """What it takes to repeat the work."""
    versions = {"scip-anytime": __version__, "python": platform.python_version()}
    versions["moocore"] = importlib.metadata.version("moocore")
    if solver_version and is_scip:
        versions |= {"scip": solver_version.removeprefix("SCIP "), "pyscipopt": importlib.metadata.version("pyscipopt")}
    program = Path(sys.argv[0])
    program_name = "scip-anytime" if "scip_anytime" in program.parts[-2:] else program.name
    return {
        "versions": versions,
        "command": os.fsencode(shlex.join([program_name, *sys.argv[1:]])).decode(errors="replace"),
        "machine": f"{_processor()}, {os.cpu_count()} cores, {platform.system()}",
    }


def _processor() -> str:
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine())


def check_same_work(store: Store, kind: str, setup: Mapping[str, Any], **instance_sets: Mapping[str, Any]) -> None:
    """Raise InputError, saying what differs, unless the store is new or holds the same work."""
    facts = store.facts()
    if not facts:
        if strangers := [name for name in _RESULTS if (store.folder / name).exists()]:
            raise InputError(f"holds {strangers[0]}, but no stored runs. Move it, or use another --out", store.folder)
        return
    if facts["kind"] != kind:
        raise InputError(f"holds the output of {facts['kind']}, not of {kind}. Use another --out", store.folder)
    differences = [
        f"the {name} differ{'s' * (not name.endswith('s'))}"
        if name in ("space", "base settings", "held defaults", "function's code", "program's content")
        else f"the {name} was {_shown(stored)} and is now {_shown(value)}"
        for name, value in setup.items()
        if (stored := facts["setup"].get(name, value)) != value  # an older release recorded less
    ]
    for role, instances in instance_sets.items():
        stored = facts[role]
        gone = [record["name"] for key, record in stored.items() if key not in instances]
        new = [record["name"] for key, record in instances.items() if key not in stored]
        for what, names in (
            ("have other contents", [name for name in new if name in gone]),
            ("are new", [name for name in new if name not in gone]),
            ("are missing", [name for name in gone if name not in new]),
        ):
            if names:
                differences.append(f"these {role.replace('_', ' ')} {what}: {listing(names, 4)}")
    if differences:
        cause = f"holds runs that cannot be mixed with these: {'; '.join(differences)}. Use another --out"
        raise InputError(cause, store.folder)


def _shown(value: object) -> str:
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def how_to_resume(folder: Path) -> str:
    return f"Every finished run is stored: to resume, repeat the command with --out {shlex.quote(str(folder))}"
