"""A seat without a solve around it, so that a member can run in the test's own process."""

import contextlib

import numpy as np

from scip_anytime.solving.mip import Original
from scip_anytime.solving.params import SolveParams
from scip_anytime.solving.sharing.check import Checker
from scip_anytime.solving.sharing.member import Seat, Task
from scip_anytime.solving.sharing.pool import Pool


@contextlib.contextmanager
def seat_at(model, starts=(), **params):
    """Each start is a dict by name."""
    native = (original := Original(model)).native
    values = np.array([[each.get(name, np.nan) for name in native.names] for each in starts]).reshape(-1, native.size)
    with contextlib.closing(Pool(2, native.size, native.integer_count)) as pool:
        yield Seat(Task(original, SolveParams(**params), values), pool, 1, lambda: 100.0, Checker(original))
