"""What a scout does, in its own forked copy of the model."""

import contextlib
from collections.abc import Iterator, Mapping

from pyscipopt import Model

from scip_anytime.archive import WarmStart
from scip_anytime.plan import Settings, Stage
from scip_anytime.scip.catalogue import FIX, unfixed
from scip_anytime.scip.native import Native
from scip_anytime.solve.exchange import Exchange
from scip_anytime.solve.lns import improve
from scip_anytime.solve.plugins import Socket
from scip_anytime.solve.sub_mip import SubMips
from scip_anytime.solve.warm_start import aligned, recall

_SILENT: Settings = {
    "display/verblevel": 0,
    "misc/catchctrlc": False,
    "visual/vbcfilename": "-",
    "visual/bakfilename": "-",
}
_SEED, _SYMMETRY = "randomization/randomseedshift", "misc/usesymmetry"


def scout(trader: Exchange, stage: Stage, warm_starts: Mapping[str, WarmStart]) -> None:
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
            restricted = SubMips(trader, stage.seconds)
            earlier = (
                aligned(warm_starts[stage.recall], native) if stage.recall and stage.recall in warm_starts else None
            )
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
