"""Remarks to users: what the runs reveal about the instances, and when to say things."""

import contextlib
import logging
import logging.handlers
import sys
from collections.abc import Iterator, Mapping

from scip_anytime.runs.target import Instance
from scip_anytime.scoring.claims import CLAIMS
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.search.history import Request
from scip_anytime.space.space import DEFAULTS

log = logging.getLogger(__name__)

_TOO_FAST = 0.25  # seconds
_WORDS = {
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    Status.INFEASIBLE_OR_UNBOUNDED: "infeasible or unbounded",
}


class Remarks:
    """Only the defaults are believed here: other settings may be wrong."""

    def __init__(self, instances: Mapping[str, Instance]) -> None:
        self._instances = instances
        self._remarked: set[str] = set()
        self._solved_at_once: list[bool] = []
        self._concluded = False

    def observe(self, request: Request, outcome: Outcome) -> None:
        if request.configuration != DEFAULTS:
            return
        key = request.block.instance
        if outcome.status in _WORDS and key not in self._remarked:
            self._remarked.add(key)
            log.warning(
                "%s is %s, so no settings can do better on it.", self._instances[key].name, _WORDS[outcome.status]
            )
        self._solved_at_once.append(outcome.status in CLAIMS and outcome.seconds < _TOO_FAST)
        if len(self._solved_at_once) >= min(len(self._instances), 5):
            self.conclude()

    def conclude(self) -> None:
        if self._solved_at_once and all(self._solved_at_once) and not self._concluded:
            log.warning("The defaults solve these instances in under %g s: too fast for tuning to matter.", _TOO_FAST)
        self._concluded = True


@contextlib.contextmanager
def remarks_held_back() -> Iterator[None]:
    """Pass on what is logged only if the block succeeds, so that bad input gets one message and no other."""
    logger, held = logging.getLogger("scip_anytime"), logging.handlers.BufferingHandler(sys.maxsize)
    earlier = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [held], False
    try:
        yield
    finally:
        logger.handlers, logger.propagate = earlier
    for record in held.buffer:
        logger.handle(record)
