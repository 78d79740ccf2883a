"""Matching the names in a solution with a model's, however the tools between them have spelt them."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from scip_anytime.archive import by_position
from scip_anytime.errors import quoted
from scip_anytime.kernel.library import Indices
from scip_anytime.scip.dialects.mender import alias

FEWEST_MATCHES = 0.5
"""A solution with a smaller share of matching names is another model's."""
_PUNCTUATION = re.compile(r"[^A-Za-z0-9\n]")
_STEM = re.compile(r"[^\W\d_]*")
_UNNAMED_BY_HIGHS = re.compile(r"c(\d+)")


def places_of(names: Sequence[str], models: Sequence[str], order_of_making: Indices | None = None) -> Indices:
    """For each name, the place of its variable among the `models` names, or -1.

    Pyomo and PuLP export `work[a-1,0]` as `work(a_1_0)` or `work_a_1,0_`. So a name that the model lacks matches the
    one variable, if there is just one, that differs from it only in its punctuation.
    """
    exact = {name: place for place, name in enumerate(models)}
    places = np.array([exact.get(name, -1) for name in names], np.intp)
    if not (missing := np.flatnonzero(places < 0).tolist()):
        return places
    counts = Counter(keys := _plain(models))
    by_key = {key: place for place, key in enumerate(keys) if counts[key] == 1}
    strangers = [names[each] for each in missing]
    places[missing] = [by_key.get(key, -1) for key in _plain(strangers)]
    others: dict[str, int] = {}
    if any(len(name) == len(alias("")) for name in models):  # a mended file's
        others |= {name: exact[renamed] for name in strangers if (renamed := alias(name)) in exact}
    if order_of_making is not None:
        others |= _by_position(strangers, models, order_of_making)
    for each in missing if others else ():
        places[each] = others.get(names[each], places[each])
    return places


def stem_of(name: str) -> str:
    """The letters with which it begins, which tell the kind of variable."""
    match = _STEM.match(name)
    return match[0] if match else ""


def difference(label: str, theirs: str, models: Sequence[str]) -> str:
    """For a message on names that do not match: one from each side, of the same kind if there is one."""
    ours = next((name for name in models if stem_of(name) == stem_of(theirs)), models[0])
    return f"{label} has names such as {quoted(theirs)}, and the model such as {quoted(ours)}"


def _plain(names: Sequence[str]) -> list[str]:
    joined = _PUNCTUATION.sub("_", "\n".join(name.replace("\n", " ") for name in names))
    return joined.split("\n") if names else []


def _by_position(names: Sequence[str], models: Sequence[str], order_of_making: Indices) -> dict[str, int]:
    """For a file without names, and for one in which HiGHS has made some up."""
    prefixes = [by_position("")]
    if all(map(_UNNAMED_BY_HIGHS.fullmatch, names)) and not any(map(_UNNAMED_BY_HIGHS.fullmatch, models)):
        prefixes.append("c")
    numbers = {name: name[1:] for name in names if name[:1] in prefixes and name[1:].isdecimal()}
    return {name: order_of_making[int(number)] for name, number in numbers.items() if int(number) < len(models)}
