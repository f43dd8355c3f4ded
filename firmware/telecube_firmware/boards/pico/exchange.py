"""The hard timer: puts the outputs on the pins, refreshes the inputs, and runs the tick.

The handler allocates nothing and calls no bytecode, so neither the collector nor Ctrl-C can break
into it. It finds every address and mask in one array of links, which `Exchange` works out from
the wiring.
"""

import time
from array import array

import micropython
import rp2
import uctypes
from machine import SPI, Pin, Timer, mem32
from micropython import const

from telecube_firmware.boards.pico import programs, registers
from telecube_firmware.boards.pico.rings import Rings, aligned
from telecube_shared.pins import (
    CLOCK_MASK,
    DRIVERS_AWAKE,
    DUTY,
    HALL_HEAD,
    HALL_RING_BITS,
    HALL_RING_WORDS,
    HEARTBEAT,
    MOTOR_ADC,
    NOW_US,
    PIN_WORDS,
    REVERSE,
    SUPPLY_ADC,
    TICK_WORST_US,
    WIRE_ADC,
    WIRES,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from telecube_firmware.boards.pico.casts import ptr16, ptr32

# The links. All are addresses, except the two masks.
_SCALARS = const(0)  # pins[HALL_HEAD]: from here, offsets are small enough for one instruction
_CLOCK = const(1)
_SPI = const(2)
_GPIO_SET = const(3)
_GPIO_CLEAR = const(4)
_LATCH_MASK = const(5)
_HEARTBEAT_MASK = const(6)
_HALL_CURSOR = const(7)
_SUPPLY_SAMPLE = const(8)
_MOTOR_SAMPLE = const(9)
_WIRE_SAMPLE = const(10)
_SLICES = const(11)  # for each PWM slice: its CC register and the duty of A and of B. Then a 0

_SPI_HZ = const(8_000_000)  # within reach of a 74HC595 at 3.3 V
_SPI_DATA = const(2)
_SPI_STATUS = const(3)
_SPI_BUSY = const(1 << 4)
# The 595s: DIR in bits 0 to 5, then these. BRAKE (13) and IR shutdown (14) stay low.
_WIRES_SHIFT = const(6)
_AWAKE_SHIFT = const(12)

_links = _state = _pins = 0  # addresses, which viper takes faster than arrays
_tick: "Any" = None


@micropython.viper
def _on_timer(_timer: object):  # type: ignore[no-untyped-def]  # noqa: ANN202
    links = ptr32(int(_links))
    started = ptr32(links[_CLOCK])[0]
    words = ptr32(links[_SCALARS])

    # The 595s shift for 2 µs, while the duties and inputs are copied.
    ptr32(links[_SPI])[_SPI_DATA] = (
        words[REVERSE - HALL_HEAD]
        | words[WIRES - HALL_HEAD] << _WIRES_SHIFT
        | words[DRIVERS_AWAKE - HALL_HEAD] << _AWAKE_SHIFT
    )
    pair = ptr32(int(links) + 4 * _SLICES)
    while pair[0]:
        ptr32(pair[0])[0] = ptr32(pair[1])[0] >> 1 | ptr32(pair[2])[0] >> 1 << 16
        pair = ptr32(int(pair) + 12)
    words[0] = ptr32(links[_HALL_CURSOR])[0] >> 2 & (HALL_RING_WORDS - 1)
    words[NOW_US - HALL_HEAD] = started & CLOCK_MASK
    words[SUPPLY_ADC - HALL_HEAD] = ptr16(links[_SUPPLY_SAMPLE])[0]
    words[MOTOR_ADC - HALL_HEAD] = ptr16(links[_MOTOR_SAMPLE])[0]
    words[WIRE_ADC - HALL_HEAD] = ptr16(links[_WIRE_SAMPLE])[0]
    while ptr32(links[_SPI])[_SPI_STATUS] & _SPI_BUSY:
        pass
    # The latch goes first, so that the one-shot never enables stale outputs.
    ptr32(links[_GPIO_SET])[0] = links[_LATCH_MASK]
    if words[HEARTBEAT - HALL_HEAD]:
        ptr32(links[_GPIO_SET])[0] = links[_HEARTBEAT_MASK]

    _tick(_state, _pins)

    ptr32(links[_GPIO_CLEAR])[0] = links[_LATCH_MASK] | links[_HEARTBEAT_MASK]
    took = ptr32(links[_CLOCK])[0] - started
    if took > words[TICK_WORST_US - HALL_HEAD]:
        words[TICK_WORST_US - HALL_HEAD] = took


class Exchange:
    """Owns the motor PWM, both chains of shift registers, the ADC and the timer."""

    def __init__(self, wiring: "dict[str, Any]", rings: Rings) -> None:
        from telecube_firmware.boards.pico import setup

        self.pins = aligned("i", 4, PIN_WORDS, 4 * HALL_RING_WORDS)
        self._timer = Timer(-1)
        self._motor_pins = wiring["motor_pwm"]

        # SPI claims a default MISO pin, so it goes before all that may want that pin.
        clock = wiring["outputs_clock"]
        bus = clock >> 3 & 1
        SPI(bus, _SPI_HZ, bits=16, sck=Pin(clock), mosi=Pin(wiring["outputs_data"]))
        self._spi = registers.SPI[bus]
        self._latch = Pin(wiring["outputs_latch"], Pin.OUT, value=0)
        self._heartbeat = Pin(wiring["heartbeat"], Pin.OUT, value=0)
        self._clear_outputs()

        scanner = rp2.StateMachine(
            programs.HALL_MACHINE,
            programs.hall_scanner,
            freq=programs.HALL_CLOCK_HZ,
            in_base=Pin(wiring["halls_data"], Pin.IN, Pin.PULL_UP),
            set_base=Pin(wiring["halls_load"]),
            sideset_base=Pin(wiring["halls_clock"]),
        )
        self.samples = setup.sample_for_ever(rings)
        samples = uctypes.addressof(self.samples) - 2 * registers.ADC_FIRST_PIN
        words = uctypes.addressof(self.pins)
        links = [
            words + 4 * HALL_HEAD,
            registers.TIMERAWL,
            self._spi,
            registers.GPIO_OUT_SET,
            registers.GPIO_OUT_CLR,
            1 << wiring["outputs_latch"],
            1 << wiring["heartbeat"],
            rings.fill(self.pins, HALL_RING_BITS, 2, registers.pio_rx(programs.HALL_MACHINE)),
            samples + 2 * wiring["supply_adc"],
            samples + 2 * wiring["motor_adc"],
            samples + 2 * wiring["wire_adc"],
        ]
        duties = range(words + 4 * DUTY, words + 4 * PIN_WORDS, 4)
        self._links = array("I", links + setup.start_pwm(zip(self._motor_pins, duties)) + [0])

        # The firmware starts from the state of the halls at boot.
        scanner.active(1)
        time.sleep_us(2_000_000 // programs.HALL_SCANS_PER_S)
        self.pins[HALL_HEAD] = 1

    def start(self, tick: "Callable[[Any, Any], object]", state: "Any", rate_hz: int) -> None:
        global _links, _tick, _state, _pins
        self._timer.deinit()
        self._state = state  # the collector would not see it through a bare address
        _links, _state, _pins = map(uctypes.addressof, (self._links, state, self.pins))
        _tick = tick
        self._timer.init(mode=Timer.PERIODIC, freq=rate_hz, callback=_on_timer, hard=True)

    def stop(self) -> None:
        self._timer.deinit()
        self._heartbeat(0)
        for number in self._motor_pins:
            Pin(number, Pin.OUT, value=0)
        self._clear_outputs()
        mem32[registers.ADC] = 1  # enabled, with START_MANY off

    def _clear_outputs(self) -> None:
        self._latch(0)
        mem32[self._spi + 4 * _SPI_DATA] = 0
        time.sleep_us(5)
        self._latch(1)
        self._latch(0)
