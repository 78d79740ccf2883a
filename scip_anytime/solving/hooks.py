"""The three plug-ins through which a solve is followed and fed. SCIP cannot remove one, so they idle between solves."""

import contextlib
import ctypes
import weakref
from collections.abc import Callable, Iterator
from typing import Any

from pyscipopt import (
    SCIP_EVENTTYPE,
    SCIP_HEURTIMING,
    SCIP_PRESOLTIMING,
    SCIP_PROPTIMING,
    SCIP_RESULT,
    Eventhdlr,
    Heur,
    Model,
    Prop,
)

from scip_anytime.scip.native import Native, plain_scip

NAME = "scouts"
"""Users see it in SCIP's statistics and parameters. Every plug-in of ours has a name that begins so."""
TAKING = {f"heuristics/{NAME}/freq": 1, f"heuristics/{NAME}/freqofs": 0, f"heuristics/{NAME}/maxdepth": -1}
ENDING = {f"propagating/{NAME}/freq": 1, f"propagating/{NAME}/maxprerounds": -1}
"""The heuristic and the propagator are off unless a solve needs them, since each call from SCIP costs time."""
_FIRST = 500_000_000
_MOMENTS = ("BEFOREPRESOL", "DURINGPRESOLLOOP", "BEFORENODE", "DURINGLPLOOP", "AFTERLPLOOP")
_KINDS = ("Eventhdlr", "Heur", "Sepa", "Prop", "Presol", "Branchrule", "Nodesel", "Cutsel", "Relax", "Conflicthdlr")


def has_own_handlers(native: Native) -> bool:
    """Whether the user's code decides what is feasible."""
    return bool(native.plugins("Conshdlr") - plain_scip().plugins("Conshdlr"))


def has_own_plugins(native: Native) -> bool:
    added = (name for kind in ("Conshdlr", *_KINDS) for name in native.plugins(kind) - plain_scip().plugins(kind))
    return not all(name.startswith(NAME) for name in added)


class Listener:
    """What a process does during one `optimize()`. As it is, nothing."""

    model: Model
    native: Native

    def before_presolving(self) -> None:
        pass

    def on_solution(self, is_start: bool = False) -> None:
        """SCIP may have a new best solution, or one that came with the model."""

    def on_dual_bound(self) -> None:
        pass

    def on_heuristic(self, is_after_lp: bool) -> bool:
        """SCIP can take a solution now. Returns whether it got one."""
        return False

    def is_proved(self) -> bool:
        """Whether another process has shown that nothing beats what SCIP has."""
        return False


class Hooks:
    """A model's three, and the listener that they call just now."""

    def __init__(self) -> None:
        self._listener: Listener | None = None
        self._error: BaseException | None = None
        """SCIP would turn it into an "unspecified error", so it is kept until the solve has ended."""
        self._are_included = self.follows_bounds = False

    @staticmethod
    def of(model: Model) -> "Hooks":
        """The same at each call, since a plug-in can be included only once."""
        return _HOOKS.setdefault(model, Hooks())

    def include(self, model: Model) -> None:
        """SCIP takes plug-ins only before a solve has begun."""
        if self._are_included or model.getStageName() != "PROBLEM":
            return
        self._are_included, events, taker, ender = True, _Events(self), _Taker(self), _Ender(self)
        model.includeEventhdlr(events, NAME, "follows the best solution")
        timing = sum(getattr(SCIP_HEURTIMING, moment) for moment in _MOMENTS)
        model.includeHeur(taker, NAME, "takes helpers' solutions", "S", _FIRST, -1, timingmask=timing)
        moments = SCIP_PROPTIMING.BEFORELP | SCIP_PROPTIMING.DURINGLPLOOP | SCIP_PROPTIMING.AFTERLPLOOP
        description, fast = "ends the solve at a helper's proof", SCIP_PRESOLTIMING.FAST
        model.includeProp(ender, NAME, description, _FIRST, 0, moments, fast, _FIRST, -1, False)
        for plugin in (events, taker, ender):
            _detach(plugin)

    @contextlib.contextmanager
    def calling(self, listener: Listener, follows_bounds: bool = False) -> Iterator[None]:
        """An exception of the listener's ends the solve, and is raised at the end of the block."""
        self._listener, self._error, self.follows_bounds = listener, None, follows_bounds
        try:
            yield
        finally:
            self._listener, error, self._error = None, self._error, None
        if error:
            raise error

    def call(self, action: Callable[[Listener], object]) -> bool:
        if (listener := self._listener) is None:
            return False
        try:
            if not self._error:
                return bool(action(listener))
        except BaseException as error:
            self._error = error
        listener.native.interrupt()
        return False


_HOOKS: weakref.WeakKeyDictionary[Model, Hooks] = weakref.WeakKeyDictionary()


def _detach(plugin: Any) -> None:
    """In a cycle with its model, it would delay the freeing of that, and could be gone when SCIP calls it at exit."""
    plugin.model = None
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(plugin))


class _Events(Eventhdlr):  # type: ignore[misc]
    def __init__(self, hooks: Hooks) -> None:
        self._hooks = hooks

    def eventinit(self) -> None:
        # Not in eventinitsol, which comes after presolving has found its solutions.
        self._hooks.call(lambda listener: listener.model.catchEvent(SCIP_EVENTTYPE.BESTSOLFOUND, self))
        if self._hooks.follows_bounds:
            self._hooks.call(lambda listener: listener.model.catchEvent(SCIP_EVENTTYPE.DUALBOUNDIMPROVED, self))
        self._hooks.call(lambda listener: listener.on_solution(is_start=True))  # such a one fires no event

    def eventexec(self, event: Any) -> None:
        is_solution = event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND
        self._hooks.call(lambda listener: listener.on_solution() if is_solution else listener.on_dual_bound())


class _Taker(Heur):  # type: ignore[misc]
    def __init__(self, hooks: Hooks) -> None:
        self._hooks = hooks

    def heurexec(self, timing: int, is_infeasible: bool) -> dict[str, int]:
        if timing & SCIP_HEURTIMING.BEFOREPRESOL:
            self._hooks.call(lambda listener: listener.before_presolving())
        has_taken = self._hooks.call(lambda listener: listener.on_heuristic(bool(timing & SCIP_HEURTIMING.AFTERLPLOOP)))
        return {"result": SCIP_RESULT.FOUNDSOL if has_taken else SCIP_RESULT.DIDNOTRUN}


class _Ender(Prop):  # type: ignore[misc]
    def __init__(self, hooks: Hooks) -> None:
        self._hooks = hooks

    def proppresol(self, *arguments: Any) -> None:
        is_proved = self._hooks.call(lambda listener: listener.is_proved())
        arguments[-1]["result"] = SCIP_RESULT.CUTOFF if is_proved else SCIP_RESULT.DIDNOTRUN

    def propexec(self, timing: int) -> dict[str, int]:
        if not self._hooks.call(lambda listener: listener.is_proved() and not listener.model.inProbing()):
            return {"result": SCIP_RESULT.DIDNOTRUN}
        self._hooks.call(lambda listener: listener.native.cut_off_the_tree())
        return {"result": SCIP_RESULT.CUTOFF}
