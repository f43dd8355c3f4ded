"""The hard timer of a direct board. As on the reference board, it allocates nothing.

Every pin that powers something is a PWM output, so that the cut-off can zero them all.
"""

import time
from array import array

import micropython
import uctypes
from machine import Pin, Timer, mem32
from micropython import const

from telecube_firmware.boards.pico import registers
from telecube_firmware.boards.pico.direct import machines
from telecube_firmware.boards.pico.rings import Rings, aligned
from telecube_shared.pins import (
    CLOCK_MASK,
    DRIVERS_AWAKE,
    DUTY,
    FULL_DUTY,
    HALL_HEAD,
    HALL_RING_BITS,
    HALL_RING_WORDS,
    HEARTBEAT,
    MOTOR_ADC,
    NOW_US,
    PIN_WORDS,
    REVERSE,
    SUPPLY_ADC,
    SUPPLY_UV_PER_COUNT,
    TICK_WORST_US,
    WIRE_ADC,
    WIRES,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from telecube_firmware.boards.pico.casts import ptr16, ptr32

# The links.
_CLOCK = const(0)
_GPIO_SET = const(1)
_GPIO_CLEAR = const(2)
_SLEEP_MASK = const(3)
_FEED = const(4)
_HALL_CURSOR = const(5)
_SUPPLY_SCALE = const(6)  # counts of pins.SUPPLY_ADC for 1024 of the ADC's
_SUPPLY_SAMPLE = const(7)
_MOTOR_SAMPLE = const(8)
_WIRE_SAMPLE = const(9)
_SLICES = const(10)  # where the PWM slices' links are, as start_pwm gives them, and then a 0
_FACES = const(11)  # for each: its bit, the address of its duty, its DIR mask, and _LEVELS. Then 0
_FACE_WORDS = const(7)
_LEVELS = ("in1", "in2", "pwm", "wire")  # out of FULL_DUTY. Those with no pin go nowhere
_FIRST_LEVEL = const(3)

_links = _state = _pins = 0
_tick: "Any" = None


@micropython.viper
def _on_timer(_timer: object):  # type: ignore[no-untyped-def]  # noqa: ANN202
    links = ptr32(int(_links))
    started = ptr32(links[_CLOCK])[0]
    words = ptr32(int(_pins) + 4 * HALL_HEAD)

    alive = words[HEARTBEAT - HALL_HEAD]
    awake = alive & words[DRIVERS_AWAKE - HALL_HEAD]
    ptr32(links[_GPIO_CLEAR - awake])[0] = links[_SLEEP_MASK]
    ptr32(links[_FEED])[0] = machines.CUT_OFF_ROUNDS
    face = ptr32(int(links) + 4 * _FACES)
    while face[0]:
        # An H-bridge brakes with both inputs high, and drives while one of them is low.
        high = awake * FULL_DUTY
        duty = awake * ptr32(face[1])[0]
        if duty > high:  # by rounding, on a high supply
            duty = high
        if words[REVERSE - HALL_HEAD] & face[0]:
            ptr32(links[_GPIO_SET])[0] = face[2]
            face[_FIRST_LEVEL] = high - duty
            face[_FIRST_LEVEL + 1] = high
        else:
            ptr32(links[_GPIO_CLEAR])[0] = face[2]
            face[_FIRST_LEVEL] = high
            face[_FIRST_LEVEL + 1] = high - duty
        face[_FIRST_LEVEL + 2] = duty
        face[_FIRST_LEVEL + 3] = alive * FULL_DUTY if words[WIRES - HALL_HEAD] & face[0] else 0
        face = ptr32(int(face) + 4 * _FACE_WORDS)
    pair = ptr32(links[_SLICES])
    while pair[0]:
        ptr32(pair[0])[0] = ptr32(pair[1])[0] >> 1 | ptr32(pair[2])[0] >> 1 << 16
        pair = ptr32(int(pair) + 12)

    words[0] = ptr32(links[_HALL_CURSOR])[0] >> 2 & (HALL_RING_WORDS - 1)
    words[NOW_US - HALL_HEAD] = started & CLOCK_MASK
    words[SUPPLY_ADC - HALL_HEAD] = ptr16(links[_SUPPLY_SAMPLE])[0] * links[_SUPPLY_SCALE] >> 10
    words[MOTOR_ADC - HALL_HEAD] = ptr16(links[_MOTOR_SAMPLE])[0]
    words[WIRE_ADC - HALL_HEAD] = ptr16(links[_WIRE_SAMPLE])[0]

    _tick(_state, _pins)

    took = ptr32(links[_CLOCK])[0] - started
    if took > words[TICK_WORST_US - HALL_HEAD]:
        words[TICK_WORST_US - HALL_HEAD] = took


class DirectExchange:
    """Owns the drivers' and wires' pins, the hall pins, the ADC, the cut-off and the timer."""

    def __init__(self, wiring: "dict[str, Any]", faces: "dict[int, Any]", rings: Rings) -> None:
        from telecube_firmware.boards.pico import setup

        self.pins = aligned("i", 4, PIN_WORDS, 4 * HALL_RING_WORDS)
        self._timer = Timer(-1)
        self.samples = setup.sample_for_ever(rings)
        self._links = links = array("I", [0] * (_FACES + _FACE_WORDS * len(faces) + 1))
        self._outputs: list[int] = []

        levels = {}  # by pin, the address of its level
        at = _FACES
        for face, own in faces.items():
            links[at] = 1 << face
            links[at + 1] = uctypes.addressof(self.pins) + 4 * (DUTY + face)
            links[at + 2] = self._plain_output(own.get("dir"))
            for index, name in enumerate(_LEVELS):
                if name in own:
                    levels[own[name]] = uctypes.addressof(links) + 4 * (at + _FIRST_LEVEL + index)
            at += _FACE_WORDS
        self._outputs.extend(levels)
        slices = setup.start_pwm(levels.items())
        self._slices = array("I", slices + [0])
        self._cut_off = machines.CutOff(slices[::3])

        self._scan = machines.hall_scanner({face: own["halls"] for face, own in faces.items()})
        samples = uctypes.addressof(self.samples) - 2 * registers.ADC_FIRST_PIN
        zero = uctypes.addressof(links) + 4 * at  # what a sense that is not fitted reads
        head = [
            registers.TIMERAWL,
            registers.GPIO_OUT_SET,
            registers.GPIO_OUT_CLR,
            self._plain_output(wiring.get("sleep")),
            self._cut_off.feed_at,
            rings.fill(self.pins, HALL_RING_BITS, 2, registers.pio_rx(machines.HALL_MACHINE)),
            round(wiring["supply_max_v"] * 250_000 / SUPPLY_UV_PER_COUNT),
        ]
        for name in ("supply_adc", "motor_adc", "wire_adc"):
            head.append(samples + 2 * wiring[name] if name in wiring else zero)
        links[:_FACES] = array("I", head + [uctypes.addressof(self._slices)])

        # The firmware starts from the state of the halls at boot.
        self._scan(1000)
        time.sleep_us(3000 // machines.SCANS_PER_TICK)
        self.pins[HALL_HEAD] = 1

    def _plain_output(self, number: "int | None") -> int:
        """Returns its mask."""
        if number is None:
            return 0
        Pin(number, Pin.OUT, value=0)
        self._outputs.append(number)
        return 1 << number

    def start(self, tick: "Callable[[Any, Any], object]", state: "Any", rate_hz: int) -> None:
        global _links, _tick, _state, _pins
        self._timer.deinit()
        self._state = state  # the collector would not see it through a bare address
        _links, _state, _pins = map(uctypes.addressof, (self._links, state, self.pins))
        _tick = tick
        self._scan(rate_hz)
        self._timer.init(mode=Timer.PERIODIC, freq=rate_hz, callback=_on_timer, hard=True)

    def stop(self) -> None:
        self._timer.deinit()
        for compare in list(self._slices)[:-1:3]:  # or a bridge would drive between two pins
            mem32[compare] = 0
        for number in self._outputs:
            Pin(number, Pin.OUT, value=0)
        self._cut_off.close()
        mem32[registers.ADC] = 1  # enabled, with START_MANY off
