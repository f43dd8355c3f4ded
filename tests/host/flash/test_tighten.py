"""The tick as it is rewritten for the chip gives the same words as its source."""

import os
import struct
import types

import pytest

import telecube
from telecube._image import build
from telecube._image.tighten import tighten
from telecube.sim import Simulation
from telecube_firmware.tick.layout import ARM_WORDS, ARMS, RESULT, STATE_WORDS
from telecube_firmware.tick.main import tick
from telecube_shared.pins import PIN_WORDS
from telecube_shared.protocol import messages

MAIN = "telecube_firmware/tick/main.py"


class Pointer:
    """Viper's ptr32, into one list at address 0."""

    def __init__(self, words, address=0):
        self.words, self.address, self.at = words, address, address // 4

    def __int__(self):
        return self.address

    def __getitem__(self, index):
        return self.words[self.at + index]

    def __setitem__(self, index, value):
        self.words[self.at + index] = value


@pytest.fixture(scope="module")
def moments():
    """The words before ticks of a busy life: every 29th, and each in which an arm goes off."""
    sim = Simulation(seed=3, plant={"arm.start_mm": 0.3})
    chip = sim._rig.nodes[0, 0, 0].chip
    kept, count = [], [0]

    def results(s):
        return s[ARMS + RESULT : ARMS + 6 * ARM_WORDS : ARM_WORDS]

    def recording_tick(s, pins):
        before = list(s), list(pins)
        tick(s, pins)
        count[0] += 1
        if count[0] % 29 == 0 or results(s) != results(before[0]):
            kept.append(before)

    chip.tick = recording_tick
    with telecube.connect(sim) as cube:
        cube.home()
        watch = struct.pack(messages.WATCH.payload, 2, 300, 0.6, 0) + bytes([0, 0, 3, 1, 2, 2])
        cube._handle.call(messages.WATCH, watch)
        cube.move(east=3, west=2, north=1, south=0.1, up=2.5, down=3)
        cube.move(east=1, west=0.5)
        cube.release("up", 0.1)
        for fault in "jam", "hall_stuck", "hall_noise", "motor_reversed":
            broken = sim.inject(fault, face="down")
            with pytest.raises(telecube.Fault):
                cube.move(down=4 + len(fault) / 10, north=len(fault) / 5)
            broken.clear()
            cube.clear()
        cube.move(east=30, wait=False)
        sim.inject("pause", seconds=0.4)
        sim.run(0.5)
    assert len(kept) > 200
    return kept


def expected(state, pins):
    state, pins = list(state), list(pins)
    tick(state, pins)
    return state, pins


def test_the_rewritten_tick_gives_the_same_words(moments):
    names = {"micropython": types.SimpleNamespace(viper=lambda function: function)}
    exec(build.sources()[MAIN], names | {"ptr32": None}, rewritten := {})
    for before in moments:
        state, pins = map(list, before)
        scope = {"ptr32": lambda address, state=state: Pointer(state, address)}
        types.FunctionType(rewritten["tick"].__code__, scope)(Pointer(state), pins)
        assert (state, pins) == expected(*before)


@pytest.mark.parametrize(
    ("call", "body", "cause"),
    [("f(pins)", "s[0] = 1", "under that name"), ("f(s)", "while s[0]: return", "within a loop")],
)
def test_what_cannot_be_rewritten_safely_is_refused(call, body, cause):
    source = (
        f"@micropython.viper\ndef tick(s, pins): {call}\n@micropython.viper\ndef f(s):\n {body}"
    )
    with pytest.raises(ValueError, match=cause):
        tighten({MAIN: source})


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("TELECUBE_UF2"), reason="TELECUBE_UF2 names no image")
def test_the_chips_32_bit_code_gives_the_same_words(moments):
    from mpremote.transport_serial import SerialTransport

    from telecube.sim._rp2040.board import stock_flash
    from telecube.sim._rp2040.chip import Chip
    from telecube.sim._rp2040.port import terminal

    chip = Chip(stock_flash())
    chip.run(0.1)
    size = STATE_WORDS + PIN_WORDS
    with terminal(chip) as port:
        board = SerialTransport(port, timeout=120)
        board.enter_raw_repl(timeout_overall=120)
        board.fs_writefile("t.mpy", build.build(0x1306)[MAIN.replace(".py", ".mpy")])
        board.exec_raw(f"import t, uctypes\nwords = bytearray({4 * size + 4})", timeout=120)
        address = board.eval("uctypes.addressof(words)")
        pins = address + 4 * STATE_WORDS
        board.exec_raw_no_follow(
            f"while True:\n if words[-1]: t.tick({address}, {pins}); words[-1] = 0"
        )
        board.close()

    memory = chip.rp2040.sram[address - 0x20000000 :]
    for state, pins in moments:
        struct.pack_into(f"<{size + 1}i", memory, 0, *state, *pins, -1)
        while memory[4 * size + 3]:
            chip.run(50e-6)
        after = list(struct.unpack_from(f"<{size}i", memory))
        assert (after[:STATE_WORDS], after[STATE_WORDS:]) == expected(state, pins)
