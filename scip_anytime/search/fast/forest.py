"""A forest that guesses which candidates are worth a run."""

import random
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from scip_anytime.search.fast.rung import Rating
from scip_anytime.space.parameter import Settings
from scip_anytime.space.space import Configuration, Space

_TREES = 12
_EXAMPLES = 400


def most_promising(
    candidates: Sequence[Settings], ratings: Mapping[Configuration, Rating], space: Space, rng: random.Random
) -> list[Settings]:
    """The candidates in order: a low predicted loss first, with credit for what the trees disagree on."""
    from sklearn.ensemble import ExtraTreesRegressor

    examples = list(ratings.items())[-_EXAMPLES:]
    features = _features([*(configuration.assigned for configuration, _ in examples), *candidates], space)
    known, unknown = features[: len(examples)], features[len(examples) :]
    forest = ExtraTreesRegressor(_TREES, max_features=0.6, bootstrap=True, random_state=rng.getrandbits(31))
    forest.fit(known, [rating.log_loss for _, rating in examples], [1 + rating.blocks for _, rating in examples])
    guesses = np.array([tree.predict(unknown, check_input=False) for tree in forest.estimators_])
    return [candidates[index] for index in np.argsort(guesses.mean(axis=0) - guesses.std(axis=0) / 2, kind="stable")]


def _features(assignments: Sequence[Settings], space: Space) -> NDArray[np.float32]:
    """A column for each listed value that occurs, and one for each scale. Zero is the default."""
    columns: dict[object, int] = {}
    cells = []
    for row, assigned in enumerate(assignments):
        for name, value in assigned.items():
            parameter = space.parameters.get(name)
            if parameter is None or value == parameter.default:
                continue
            if parameter.on_scale(value):
                origin = parameter.position(parameter.default) if parameter.on_scale(parameter.default) else -0.5
                cells.append((row, columns.setdefault(name, len(columns)), parameter.position(value) - origin))
            else:
                cells.append((row, columns.setdefault((name, value), len(columns)), 1.0))
    features = np.zeros((len(assignments), max(len(columns), 1)), dtype=np.float32)
    for row, column, number in cells:
        features[row, column] = number
    return features
