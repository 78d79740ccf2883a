"""What a measured run sends out: its solutions, its dual bounds, and at the end its best values."""

import os
import threading
from collections import Counter
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr

from scip_anytime.runs.target import Job, Reporter
from scip_anytime.scoring.outcome import sign
from scip_anytime.solvers.scip.solving.host import Found
from scip_anytime.solvers.scip.solving.native import Native, Vector

# A bound is sent only if it stood for this share of the time so far, or that much has passed since the last one sent.
# So a run of any length has a few hundred at most.
_RESOLUTION = 0.04


class Recorder(Eventhdlr):  # type: ignore[misc]
    def __init__(self, job: Job, reporter: Reporter, native: Native) -> None:
        self._job, self._reporter, self._native = job, reporter, native
        self._unsent: tuple[float, float] | None = None
        self._sent_at, self._pid = 0.0, os.getpid()
        self._best: tuple[float, Vector] | None = None
        self._sending = threading.Lock()
        self.finders: Counter[str] = Counter()
        self.root_seconds: float | None = None

    def eventinit(self) -> None:
        if os.getpid() == self._pid:  # a scout inherits this handler, and its bounds are not the model's
            self.model.catchEvent(SCIP_EVENTTYPE.DUALBOUNDIMPROVED, self)
            self.model.catchEvent(SCIP_EVENTTYPE.NODEBRANCHED, self)

    def eventexec(self, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.DUALBOUNDIMPROVED:
            self.record_bound()
        elif not self._native.is_stopped():  # a root that is cut short is branched on too
            self.root_seconds = round(self._reporter.seconds(), 4)
            self.model.dropEvent(SCIP_EVENTTYPE.NODEBRANCHED, self)

    def record_solution(self, found: Found) -> None:
        self._reporter.improved(found.objective, found.seconds)
        self.finders[found.finder] += 1
        if (cost := self._job.cost_to_beat) is not None and sign(self._job.instance.sense) * found.objective < cost:
            self._best = found.objective, found.values()

    def send_best_values(self) -> None:
        with self._sending:
            if best := self._best:
                self._reporter.hold_on()
                self._best, names, integers = None, self._native.names, self._native.integers.tolist()
                values = best[1][integers].round().tolist()
                self._reporter.keep(best[0], {names[place]: int(v) for place, v in zip(integers, values, strict=True)})

    def record_bound(self, is_last: bool = False) -> None:
        bound, seconds = self.model.getDualbound(), self._reporter.seconds()
        step = _RESOLUTION * seconds + 0.001
        if self._unsent and seconds - self._unsent[1] >= step:
            self._reporter.bounded(*self._unsent)
        self._unsent = None if self.model.isInfinity(abs(bound)) else (bound, seconds)
        if self._unsent and (is_last or seconds - self._sent_at >= step):
            self._reporter.bounded(*self._unsent)
            self._unsent, self._sent_at = None, seconds
