"""Which plug-ins acted in a run, and where its time went, from SCIP's statistics."""

import json
from pathlib import Path
from typing import Any

from pyscipopt import Model

from scip_anytime.errors import Error
from scip_anytime.scoring.outcome import Notes
from scip_anytime.scratch import scratch_folder
from scip_anytime.solve.plugins import NAME

_REDUCTIONS = ("fixed_vars", "aggregated_vars", "changed_bounds", "deleted_constraints", "changed_coefficients")
# For each table: the family of its plug-ins' parameters, and the fields that count calls, successes and seconds.
_TABLES = {
    "heuristics": ("heuristics", ("calls",), ("best_solutions_found",), ("time",)),
    "separator": ("separating", ("calls",), ("cuts_applied", "domreds_found"), ("exec_time",)),
    "propagator": ("propagating", ("calls",), ("domreds_found", "cutoffs"), ("propagation_time", "presolve_time")),
    "branchrules": ("branching", ("nlpcalls", "nexterncalls", "npscalls"), ("ncutoffs", "ndomreds"), ("time",)),
    "constraint": ("constraints", ("max_active_constraints",), ("domain_reductions", "cutoffs", "cuts_applied"), ()),
    "constiming": ("constraints", (), (), ("separation_time", "propagation_time")),
    "presolver": ("presolving", ("calls",), _REDUCTIONS, ("exec_time",)),
}
_NOTICEABLE = 0.001  # seconds
# Strong branching and dives solve LPs too, but those are in their plug-ins' times.
_OWN_LPS = ("primal_lp", "dual_lp", "barrier_lp", "lex_dual_lp")


def statistics_of(model: Model) -> Notes:
    try:
        with scratch_folder() as folder:
            model.writeStatisticsJson(str(file := Path(folder, "statistics.json")))
            tables = json.loads(file.read_text(errors="replace"), strict=False)
    except (OSError, ValueError, Error):
        return {}  # a full disk is no fault of the settings
    return {"activity": _activity(tables), "phases": _phases(tables)}


def _rows(tables: dict[str, Any], table: str) -> list[tuple[str, dict[str, Any]]]:
    return list(tables.get(table, {}).get("plugins", {}).items())


def _sum(tables: dict[str, Any], table: str, field: str) -> float:
    return float(sum(row.get(field, 0) for _, row in _rows(tables, table)))


def _activity(tables: dict[str, Any]) -> dict[str, list[float]]:
    activity: dict[str, list[float]] = {}
    for table, (family, *fields) in _TABLES.items():
        for name, row in _rows(tables, table):
            # Propagators and constraint handlers presolve too, and that is among their own parameters.
            homes = (f"{each}/{name}" for each in ("propagating", "constraints") if family == "presolving")
            home = next(filter(activity.__contains__, homes), "")
            use = activity.setdefault(home or f"{family}/{name}", [0, 0, 0])
            # Among the presolvers, a propagator's calls and time are those of its propagating once more.
            for place, names in enumerate(((), _REDUCTIONS, ()) if home.startswith("propagating") else fields):
                use[place] = round(use[place] + sum(row.get(each, 0) for each in names), 4)
    is_ours = (f"/{NAME}", "/cut_pool")
    # SCIP counts no call of a plug-in that only presolves, such as probing, so its time must show that it ran.
    acting = {plugin: use for plugin, use in activity.items() if use[0] or use[1] or use[2] >= _NOTICEABLE}
    return {plugin: use for plugin, use in acting.items() if not plugin.endswith(is_ours)}


def _phases(tables: dict[str, Any]) -> dict[str, float]:
    waiting = dict(_rows(tables, "heuristics")).get(NAME, {}).get("time", 0.0)
    phases = {
        "scouts": waiting,
        "presolving": max(tables["timing"].get("presolving_time", 0) - waiting, 0),
        "LP": sum(tables.get("lp", {}).get(kind, {}).get("time", 0) for kind in _OWN_LPS),
        "cuts": _sum(tables, "separator", "exec_time")
        + _sum(tables, "cutsel", "exec_time")
        + _sum(tables, "constiming", "separation_time"),
        "heuristics": _sum(tables, "heuristics", "time") - waiting,
        "branching": _sum(tables, "branchrules", "time"),
        "propagation": _sum(tables, "propagator", "propagation_time") + _sum(tables, "constiming", "propagation_time"),
    }
    phases["other"] = max(tables["timing"].get("solving_time", 0) - sum(phases.values()), 0)
    return {name: round(seconds, 4) for name, seconds in phases.items() if seconds > 0}
