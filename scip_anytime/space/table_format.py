"""A space for people to read, and for programs."""

import json

from scip_anytime.space.parameter import Parameter, spell
from scip_anytime.space.space import Space


def write_json(space: Space) -> str:
    """One parameter a line, so that a change to SCIP makes a small difference."""
    return "[\n" + ",\n".join(json.dumps(parameter.as_dict()) for parameter in space) + "\n]\n"


def write_table(space: Space) -> str:
    rows = [("name", "default", "domain", "counts if")]
    rows += [(p.name, spell(p.default), _domain(p), p.condition.text() if p.condition else "") for p in space]
    widths = [min(max(len(row[column]) for row in rows), 48) for column in range(4)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    totals = (
        f"{len(space)} parameters, {len(space.ordered)} ordered pairs, {len(space.forbidden)} forbidden combinations"
    )
    return "\n".join([*lines, "", totals, ""])


def _domain(parameter: Parameter) -> str:
    scale = [f"{parameter.low:g} to {parameter.high:g}{' (log)' * parameter.log}"] if parameter.is_number else []
    return ", ".join([*map(spell, parameter.values), *scale])
