"""How a parameter varies over the iterations of a run."""

from collections.abc import Mapping
from typing import Any


def value_at(iteration: int, name: str, params: Mapping[str, Any]) -> float:
    """The value of `m`, `beta`, `rho` or `q0` in an iteration, counted from 0."""
    strategy = params[f"{name}_var"]
    if strategy == "none":
        return float(params[name])
    start, end = float(params[f"{name}_start"]), float(params[f"{name}_end"])
    if strategy == "switch":
        return start if iteration < params[f"{name}_switch"] else end
    moved = iteration * float(params[f"{name}_delta"])
    return min(start + moved, end) if start <= end else max(start - moved, end)
