"""The one rule for when two objective values are the same."""

import math
from collections.abc import Iterable

TOLERANCE = 1e-6
"""SCIP's for feasibility. Solutions that use it up differ in value by about this share, with neither being better."""


def same_value(first: float, second: float, constant: float = 0.0, tolerances: float = 1.0) -> bool:
    """`constant` is the objective's. It adds nothing to the noise but the rounding of the sum."""
    size = max(abs(first - constant), abs(second - constant), 1.0)
    return abs(first - second) <= tolerances * TOLERANCE * size + 4 * math.ulp(first)


def representatives(values: Iterable[float], constant: float) -> dict[float, float]:
    """For each value, the least of those that are the same as it."""
    stands_for: dict[float, float] = {}
    current = None
    for value in sorted(set(values)):
        if current is None or not same_value(value, current, constant):
            current = value
        stands_for[value] = current
    return stands_for
