"""The six latches and their shared rail. The host and rules call the same methods."""

from telecube_firmware.checks import ROUNDING, within
from telecube_firmware.clock import Clock
from telecube_firmware.health import Health
from telecube_firmware.latches.latch import ON, Latch
from telecube_firmware.tick.ticker import Ticker
from telecube_shared.protocol.faults import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_POLL_MS = 20
_MEASURE_MS = 11  # six ticks for the other wires to go off, and four for the reading to follow
_SAME_SHARE = 0.004  # of a wire's current: the reading's noise, for each wire in it
_FULL_SCALE_A = 8.1


class Latches:
    def __init__(
        self,
        ticker: Ticker,
        clock: Clock,
        health: Health,
        config: dict[str, float],
        fitted: "Callable[[int], int]",
    ) -> None:
        self.faces = [Latch(ticker.heaters[i], i, clock, health, config) for i in range(6)]
        self.due_ms = 0
        self.any_wanted = False  # as of the last poll; it saves a search in every pass
        self._zero_a = 0.0  # what the rail reads with every wire off
        self._ticker = ticker
        self._clock = clock
        self._health = health
        self._config = config
        self._fitted = fitted

    def release(self, faces: list[int], hold_s: float, hosted: int) -> None:
        """With 0, hold until `engage`."""
        within(hold_s, 0, self._config["latch.max_hold_s"] * ROUNDING)
        for face in faces:
            self._health.require_sound(face)
            if not self._fitted(face):
                raise Refusal("not_fitted", face)
        for face in faces:
            self.faces[face].release(hold_s, hosted)
        self.due_ms = 0
        self.any_wanted = True

    def engage(self, faces: list[int]) -> None:
        for face in faces:
            self.faces[face].engage()

    def busy(self) -> bool:
        return any(latch.wanted() for latch in self.faces)

    def needs_host(self) -> bool:
        return self.any_wanted and any(one.hosted is True and one.wanted() for one in self.faces)

    def stop(self, hosted_only: bool = False) -> None:
        for latch in self.faces:
            if latch.hosted or not hosted_only:
                latch.engage()

    def poll(self) -> None:
        ticker = self._ticker
        reason = ticker.take_wire_trip()
        if reason:
            self._health.trip(ticker.cut_off(reason))
        rail = self.any_wanted and ticker.wire_rail()
        if rail:
            self._check_current(*rail)
        wait_ms, paused = 5000, 0
        for latch in self.faces:
            if latch.state != ON:
                latch.poll()
                wait_ms = min(wait_ms, _POLL_MS if latch.wanted() else 200)
                if not paused and latch.unmeasured():
                    wait_ms, paused = _MEASURE_MS, 63 - (1 << latch.face)
        ticker.pause_wires(paused)
        self.due_ms = self._clock.ms + wait_ms
        self.any_wanted = wait_ms <= _POLL_MS

    def _check_current(self, steady: int, some: int, read_a: float) -> None:
        """A wire is measured when it is on alone. Of several, the rail shows only the sum."""
        amps = read_a - self._zero_a
        if not some:
            self._zero_a = read_a
        elif steady:
            on = [latch for latch in self.faces if some >> latch.face & 1]
            noise_a = _SAME_SHARE * self._config["wire.current_a"] * len(on)
            least_a = sum([latch.amps for latch in on if steady >> latch.face & 1]) - noise_a
            most_a = sum([latch.amps for latch in on]) + noise_a
            if len(on) == 1:
                if on[0].wanted() and not (on[0].amps and least_a <= amps <= most_a):
                    on[0].see_current(amps)
            elif amps > most_a + noise_a or (amps < least_a - noise_a and read_a < _FULL_SCALE_A):
                for latch in on:
                    latch.doubt_current()
