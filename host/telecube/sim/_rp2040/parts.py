"""The reference board's logic, from the parts' truth tables, at the level of single pins."""

from collections.abc import Callable, Sequence

from telecube.sim._rp2040.chip import EmulatedChip

_ONE_SHOT_S = 0.05
_IR_SHORTEST_PULSE_NS = 1410  # IrDA's least
_IR_RECEIVED_PULSE_NS = 2200  # whatever the baud rate
_IR_ECHO_NS = 200


class OutputRegisters:
    """Two 74HC595 on an SPI bus, enabled by a retriggerable one-shot and pulled down otherwise."""

    def __init__(
        self, chip: EmulatedChip, clock: int, data: int, latch: int, heartbeat: int
    ) -> None:
        self._chip = chip
        self._bus_pins = [chip.rp2040.gpio[pin] for pin in (clock, data)]
        self._spi = chip.rp2040.spi[clock >> 3 & 1]
        self._spi.on_transmit = self._start_shifting
        self._shifted_alarm = chip.clock.create_alarm(self._finish_shifting)
        self._shifting = 0
        self._shifted = self._latched = 0xFFFF  # at power-on they hold anything: take the worst
        self._enabled_until_s = 0.0
        chip.watch(latch, self._on_latch)
        chip.watch(heartbeat, self._on_heartbeat)

    @property
    def enabled(self) -> bool:
        return self._chip.time_s < self._enabled_until_s

    @property
    def outputs(self) -> int:
        return self._latched if self.enabled else 0

    def _start_shifting(self, word: int) -> None:
        self._shifting = word
        self._shifted_alarm.schedule(1e9 * self._spi.data_bits / self._spi.clock_frequency)

    def _finish_shifting(self) -> None:
        if all(pin.function_select == 1 for pin in self._bus_pins):  # the pins are the SPI's
            self._shifted = (self._shifted << self._spi.data_bits | self._shifting) & 0xFFFF
        self._spi.complete_transmit(0)

    def _on_latch(self, high: bool) -> None:
        if high:
            self._latched = self._shifted

    def _on_heartbeat(self, high: bool) -> None:
        if high:
            self._enabled_until_s = self._chip.time_s + _ONE_SHOT_S


class InputRegisters:
    """Three 74LV165A in a chain. `lines` gives their 24 inputs; bit 23 comes out first."""

    def __init__(
        self, chip: EmulatedChip, load: int, clock: int, data: int, lines: Callable[[], int]
    ) -> None:
        self._lines = lines
        self._drive = chip.driver(data)
        self._held = 0
        self._loading = True
        self._drive(False)
        chip.watch(load, self._on_load)
        chip.watch(clock, self._on_clock)

    def _on_load(self, high: bool) -> None:
        self._loading = not high
        self._hold(self._lines())

    def _on_clock(self, high: bool) -> None:
        if high and not self._loading:
            self._hold(self._held << 1 & 0xFFFFFF)

    def _hold(self, bits: int) -> None:
        if (bits ^ self._held) >> 23:
            self._drive(bits >> 23 == 1)
        self._held = bits


class Transceivers:
    """Up to six IrDA transceivers, of which the `address` pins pick the one that sends.

    Each hears its own sending. Pulses are read back into bytes by the clock, and passed to
    `on_byte(face, byte)`.
    """

    def __init__(
        self,
        chip: EmulatedChip,
        receive: Sequence[int],
        address: Sequence[int],
        pulse: int,
        baud: float,
        enabled: Callable[[], bool],
        on_byte: Callable[[int, int], None],
    ) -> None:
        self._chip = chip
        self._address = address
        self._enabled = enabled
        self._on_byte = on_byte
        self._bit_ns = 1e9 / baud
        self._receivers = [_Receiver(chip, pin, self._bit_ns) for pin in receive]
        self._rose_ns = 0.0
        self._byte: tuple[int, float, int] | None = None  # its face, its start, and its bits
        self._byte_alarm = chip.clock.create_alarm(self._end_byte)
        chip.watch(pulse, self._on_pulse)

    def shine(self, face: int, data: bytes) -> None:
        """A neighbour sends these bytes, after any that it is still sending."""
        if self._enabled():
            self._receivers[face].queue(data)

    def _on_pulse(self, high: bool) -> None:
        now_ns = self._chip.clock.nanos
        face = sum(self._chip.level(pin) << bit for bit, pin in enumerate(self._address))
        if face >= len(self._receivers) or not self._enabled():
            return
        if high:
            self._rose_ns = now_ns
            self._receivers[face].echo()
        elif self._byte is None:
            self._byte = (face, self._rose_ns, 0xFF)
            self._byte_alarm.schedule(9.5 * self._bit_ns - (now_ns - self._rose_ns))
        elif now_ns - self._rose_ns >= _IR_SHORTEST_PULSE_NS:
            face, start_ns, bits = self._byte
            cell = round((self._rose_ns - start_ns) / self._bit_ns)
            self._byte = (face, start_ns, bits & ~(1 << cell >> 1))

    def _end_byte(self) -> None:
        if self._byte:
            (face, _, bits), self._byte = self._byte, None
            self._on_byte(face, bits)


class _Receiver:
    """A transceiver's RXD pin: low for a moment after each flash of light."""

    def __init__(self, chip: EmulatedChip, pin: int, bit_ns: float) -> None:
        self._chip = chip
        self._bit_ns = bit_ns
        self._drive = chip.driver(pin)
        self._drive(True)
        self._cells: list[int] = []
        self._busy = False
        self._cell_alarm = chip.clock.create_alarm(self._next_cell)
        self._echo_alarm = chip.clock.create_alarm(self._flash)
        self._dark_alarm = chip.clock.create_alarm(lambda: self._drive(True))

    def echo(self) -> None:
        self._echo_alarm.schedule(_IR_ECHO_NS)

    def _flash(self) -> None:
        self._chip.pio.catch_up()
        self._drive(False)
        self._chip.pio.catch_up()
        self._dark_alarm.schedule(_IR_RECEIVED_PULSE_NS)

    def queue(self, data: bytes) -> None:
        self._cells += [(byte << 1 | 0x200) >> cell & 1 for byte in data for cell in range(10)]
        if not self._busy:
            self._next_cell()

    def _next_cell(self) -> None:
        self._busy = bool(self._cells)
        if self._busy:
            self._cell_alarm.schedule(self._bit_ns)
            if not self._cells.pop(0):
                self._flash()
