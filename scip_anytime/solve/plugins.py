"""The three plug-ins through which a solve is followed and fed. SCIP cannot remove one, so they idle between solves."""

import ctypes
import weakref
from collections.abc import Callable
from typing import Any, Protocol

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

from scip_anytime.scip.native import Native

NAME = "scouts"
_FIRST = 500_000_000
_MOMENTS = ("BEFOREPRESOL", "DURINGPRESOLLOOP", "BEFORENODE", "DURINGLPLOOP", "AFTERLPLOOP")


class Member(Protocol):
    """What one process does during its solve."""

    model: Model
    native: Native

    def send(self, is_start: bool = False) -> None:
        """SCIP may have a new best solution, or one that came with the model."""

    def take(self) -> bool:
        """SCIP can take a solution now. Returns whether it got one."""

    def is_proved(self) -> bool:
        """Whether another member has shown that nothing beats what SCIP has."""


class Socket:
    """Connects a model's plug-ins with the member of the moment."""

    def __init__(self) -> None:
        self.member: Member | None = None
        self.error: BaseException | None = None
        """SCIP would turn it into an "unspecified error", so it is kept until the solve has ended."""
        self.has_events = self.has_trade = False

    @staticmethod
    def of(model: Model) -> "Socket":
        """The same one at each call, since a plug-in can be included only once."""
        return _SOCKETS.setdefault(model, Socket())

    def call(self, action: Callable[[Member], object]) -> bool:
        if (member := self.member) is None:
            return False
        try:
            if not self.error:
                return bool(action(member))
        except BaseException as error:
            self.error = error
        member.native.interrupt()
        return False

    def raise_any_error(self) -> None:
        error, self.error = self.error, None
        if error:
            raise error

    def plug_into(self, model: Model, trades: bool) -> None:
        if not self.has_events:
            self.has_events = True
            model.includeEventhdlr(sender := _Sender(self), NAME, "follows the best solution")
            _detach(sender)
        if trades and not self.has_trade:
            self.has_trade = True
            timing = sum(getattr(SCIP_HEURTIMING, moment) for moment in _MOMENTS)
            model.includeHeur(taker := _Taker(self), NAME, "takes scouts' solutions", "S", _FIRST, timingmask=timing)
            moments = SCIP_PROPTIMING.BEFORELP | SCIP_PROPTIMING.DURINGLPLOOP | SCIP_PROPTIMING.AFTERLPLOOP
            description, fast = "ends the solve at a scout's proof", SCIP_PRESOLTIMING.FAST
            model.includeProp(ender := _Ender(self), NAME, description, _FIRST, -1, moments, fast, _FIRST, 1, False)
            _detach(taker)
            _detach(ender)


def _detach(plugin: Any) -> None:
    """In a cycle with its model, it would delay the freeing of that, and could be gone when SCIP calls it at exit."""
    plugin.model = None
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(plugin))


_SOCKETS: weakref.WeakKeyDictionary[Model, Socket] = weakref.WeakKeyDictionary()


class _Sender(Eventhdlr):  # type: ignore[misc]
    def __init__(self, socket: Socket) -> None:
        self._socket = socket

    def eventinit(self) -> None:
        # Not in eventinitsol, which comes after presolving has found its solutions.
        self._socket.call(lambda member: member.model.catchEvent(SCIP_EVENTTYPE.BESTSOLFOUND, self))
        self._socket.call(lambda member: member.send(is_start=True))  # such a one fires no event

    def eventexec(self, event: Any) -> None:
        self._socket.call(lambda member: member.send())


class _Taker(Heur):  # type: ignore[misc]
    def __init__(self, socket: Socket) -> None:
        self._socket = socket

    def heurexec(self, timing: int, is_infeasible: bool) -> dict[str, int]:
        has_taken = self._socket.call(lambda member: member.take())
        return {"result": SCIP_RESULT.FOUNDSOL if has_taken else SCIP_RESULT.DIDNOTRUN}


class _Ender(Prop):  # type: ignore[misc]
    def __init__(self, socket: Socket) -> None:
        self._socket = socket

    def proppresol(self, *arguments: Any) -> None:
        is_proved = self._socket.call(lambda member: member.is_proved())
        arguments[-1]["result"] = SCIP_RESULT.CUTOFF if is_proved else SCIP_RESULT.DIDNOTRUN

    def propexec(self, timing: int) -> dict[str, int]:
        if not self._socket.call(lambda member: member.is_proved() and not member.model.inProbing()):
            return {"result": SCIP_RESULT.DIDNOTRUN}
        self._socket.call(lambda member: member.native.cut_off_the_tree())
        return {"result": SCIP_RESULT.CUTOFF}
