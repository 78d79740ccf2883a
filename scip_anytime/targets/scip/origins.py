"""Whose solutions a user has brought. A file's name need not say so, and no run may start from its own instance's."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pyscipopt import Model

from scip_anytime.archive import ArchivedSolution, WarmStart
from scip_anytime.errors import listing
from scip_anytime.runs.target import Instance
from scip_anytime.scip.names import FEWEST_MATCHES, difference, places_of
from scip_anytime.scip.native import Native
from scip_anytime.scoring.outcome import same_value

log = logging.getLogger(__name__)


class _Fit(NamedTuple):
    """An instance in which a solution holds as it is."""

    instance: Instance
    objective: float


def traced(
    solutions: Sequence[ArchivedSolution], instances: Sequence[Instance], load: Callable[[Instance], Model]
) -> list[ArchivedSolution]:
    """Those that have the names of some instance. One that is an instance's own gets that instance's name and key."""
    if all(each.key for each in solutions):
        return list(solutions)
    table, fits = WarmStart.of(solutions), [list[_Fit]() for _ in solutions]
    matches, names = np.zeros(len(solutions), bool), list[str]()
    for instance in instances:
        native = Native(model := load(instance))
        names, columns = native.names, native.columns()
        places = places_of(table.names, names, native.order_of_making())
        matches |= table.shares_matched(places, native.integer_count) >= FEWEST_MATCHES
        # An export may have a variable of its own for the objective's constant, which a row or its bounds hold at 1.
        for own, values in zip(fits, table.aligned(places, native.size), strict=True):
            values = np.where(np.isnan(values) & ~columns.is_integer, np.clip(1, columns.lower, columns.upper), values)
            if not np.isnan(values).any() and (objective := native.objective_if_feasible(values)) is not None:
                own.append(_Fit(instance, objective))
        model.freeProb()
    if not matches.any():
        cause = difference(listing(table.labels, 3), table.names[0], names)
        log.warning("There is no warm start from the solutions that were given: %s.", cause)
    return [
        _with_its_instance(each, own, instances)
        for each, own, match in zip(solutions, fits, matches, strict=True)
        if match
    ]


def _with_its_instance(solution: ArchivedSolution, fits: list[_Fit], instances: Sequence[Instance]) -> ArchivedSolution:
    """Its namesake; else one that gives it the objective that its file states; else the only one in which it holds."""
    if solution.key:
        return solution
    if namesakes := [each for each in instances if solution.is_of(each.name, each.key)]:
        fits = [each for each in fits if each.instance in namesakes]
    elif len(fits) > 1:
        fits = [
            each
            for each in fits
            if not math.isnan(solution.objective) and same_value(each.objective, solution.objective)
        ]
    if not fits:
        return solution
    instance, objective = min(fits, key=lambda each: abs(each.instance.dated - solution.dated))
    return replace(solution, name=instance.name, key=instance.key, objective=objective)
