"""The log of a solve. While helpers do all the work, the user's model has nothing of its own to say."""

import contextlib
import math
import os
from collections.abc import Iterable, Iterator

from pyscipopt import Model

from scip_anytime.scip.native import Native
from scip_anytime.solving.report import SolveReport
from scip_anytime.solving.sharing.scheduler import Place

_VERBOSITY, _SUMMARY = "display/verblevel", b"SCIP Status"
_FIRST_STATUS, _STATUS_GROWTH = 1.0, 1.5  # seconds; and the factor from each such line's moment to the next


class SolveLog:
    """It writes where SCIP's own log goes, if that is on."""

    def __init__(self, model: Model, native: Native) -> None:
        self._model, self._native, self._verbosity = model, native, model.getParam(_VERBOSITY)
        self._is_on = bool(self._verbosity) and not (native.is_quiet() and native.log_descriptor() is None)
        self._pipe: tuple[int, int] | None = None
        self._unfinished_line, self._has_summary, self._next_status = b"", False, _FIRST_STATUS

    def line(self, text: str) -> None:
        if self._is_on:
            self._native.log(f"{text}\n")

    @contextlib.contextmanager
    def relaying(self) -> Iterator[int | None]:
        """A descriptor for the helper that does the main solve. Its log stands in for the model's own."""
        self._pipe = os.pipe() if self._is_on else None
        try:
            yield self._pipe[1] if self._pipe else None
        finally:
            for descriptor in self._pipe or ():
                os.close(descriptor)
            self._pipe = None

    def relay(self) -> None:
        """But for its summary, which is not that of the whole solve."""
        if self._pipe is None:
            return
        os.set_blocking(self._pipe[0], False)
        with contextlib.suppress(BlockingIOError):
            *lines, self._unfinished_line = (self._unfinished_line + os.read(self._pipe[0], 1 << 16)).split(b"\n")
            for line in lines:
                self._has_summary |= line.startswith(_SUMMARY)
                if not self._has_summary:
                    self.line(line.decode(errors="replace"))

    def let_scip_speak(self, may_speak: bool) -> None:
        if self._is_on:
            self._native.overrule({_VERBOSITY: self._verbosity if may_speak else 0})

    def status(self, seconds: float, shares: Iterable[tuple[Place, float]]) -> None:
        if self._is_on and seconds >= self._next_status:
            self._next_status = _STATUS_GROWTH * seconds
            parts = ", ".join(f"{place.member.name} {share:.0%}" for place, share in shares)
            self.line(f"{seconds:.1f}s: {self._bounds()}; the time goes to {parts}")

    def _bounds(self) -> str:
        values = (self._model.getPrimalbound(), self._model.getDualbound())
        best, bound = ("none" if self._model.isInfinity(abs(each)) else f"{each:.10g}" for each in values)
        return f"best {best}, dual bound {bound}"

    def summary(self) -> None:
        """In SCIP's own form, if SCIP has kept silent."""
        model = self._model
        if not self._is_on or model.getParam(_VERBOSITY):
            return
        self.relay()
        ending = "problem is solved" if model.getStageName() == "SOLVED" else "solving was interrupted"
        self._native.log(f"\nSCIP Status        : {ending} [")
        self._native.log_the_status()
        gap = math.inf if model.isInfinity(model.getGap()) else 100 * model.getGap()
        self.line(f"]\nSolving Time (sec) : {model.getSolvingTime():.2f}")
        self.line(f"Primal Bound       : {model.getPrimalbound():+.14e}")
        self.line(f"Dual Bound         : {model.getDualbound():+.14e}\nGap                : {gap:.2f} %")
        self.let_scip_speak(True)

    def table(self, report: SolveReport) -> None:
        self.line(f"\n{report}")
