"""The latches' sequence: wait, heat, hold, cool. The tick's two bounds say what is sure."""

from telecube_firmware import motion
from telecube_firmware.tick.layout import (
    AMBIENT,
    ARM_WORDS,
    ARMS,
    COLD_BOUND,
    COLD_PHASE,
    COLD_WIRE,
    HOT_BOUND,
    HOT_PHASE,
    HOT_WIRE,
    RELAX_AT,
    SLOW_US,
    WIRE_BAND,
    WIRE_LEFT,
    WIRE_LIMIT,
    WIRE_TRIP,
    WIRES_PAST,
)
from telecube_shared.pins import WIRE_ADC, WIRE_UA_PER_COUNT, WIRES
from telecube_shared.protocol.faults import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from telecube_firmware.app import Firmware

# Indices into messages.LATCH_STATES.
ON = 0
WAIT = 1
HEAT = 2
HELD = 3
COOL = 4

_LONGEST_WAIT_MS = 15000
_LONGEST_HEAT_S = 10
_DARK_POLLS = 3  # with too little current, before a wire counts as broken


class Latch:
    def __init__(self, fw: "Firmware", face: int) -> None:
        self._fw = fw
        self.face = face
        self._at = at = ARMS + face * ARM_WORDS
        self.hosted = False
        self.dark = 0  # looks in a row that found too little current
        self._hold_s = 0.0
        self._since_ms = 0
        # Nothing says how hot the wire was before a reset, so the bounds start far apart.
        self.state = COOL
        self._unknown = True
        s = fw.s
        s[at + COLD_WIRE] = s[COLD_BOUND + AMBIENT]
        s[at + HOT_WIRE] = s[WIRE_LIMIT]
        s[at + HOT_PHASE] = s[WIRE_BAND]

    def wanted(self) -> bool:
        return WAIT <= self.state <= HELD

    def release(self, hold_s: float, hosted: bool) -> None:
        """With 0, hold until `engage`."""
        self._hold_s = hold_s
        self.hosted = hosted
        if self.state == HELD:
            self._hold()
        elif not self.wanted():
            self.dark = 0
            self._enter(WAIT)

    def engage(self) -> None:
        self._fw.s[self._at + WIRE_LEFT] = 0
        if self.wanted():
            self._enter(COOL)

    def _enter(self, state: int) -> None:
        self.state = state
        self._since_ms = self._fw.clock.ms
        self._fw.changed = True

    def _hold(self) -> None:
        seconds = self._hold_s or self._fw.config["latch.max_hold_s"]
        self._fw.s[self._at + WIRE_LEFT] = 1 + int(seconds * (1e6 / SLOW_US))

    def fail(self, code: str, value: float) -> None:
        self.engage()
        # The wire may not have had the heat that the cold bound gave it credit for.
        self._fw.s[self._at + COLD_PHASE] = 0
        self._fw.s[self._at + COLD_WIRE] = self._fw.s[COLD_BOUND + AMBIENT]
        self._fw.trip(Refusal(code, self.face, value))

    def poll(self) -> None:
        s, at = self._fw.s, self._at
        waited_ms = self._fw.clock.ms - self._since_ms
        if self._unknown and s[at + HOT_WIRE] <= s[HOT_BOUND + RELAX_AT] + s[WIRE_BAND]:
            self._unknown = False
        surely_off = s[at + COLD_PHASE] >= s[WIRE_BAND]
        if self.state == WAIT:
            if not self._unknown or waited_ms > _LONGEST_WAIT_MS:
                s[at + WIRE_LEFT] = _LONGEST_HEAT_S * 1000000 // SLOW_US
                self._enter(HEAT)
        elif self.state == HEAT:
            if not s[at + WIRE_LEFT]:
                self.fail("wire_slow", _LONGEST_HEAT_S)
            elif surely_off and not self.dark and waited_ms > 10:  # the tick has had its turn
                self._hold()
                self._enter(HELD)
        elif self.state == HELD:
            if s[at + WIRE_LEFT]:
                if not surely_off:
                    self.fail("wire_slow", waited_ms / 1000)
            elif self._hold_s:
                self._enter(COOL)
            else:
                self.fail("hold_expired", self._fw.config["latch.max_hold_s"])
        elif self.state == COOL and not s[at + HOT_PHASE]:
            self._enter(ON)


class Latches:
    def __init__(self, fw: "Firmware") -> None:
        self._fw = fw
        self.faces = [Latch(fw, face) for face in range(6)]
        self.due_ms = 0
        self.any_wanted = False  # as of the last poll; it saves a search in every pass

    def release(self, face: int, hold_s: float, hosted: bool) -> None:
        self.faces[face].release(hold_s, hosted)
        self.due_ms = 0
        self.any_wanted = True

    def hosted(self) -> bool:
        """Whether the host has a latch released."""
        return self.any_wanted and any(latch.hosted and latch.wanted() for latch in self.faces)

    def stop(self, hosted_only: bool = False) -> None:
        for latch in self.faces:
            if latch.hosted or not hosted_only:
                latch.engage()

    def poll(self) -> None:
        fw = self._fw
        if fw.s[WIRE_TRIP]:
            fw.trip(motion.module_fault(fw, fw.s[WIRE_TRIP]))
            fw.s[WIRE_TRIP] = 0
        if fw.pins[WIRES]:
            self._check_current()
        wait_ms = 5000
        for latch in self.faces:
            if latch.state != ON:
                latch.poll()
                wait_ms = min(wait_ms, motion.POLL_MS if latch.wanted() else 200)
        self.due_ms = fw.clock.ms + wait_ms
        self.any_wanted = wait_ms == motion.POLL_MS

    def _check_current(self) -> None:
        """The reading lags the switches, so only wires that have been on for four ticks count."""
        fw = self._fw
        past = fw.s[WIRES_PAST]
        amps = fw.pins[WIRE_ADC] * WIRE_UA_PER_COUNT / 1e6
        if past != fw.s[WIRES_PAST]:  # a tick came between
            return
        steady = past & past >> 6 & past >> 12 & past >> 18
        on = [latch for latch in self.faces if steady >> latch.face & 1 and latch.wanted()]
        short = amps < (len(on) - 0.5) * fw.config["wire.current_a"]
        for latch in on:  # the rail is shared, so each of them is in doubt
            latch.dark = latch.dark + 1 if short else 0
            if latch.dark >= _DARK_POLLS:
                latch.fail("wire_open", amps)
