"""The event handler that sends out a run's solutions, each checked, and its dual bounds."""

from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr

from scip_anytime.runs.target import Reporter

# A bound is sent only if it stood for this share of the time so far, or that much has passed since the last one sent.
# So a run of any length has a few hundred at most.
_RESOLUTION = 0.04


class Recorder(Eventhdlr):  # type: ignore[misc]
    def __init__(self, reporter: Reporter) -> None:
        self._reporter = reporter
        self._last: float | None = None
        self._unsent: tuple[float, float] | None = None
        self._sent_at = 0.0
        self._is_freeing = False
        self.fault: str | None = None

    def eventinit(self) -> None:
        # Not in eventinitsol, which comes after presolving has found its solutions.
        events = SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.DUALBOUNDIMPROVED | SCIP_EVENTTYPE.PRESOLVEROUND
        self.model.catchEvent(events, self)

    def eventinitsol(self) -> None:
        self._record_start_solution()

    def eventexec(self, event: Any) -> None:
        if (kind := event.getType()) == SCIP_EVENTTYPE.BESTSOLFOUND:
            self.record_best()
        elif kind == SCIP_EVENTTYPE.PRESOLVEROUND:
            self._record_start_solution()
        elif not self._is_freeing:
            self.record_bound()

    def end_stage(self) -> None:
        """As SCIP frees an unfinished tree, it reports the bound of what is left of it, which is no bound."""
        self._is_freeing = True
        self.model.freeTransform()
        self._is_freeing = False

    def _record_start_solution(self) -> None:
        """One that came with the model fires no event."""
        if self._last is None and self.model.getNSols():
            self.record_best(at=0.0)

    def record_best(self, at: float | None = None) -> None:
        model, seconds = self.model, self._reporter.seconds() if at is None else at
        solution = model.getBestSol()
        # During the event, getPrimalbound() is still the bound before it.
        value = model.getSolObjVal(solution)
        if self.fault or model.isInfinity(abs(value)) or value == self._last:
            return
        if model.checkSol(solution, printreason=False, original=True):
            self._last = value
            self._reporter.improved(value, seconds)
        else:
            self.fault = f"a solution with objective {value:.10g} violates the original problem"
            model.interruptSolve()

    def record_bound(self, is_last: bool = False) -> None:
        bound, seconds = self.model.getDualbound(), self._reporter.seconds()
        step = _RESOLUTION * seconds + 0.001
        if self._unsent and seconds - self._unsent[1] >= step:
            self._reporter.bounded(*self._unsent)
        self._unsent = None if self.model.isInfinity(abs(bound)) else (bound, seconds)
        if self._unsent and (is_last or seconds - self._sent_at >= step):
            self._reporter.bounded(*self._unsent)
            self._unsent, self._sent_at = None, seconds
