"""Wall time that stands still while the process does."""

import time


class AwakeClock:
    """Must be read more often than every `longest_step` seconds; a longer gap is taken for a suspension."""

    def __init__(self, longest_step: float, start: float = 0.0) -> None:
        self._longest_step = longest_step
        self._elapsed = start
        self._last_read = time.monotonic()

    def read(self) -> float:
        now = time.monotonic()
        self._elapsed += min(now - self._last_read, self._longest_step)
        self._last_read = now
        return self._elapsed
