"""The board's PIO programs on an emulated state machine, with no MicroPython image."""

import itertools
import os
import random
import runpy
import sys
import types
from importlib.resources import files

import pytest

pytest.importorskip("rp2040py", reason='needs the "rp2040" extra')

from mpremote.transport_serial import SerialTransport

from telecube.sim._rp2040.board import stock_flash
from telecube.sim._rp2040.chip import EmulatedChip
from telecube.sim._rp2040.parts import InputRegisters
from telecube.sim._rp2040.port import terminal

# Operands, as the RP2040 data sheet numbers them.
OPERANDS = {"pins": 0, "x": 1, "y": 2, "null": 3, "isr": 6, "osr": 7}
OPERANDS |= {"x_dec": 2, "y_dec": 4, "x_not_y": 5, "pin": 6}
IN, SET, SIDE = 10, 11, 12  # GPIOs


class Program:
    """Assembles as much of MicroPython's PIO language as the board uses.

    The last test checks, where there is an image, that MicroPython makes the same words.
    """

    def __init__(self, function, options):
        self.options, self.labels, self.wrap_target = options, {}, 0
        names = {
            "wrap_target": lambda: setattr(self, "wrap_target", len(self.words)),
            "label": lambda name: self.labels.update({name: len(self.words)}),
            "invert": lambda source: source | 8,
            "jmp": lambda *to: self.emit(0, to[0] if to[1:] else 0, self.labels.get(to[-1], 0)),
            "wait": lambda level, _, index: self.emit(1, level << 2 | 1, index),
            "in_": lambda source, bits: self.emit(2, source, bits),
            "out": lambda target, bits: self.emit(3, target, bits),
            "push": lambda: self.emit(4, 0b001, 0),
            "pull": lambda: self.emit(4, 0b101, 0),
            "mov": lambda target, source: self.emit(5, target, source),
            "nop": lambda: self.emit(5, 2, 2),
            "set": lambda target, value: self.emit(7, target, value),
        }
        for _ in "finding labels", "using them":
            self.words = []
            types.FunctionType(function.__code__, OPERANDS | names)()

    def emit(self, opcode, high, low):
        self.words.append(opcode << 13 | high << 5 | low)
        return self

    def side(self, level):
        self.words[-1] |= level << 12
        return self

    def __getitem__(self, delay):
        self.words[-1] |= delay << 8
        return self


@pytest.fixture
def programs(monkeypatch):
    rp2 = types.SimpleNamespace(
        PIO=types.SimpleNamespace(SHIFT_RIGHT=1, OUT_LOW=2, OUT_HIGH=3),
        asm_pio=lambda **options: lambda function: Program(function, options),
    )
    monkeypatch.setitem(sys.modules, "rp2", rp2)
    path = files("telecube_firmware") / "boards/pico/programs.py"
    return types.SimpleNamespace(**runpy.run_path(str(path)))


class Bench:
    """One state machine of a chip whose CPU sleeps."""

    def __init__(self, program, hz):
        self.chip = EmulatedChip({})
        mcu = self.chip.rp2040
        mcu.core.waiting = True
        self.pio, self.machine = mcu.pio[0], mcu.pio[0].machines[0]
        self.received = []
        self.chip.every(20e-6, self._empty_fifo)
        mcu.gpio[IN].pad_value |= 0x40  # input enable
        mcu.gpio[SET].ctrl = mcu.gpio[SIDE].ctrl = 6  # PIO0
        self.pio.pin_directions = 1 << SET | 1 << SIDE
        self.pio.pin_values = (program.options.get("set_init", 0) & 1) << SET

        option = program.options.get
        sides = int("sideset_init" in program.options)
        shift = option("push_thresh", 0) << 20 | option("autopush", 0) << 16
        shift |= option("out_shiftdir", 0) << 19 | option("in_shiftdir", 0) << 18
        for offset, value in (
            *((0x48 + 4 * at, word) for at, word in enumerate(program.words)),
            (0xC8, 125_000_000 * 256 // hz << 8),
            (0xCC, IN << 24 | len(program.words) - 1 << 12 | program.wrap_target << 7),
            (0xD0, shift),
            (0xDC, sides << 29 | 1 << 26 | 1 << 20 | IN << 15 | SIDE << 10 | SET << 5 | SET),
            (0x00, 1),
        ):
            self.pio.write_uint32(offset, value)
        self.chip.pio.catch_up()

    def _empty_fifo(self):
        while not self.machine.rx_fifo.empty:
            self.received.append(self.machine.read_fifo())

    def hold(self, level, us):
        self.chip.pio.catch_up()
        self.chip.driver(IN)(level)
        self.chip.pio.catch_up()
        self.chip.run(us / 1e6)


def test_each_block_holds_its_programs(programs):
    placed = dict.fromkeys(programs.RECEIVER_MACHINES, programs.ir_receiver)
    placed[programs.HALL_MACHINE] = programs.hall_scanner
    placed[programs.SENDER_MACHINE] = programs.ir_sender
    assert sorted(placed) == list(range(8))
    for first in 0, 4:
        held = {placed[machine] for machine in range(first, first + 4)}
        assert sum(len(program.words) for program in held) <= 32


def scanner(programs, lines):
    bench = Bench(programs.hall_scanner, programs.HALL_CLOCK_HZ)
    InputRegisters(bench.chip, SET, SIDE, IN, lambda: lines(bench.chip.time_s))
    return bench


@pytest.mark.parametrize("state", [0, 0xFFFFFF, 0x800000, 0x000001, 0x9ABCDE])
def test_scanner_pushes_the_state_at_boot_and_then_nothing(programs, state):
    bench = scanner(programs, lambda _: state)
    bench.chip.run(0.002)
    assert bench.received == [state]


def test_scanner_sees_every_edge_of_six_motors_at_top_speed(programs):
    codes = (1, 3, 2, 6, 4, 5)

    def lines(time_s):
        return sum(codes[int(2900 * time_s + face / 6) % 6] << 4 * face for face in range(6))

    bench = scanner(programs, lines)
    bench.chip.run(0.04)
    for face in range(6):
        seen = [code for code, _ in itertools.groupby(w >> 4 * face & 7 for w in bench.received)]
        assert len(seen) >= 116  # 2,900 a second
        assert seen == [codes[i % 6] for i in range(len(seen))]


def test_noise_cannot_make_the_scanner_flood_the_tick(programs):
    noise = random.Random(1)
    bench = scanner(programs, lambda _: noise.getrandbits(24))
    bench.chip.run(0.01)
    assert 90 <= len(bench.received) <= 100


def receiver(programs, baud):
    hz, window = programs.receiver_timing(baud)
    bench = Bench(programs.ir_receiver, hz)
    bench.machine.write_fifo(window)
    bench.hold(True, 50)
    return bench


def shine(bench, data, bit_us, pulse_us):
    for byte in data:
        for bit in [0] + [byte >> i & 1 for i in range(8)] + [1]:
            bench.hold(bool(bit), pulse_us)
            bench.hold(True, bit_us - pulse_us)
    bench.hold(True, 50)
    return bytes(word >> 24 for word in bench.received)


@pytest.mark.parametrize("pulse_us", [1.4, 3.0])
@pytest.mark.parametrize("clock_error", [-0.02, 0, 0.02])
def test_receiver_takes_every_byte_back_to_back(programs, pulse_us, clock_error):
    data = bytes(range(256))
    bench = receiver(programs, 115_200)
    assert shine(bench, data, 1e6 / 115_200 * (1 + clock_error), pulse_us) == data


@pytest.mark.parametrize("baud", [9600, 38_400, 100_000])
def test_receiver_sees_the_same_short_pulses_at_lower_rates(programs, baud):
    data = b"\x00\xff\x55\xaa\x7f\xfe\x03"
    assert shine(receiver(programs, baud), data, 1e6 / baud, 1.7) == data


def test_receiver_recovers_from_a_stray_flash_and_from_a_line_held_low(programs):
    bench = receiver(programs, 115_200)
    bench.hold(False, 2)
    bench.hold(True, 200)
    bench.hold(False, 3000)
    bench.hold(True, 200)
    assert shine(bench, b"hello", 1e6 / 115_200, 2) == b"\xff\x00hello"


def test_sender_pulses_for_three_sixteenths_of_each_zero_bit(programs):
    bit_s = 1 / 115_200
    bench = Bench(programs.ir_sender, 115_200 * programs.SENDER_CYCLES_PER_BIT)
    edges = []
    bench.chip.watch(SET, lambda high: edges.append(bench.chip.time_s))
    data = b"\x00\xff\xa5\x01"
    for byte in data:
        bench.machine.write_fifo(byte * 0x01010101)  # as a one-byte DMA write arrives
    bench.chip.run(60 * bit_s)

    rises, falls = edges[::2], edges[1::2]
    bits = [(byte << 1 | 0x200) >> i & 1 for byte in data for i in range(10)]
    zeros = [cell for cell, bit in enumerate(bits) if not bit]
    assert [(rise - rises[0]) / bit_s for rise in rises] == pytest.approx(zeros, abs=0.01)
    widths = [(fall - rise) / bit_s for rise, fall in zip(rises, falls, strict=True)]
    assert widths == pytest.approx([3 / 16] * len(zeros), abs=0.01)
    assert not bench.chip.level(SET)


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("TELECUBE_UF2"), reason="TELECUBE_UF2 names no image")
def test_micropython_assembles_the_same_words(programs):
    source = (files("telecube_firmware") / "boards/pico/programs.py").read_text("utf-8")
    chip = EmulatedChip(stock_flash())
    chip.run(0.05)
    with terminal(chip) as port:
        board = SerialTransport(port, timeout=60)
        board.enter_raw_repl(timeout_overall=60)
        board.exec_raw(source, timeout=60)
        for name in "hall_scanner", "ir_receiver", "ir_sender":
            program = getattr(programs, name)
            assert board.eval(f"list({name}[0])") == program.words
            assert board.eval(f"{name}[4] >> 7 & 31") == program.wrap_target
        board.close()
