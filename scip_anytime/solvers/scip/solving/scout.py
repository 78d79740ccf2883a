"""What a scout does, in its own forked copy of the model."""

import contextlib
from collections.abc import Iterator, Mapping

from pyscipopt import Model

from scip_anytime.runs.recalled import Recalled
from scip_anytime.solvers.scip.parameters.fix_flags import FIX, unfixed
from scip_anytime.solvers.scip.solving.improver import improve
from scip_anytime.solvers.scip.solving.native import Native
from scip_anytime.solvers.scip.solving.plugins import Socket
from scip_anytime.solvers.scip.solving.recall import aligned, recall
from scip_anytime.solvers.scip.solving.restricted import Restricted
from scip_anytime.solvers.scip.solving.trader import Trader
from scip_anytime.space.parameter import Settings
from scip_anytime.space.schedule import Stage

_SILENT: Settings = {
    "display/verblevel": 0,
    "misc/catchctrlc": False,
    "visual/vbcfilename": "-",
    "visual/bakfilename": "-",
}
_SEED, _SYMMETRY = "randomization/randomseedshift", "misc/usesymmetry"


def scout(trader: Trader, stage: Stage, recalled: Mapping[str, Recalled]) -> None:
    model, native = trader.model, trader.native
    Socket.of(model).member = trader
    model.hideOutput()
    with applied(stage.settings, model, native):
        # Lanes with the same settings must not do the same work.
        native.overrule({**_SILENT, _SEED: (model.getParam(_SEED) + trader.lane - 1) % 2**31})
        if stage.is_whole:
            model.optimize()
            trader.send()
            trader.post_any_proof()
        elif len(native.integers):
            restricted = Restricted(trader, stage.seconds)
            earlier = aligned(recalled[stage.recall], native) if stage.recall and stage.recall in recalled else None
            if earlier is not None:
                recall(restricted, earlier, stage.agreement)
            if stage.improve:
                improve(restricted, earlier)


@contextlib.contextmanager
def applied(settings: Settings, model: Model, native: Native) -> Iterator[None]:
    """Those that the user has not set on the model. Afterwards they are taken back."""
    ours = {name: value for name, value in settings.items() if not native.is_set(name.removesuffix(FIX))}
    before = {name: model.getParam(name) for name in unfixed(ours)}
    fixed = [name.removesuffix(FIX) for name in ours if name.endswith(FIX)]
    model.setParams(unfixed(ours))
    for name in fixed:
        native.fix(name, True)
    try:
        yield
    finally:
        for name in fixed:
            native.fix(name, False)
        before.pop(_SYMMETRY, None)  # once a solve has begun, SCIP refuses to turn it on again, or to change it
        model.setParams(before)
