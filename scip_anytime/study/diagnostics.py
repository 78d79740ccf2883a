"""Remarks to users: what the runs reveal about the instances, and when to say things."""

import contextlib
import logging
from collections.abc import Iterator, Mapping

from scip_anytime.errors import InputError
from scip_anytime.runs.target import Instance
from scip_anytime.scoring.outcome import CLAIMS, NO_OPTIMUM, Outcome
from scip_anytime.search.history import Request
from scip_anytime.space.space import DEFAULTS

log = logging.getLogger(__name__)

_TOO_FAST = 0.25  # seconds
_RISES_THAT_TELL = 3


class SenseInDoubt(InputError):
    def __init__(self) -> None:
        super().__init__(
            "the target's values only ever rise, and without --sense they would be minimised. Give --sense max, or "
            "--sense min if you mean it. (Or does it print the objective before the seconds?)"
        )


class SenseCheck:
    """For a target whose sense was not given."""

    def __init__(self) -> None:
        self._rises, self._has_fallen = 0, False

    def observe(self, outcome: Outcome) -> None:
        self._rises += outcome.notes.get("worsenings", 0)
        self._has_fallen |= len(outcome.profile) > 1
        if self._rises >= _RISES_THAT_TELL:
            self.conclude()

    def conclude(self) -> None:
        if self._rises and not self._has_fallen:
            raise SenseInDoubt


class Remarks:
    """Only the defaults are believed here: other settings may be wrong."""

    def __init__(self, instances: Mapping[str, Instance]) -> None:
        self._instances = instances
        self._remarked: set[str] = set()
        self._solved_at_once: list[bool] = []
        self._concluded = self._has_blamed_the_big_m = False

    def observe(self, request: Request, outcome: Outcome) -> None:
        for remark in set(outcome.notes.get("remarks", ())) - self._remarked:
            self._remarked.add(remark)
            log.warning("%s", remark)
        if request.configuration != DEFAULTS:
            return
        if (cause := outcome.notes.get("big_m")) and not self._has_blamed_the_big_m:
            self._has_blamed_the_big_m = True
            log.warning("%s: %s", self._instances[request.block.instance].name, cause)
        key = request.block.instance
        if outcome.status in NO_OPTIMUM and key not in self._remarked:
            self._remarked.add(key)
            log.warning(
                "%s is %s, so no settings can do better on it.", self._instances[key].name, NO_OPTIMUM[outcome.status]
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
    """Pass on remarks only if the block succeeds, so that bad input gets one message. Progress passes at once."""
    logger, held = logging.getLogger("scip_anytime"), list[logging.LogRecord]()
    own_handlers, propagates = logger.handlers, logger.propagate

    class Holder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if not hasattr(record, "is_progress"):
                held.append(record)
                return
            for handler in [*own_handlers, *logging.root.handlers * propagates]:
                if record.levelno >= handler.level:
                    handler.handle(record)

    logger.handlers, logger.propagate = [Holder()], False
    try:
        yield
    finally:
        logger.handlers, logger.propagate = own_handlers, propagates
    for record in held:
        logger.handle(record)
