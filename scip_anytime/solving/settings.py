"""Setting parameters for one solve, so that what the user has set on the model holds, and stays."""

import contextlib
from collections.abc import Iterator

from pyscipopt import Model

from scip_anytime.plan import Settings, Value
from scip_anytime.scip.catalogue import FIX, unfixed
from scip_anytime.scip.native import Native

SILENT: dict[str, Value] = {
    "display/verblevel": 0,
    "misc/catchctrlc": False,
    "visual/vbcfilename": "-",
    "visual/bakfilename": "-",
}
CAREFUL: Settings = {
    "presolving/maxrounds": 0,
    "misc/usesymmetry": 0,
    "numerics/feastol": 1e-9,
    "separating/maxroundsroot": 0,
    "separating/maxrounds": 0,
}
"""For a solve whose answer has failed the check. Neither no presolving nor the tolerance is enough alone. And cuts
from a row whose big M presolving has not tightened can cut off the optimum."""
SEED, _SYMMETRY = "randomization/randomseedshift", "misc/usesymmetry"
_BEFORE_THE_LP = ("clique", "vbounds", "locks", "shiftandpropagate")


def safeguards(native: Native) -> Settings:
    """SCIP takes the indicators of a cardinality constraint for symmetric, and then cuts off optima."""
    return {"misc/allowstrongdualreds": False} if native.has_constraints("cardinality") else {}


def _apply(settings: Settings, model: Model, native: Native) -> tuple[Settings, list[str]]:
    """Those that the user has not set. Returns their earlier values, and the names that are now fixed."""
    ours = {name: value for name, value in settings.items() if not native.is_set(name.removesuffix(FIX))}
    before = {name: model.getParam(name) for name in unfixed(ours)}
    fixed = [name.removesuffix(FIX) for name in ours if name.endswith(FIX)]
    model.setParams(unfixed(ours))
    for name in fixed:
        native.fix(name, True)
    return before, fixed


def apply_in_a_helper(settings: Settings, model: Model, native: Native, seed_shift: int) -> None:
    """Helpers with the same settings need different shifts, or they would do the same work."""
    _apply(settings, model, native)
    native.overrule({**SILENT, SEED: (model.getParam(SEED) + seed_shift) % 2**31})


def go_straight_to_the_lp(model: Model, native: Native) -> None:
    """For a helper, once a solution is known. These heuristics look for a first one, and can take seconds."""
    _apply({f"heuristics/{name}/freq": -1 for name in _BEFORE_THE_LP}, model, native)


def start_afresh(model: Model, native: Native, keeps_solutions: bool) -> None:
    """Back to the unsolved model. SCIP would drop its objective limit."""
    objective_limit = model.getObjlimit()
    with overruled({} if keeps_solutions else {"misc/transsolsorig": False}, model, native):
        model.freeTransform()
    model.setObjlimit(objective_limit)


@contextlib.contextmanager
def applied(settings: Settings, model: Model, native: Native) -> Iterator[None]:
    before, fixed = _apply(settings, model, native)
    try:
        yield
    finally:
        for name in fixed:
            native.fix(name, False)
        model.setParams(_restorable(before))


@contextlib.contextmanager
def overruled(settings: Settings, model: Model, native: Native) -> Iterator[None]:
    """Whatever the user has set, until the block ends."""
    before = {name: model.getParam(name) for name in settings}
    native.overrule(settings)
    try:
        yield
    finally:
        native.overrule(_restorable(before))


def _restorable(settings: Settings) -> dict[str, Value]:
    """Once a solve has begun, SCIP refuses to change its handling of symmetry."""
    return {name: value for name, value in settings.items() if name != _SYMMETRY}
