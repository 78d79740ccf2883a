"""Setting parameters for one solve, so that what the user has set on the model holds, and stays."""

import contextlib
from collections.abc import Iterator

from pyscipopt import Model

from scip_anytime.plan import Settings
from scip_anytime.scip.catalogue import FIX, unfixed
from scip_anytime.scip.native import Native

_SILENT: Settings = {
    "display/verblevel": 0,
    "misc/catchctrlc": False,
    "visual/vbcfilename": "-",
    "visual/bakfilename": "-",
}
_SEED, _SYMMETRY = "randomization/randomseedshift", "misc/usesymmetry"


def _apply(settings: Settings, model: Model, native: Native) -> tuple[Settings, list[str]]:
    """Those that the user has not set. Returns their earlier values, and the names that are now fixed."""
    ours = {name: value for name, value in settings.items() if not native.is_set(name.removesuffix(FIX))}
    before = {name: model.getParam(name) for name in unfixed(ours)}
    fixed = [name.removesuffix(FIX) for name in ours if name.endswith(FIX)]
    model.setParams(unfixed(ours))
    for name in fixed:
        native.fix(name, True)
    return before, fixed


def apply_in_a_helper(settings: Settings, model: Model, native: Native, slot: int) -> None:
    model.hideOutput()
    _apply(settings, model, native)
    # Helpers with the same settings must not do the same work.
    native.overrule({**_SILENT, _SEED: (model.getParam(_SEED) + slot - 1) % 2**31})


@contextlib.contextmanager
def applied(settings: Settings, model: Model, native: Native) -> Iterator[None]:
    before, fixed = _apply(settings, model, native)
    try:
        yield
    finally:
        for name in fixed:
            native.fix(name, False)
        # Once a solve has begun, SCIP refuses to change its handling of symmetry.
        model.setParams({name: value for name, value in before.items() if name != _SYMMETRY})


@contextlib.contextmanager
def overruled(settings: Settings, model: Model, native: Native) -> Iterator[None]:
    """Whatever the user has set, until the block ends."""
    before = {name: model.getParam(name) for name in settings}
    native.overrule(settings)
    try:
        yield
    finally:
        native.overrule(before)
