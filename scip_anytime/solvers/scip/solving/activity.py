"""Which plug-ins acted in a run, from SCIP's statistics."""

import functools

from scip_anytime.solvers.scip.parameters.catalogue import catalogue

_NAME_WIDTH = 17  # the tables cut longer names
# For each table: the prefix of its plug-ins' parameters, the column that counts calls, and those that count successes.
_TABLES = {
    "Primal Heuristics": ("heuristics", "Calls", ("Best",)),
    "Separators": ("separating", "Calls", ("Applied", "DomReds")),
    "Presolvers": ("presolving", "Calls", ("FixedVars", "AggrVars", "ChgBounds", "DelCons", "ChgCoefs")),
    "Propagators": ("propagating", "#Propagate", ("DomReds", "Cutoffs")),
    "Constraints": ("constraints", "MaxNumber", ("DomReds", "Cutoffs")),
}


@functools.cache
def plugin_prefixes() -> dict[tuple[str, str], str]:
    """The prefix of each plug-in's parameters, by its family and its name in the tables."""
    paths = (name.split("/") for name in catalogue())
    return {(path[0], path[1][:_NAME_WIDTH]): "/".join(path[:2]) for path in paths if len(path) > 2}


def read_activity(statistics: str) -> dict[str, list[float]]:
    """[calls, successes, seconds] for each plug-in that was called, by the prefix of its parameters."""
    activity: dict[str, list[float]] = {}
    called = 0.0
    table: tuple[str, str, tuple[str, ...]] | None = None
    columns: list[str] = []
    for line in statistics.splitlines():
        label, _, cells = line.partition(":")
        if not line.startswith(" "):
            table, columns = _TABLES.get(label.strip()), cells.split()
        elif table:
            family, calls, successes = table
            row = {column: _number(cell) for column, cell in zip(columns, cells.split(), strict=False)}
            # A separator that is listed under another is called with it.
            called = called if label.strip().startswith(">") else row.get(calls, 0)
            # A propagator also presolves, and is then listed among the presolvers.
            names = ((family, name := label.strip(" >")), ("propagating" * (family == "presolving"), name))
            if called and (prefix := next(filter(None, map(plugin_prefixes().get, names)), None)):
                use = (int(called), int(sum(row.get(column, 0) for column in successes)), row.get("ExecTime", 0))
                activity[prefix] = [sum(pair) for pair in zip(activity.get(prefix, (0, 0, 0)), use, strict=True)]
    return activity


def _number(cell: str) -> float:
    try:
        return float(cell.rstrip("+"))
    except ValueError:
        return 0
