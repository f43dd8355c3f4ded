"""Runs docs/tutorial-hardware.md as a reader would, with something else in place of the Pico.

With a chip image that is the emulated chip, which starts with only MicroPython and takes every
command. Without one, `flash` and `measure` get as far as opening the port, the loop runs on
MicroPython on this computer, and the bench arm is a simulated one.
"""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from telecube._model.spec import load_spec
from telecube.sim import Simulation, serve

ROOT = Path(__file__).parents[4]
PAGE = (ROOT / "docs/tutorial-hardware.md").read_text()
TELECUBE = [sys.executable, "-m", "telecube"]
BENCH = Path("examples/bench/spec.toml")
ERASE_S = 0.045
SECTOR_ERASE, READ_STATUS = 0x20, 0x05  # commands of the flash chip

needs_image = pytest.mark.skipif(
    not os.environ.get("TELECUBE_UF2"), reason="TELECUBE_UF2 names no image"
)


def step(number):
    text = PAGE.split(f"\n## {number}. ")[1].split("\n## ")[0]
    blocks = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    lines = [shlex.split(line) for block in blocks for line in block.splitlines()]
    assert lines and all(words[0] == "telecube" for words in lines)
    return [words[1:] for words in lines]


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    """The rod is cut short, because the self-test goes slowly from end to end."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    BENCH.write_text(BENCH.read_text("utf-8").replace("stroke_mm = 36", "stroke_mm = 5"), "utf-8")


def typed(words, attached, status=0):
    """TELECUBE_PORT stands for the one attached board, so that no real one is touched."""
    env = os.environ | {"TELECUBE_PORT": attached}
    done = subprocess.run([*TELECUBE, *words], capture_output=True, text=True, env=env)
    print("$ telecube", *words, f"\n{done.stderr}{done.stdout}", flush=True)
    assert done.returncode == status
    return done.stdout + done.stderr


def move_a_simulated_arm(attached):
    start, *commands = step(3)
    command = [*TELECUBE, *start, "--board", attached]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as sim:
        try:
            port = sim.stdout.readline().strip()
            assert port
            for words in commands:
                said = typed([word.replace("/dev/pts/3", port) for word in words], attached)
            assert re.search(r"\nup +2\.00 mm", said)
            sim.send_signal(signal.SIGINT)
            assert sim.wait(60) == 0
        finally:
            sim.kill()


def test_the_page_has_no_command_outside_these_steps():
    assert sum(len(step(n)) for n in (1, 2, 3, 4)) == len(re.findall(r"(?m)^telecube ", PAGE))


@pytest.mark.slow
def test_the_tutorial_without_a_chip(pico, serve_here):
    wire, *commands = step(4)
    for words in *step(1), *step(2), wire:
        assert "no-pico does not exist" in typed(words, "no-pico", status=1)
    pico.delay_s = 0.003
    move_a_simulated_arm(pico.port)
    sim = Simulation(spec=BENCH, plant={"arm.start_mm": 0.2})
    with serve_here(sim, serve.open_endpoint()) as port:
        for words in commands:
            typed(words, port)
    assert sim.arm("east").position_mm == pytest.approx(2, abs=0.05)


@pytest.fixture
def bare_chip(monkeypatch):
    """With MicroPython alone, and nothing on its pins."""
    from telecube.sim._rp2040.board import stock_flash
    from telecube.sim._rp2040.chip import EmulatedChip

    monkeypatch.setenv("TELECUBE_TIMEOUT", "600")
    chip = EmulatedChip(stock_flash())
    chip.run(0.1)
    return chip


def slow_the_erases(chip, monkeypatch):
    """The emulator's flash is never busy. A real one says that it is, for as long as it erases."""
    flash, ready_s = chip.rp2040.ssi, 0.0
    shift = flash._shift_byte

    def shift_byte(byte):
        nonlocal ready_s
        answer, command = shift(byte), flash._tx_buffer[0]
        if command == SECTOR_ERASE:
            ready_s = chip.time_s + ERASE_S
        return answer | (command == READ_STATUS and chip.time_s < ready_s)

    monkeypatch.setattr(flash, "_shift_byte", shift_byte)


@pytest.mark.slow
@needs_image
def test_the_first_three_steps_on_a_bare_emulated_chip(bare_chip, monkeypatch):
    from telecube.sim._rp2040.port import terminal

    (flash,), (measure,) = step(1), step(2)
    with terminal(bare_chip) as port:
        typed(flash, port)
        slow_the_erases(bare_chip, monkeypatch)
        typed([*measure, "--seconds", "0.1"], port)
        move_a_simulated_arm(port)
    report = json.loads(Path("telecube-measure.json").read_text())
    assert (report["format"], report["simulated"]) == ("telecube-measure/1", True)
    assert report["flash_erase_ms"]["median"] == pytest.approx(1000 * ERASE_S, abs=1)
    assert report["slowest_arm_mm_s"] > 4 and report["tick_us"]["count"] >= 100
    # Six moving arms are more work than none, and the page says what to expect at most.
    assert report["tick_at_rest_worst_us"] < report["tick_us"]["worst"] < 250


@pytest.mark.slow
@needs_image
def test_the_last_step_on_an_emulated_chip(bare_chip):
    from telecube.sim._rp2040.chip import FLASH_START
    from telecube.sim._rp2040.direct import DirectBoard, wiring_for
    from telecube.sim._rp2040.port import terminal

    wire, *commands = step(4)
    with terminal(bare_chip) as port:
        typed(wire, port)
    flash, spec = {FLASH_START: bytes(bare_chip.rp2040.flash[: 2 << 20])}, load_spec(BENCH)
    board = DirectBoard(flash, spec, [0.2] * 6, wiring=wiring_for(spec))
    while not board.running:
        board.chip.run(0.1)
        assert board.chip.time_s < 10
    with terminal(board.chip) as port:
        for words in commands:
            typed(words, port)
    assert board.plant.arms[0].position_mm == pytest.approx(2, abs=0.05)
