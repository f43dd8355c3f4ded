"""Virtual time: events at any microsecond, and ticks on a fixed grid between them."""

import heapq
import itertools
from collections.abc import Callable


class Timer:
    """A call that repeats until `cancel`."""

    def __init__(
        self, timeline: "Timeline", period_us: int, callback: Callable[[], object]
    ) -> None:
        self._timeline = timeline
        self._period_us = period_us
        self._callback = callback
        self._live = True
        timeline.at(timeline.now_us + period_us, self._fire)

    def _fire(self) -> None:
        if self._live:
            due_us = self._timeline.now_us + self._period_us
            try:
                self._callback()
            finally:  # rescheduled last, so a callback that lets time pass is not re-entered
                self._timeline.at(max(due_us, self._timeline.now_us + 1), self._fire)

    def cancel(self) -> None:
        self._live = False


class Timeline:
    def __init__(self) -> None:
        self.now_us = 0
        self.run_ticks: Callable[[int, int], None] = lambda after_us, until_us: None
        self._grid_us = 1  # every tick falls on a multiple of this
        self._tick_us = 0
        self._events: list[tuple[int, int, Callable[[], object]]] = []
        self._order = itertools.count()

    def use_grid(self, grid_us: int) -> None:
        self._grid_us, self._tick_us = grid_us, 0

    def at(self, time_us: int, action: Callable[[], object]) -> None:
        heapq.heappush(self._events, (time_us, next(self._order), action))

    def run(self, until_us: int, stop: object = None) -> None:
        """Lets time pass, or ends early once `stop` is true. An action may call this again."""
        events = self._events
        while not stop:
            time_us = events[0][0] if events else until_us + 1
            if time_us > until_us:
                self._pass_to(until_us)
                return
            if time_us >= self._tick_us:
                self._pass_to(time_us)
            elif time_us > self.now_us:
                self.now_us = time_us
            heapq.heappop(events)[2]()

    def _pass_to(self, time_us: int) -> None:
        if time_us > self.now_us:
            self.run_ticks(self.now_us, time_us)
            self.now_us = time_us
            self._tick_us = time_us - time_us % self._grid_us + self._grid_us
