"""A simulation as a port that the client can open."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from telecube.sim._timeline import Timer

if TYPE_CHECKING:
    from telecube.sim._simulation import Simulation


class VirtualPort:
    """The host's end of the cable. To wait on it is to let virtual time pass."""

    name = "the simulation"

    def __init__(self, sim: "Simulation") -> None:
        self._sim = sim
        self._timers: list[Timer] = []
        self.dice = sim._host_dice
        sim._connected = True

    def now_s(self) -> float:
        return self._sim.time_s

    def write(self, data: bytes) -> None:
        self._sim._cable.write(data)

    def read(self, timeout_s: float) -> bytes:
        timeline, cable = self._sim._timeline, self._sim._cable
        timeline.run(timeline.now_us + math.ceil(timeout_s * 1e6), cable.waiting)
        return cable.read()

    def run(self, seconds: float) -> None:
        self._sim.run(seconds)

    def every(self, period_s: float, action: Callable[[], object]) -> None:
        self._timers.append(self._sim.every(period_s, action))

    def reopen(self) -> None:
        """The cable of a simulation outlasts a reboot."""

    def close(self) -> None:
        for timer in self._timers:
            timer.cancel()
        self._sim._connected = False
