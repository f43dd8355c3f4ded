"""The time that the searches may take."""

import time
from collections.abc import Callable


class OutOfTime(Exception):
    pass


class Deadline:
    def __init__(self, limit_s: float, progress: Callable[[float], None]) -> None:
        self.limit_s = limit_s
        self.progress = progress
        self._began_s = time.monotonic()
        self._end_s = self._began_s + limit_s

    def part(self, share: float) -> "Deadline":
        """A clock for this share of the time that is left. Its progress is that of the whole."""
        part, now_s = Deadline(self.limit_s, self.progress), time.monotonic()
        part._began_s = self._began_s
        part._end_s = min(self._end_s, now_s + share * (self._end_s - now_s))
        return part

    def tick(self) -> None:
        now_s = time.monotonic()
        if now_s >= self._end_s:
            raise OutOfTime
        self.progress((now_s - self._began_s) / self.limit_s)
