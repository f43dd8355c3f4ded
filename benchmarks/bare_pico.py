"""A bare Pico in the loop, with the emulated chip as the Pico, on a real pseudo-terminal.

    TELECUBE_UF2=RPI_PICO-v1.28.0.uf2 python benchmarks/bare_pico.py [PART ...]

The parts are hil, commands, cable and measure. The chip is wired as a whole module, so that a
driven pin would show. Times are the chip's own.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from _parts import chosen, has_chip_image
from _report import at_least, at_most, show

import telecube
from telecube._bench.measure import summary
from telecube._client.module import handle_of
from telecube.sim import Simulation
from telecube.sim._rp2040 import runtime
from telecube.sim._rp2040.board import EmulatedBoard
from telecube.sim._rp2040.port import terminal
from telecube_shared.faces import FACES

HIL = Path(__file__).parents[1] / "hil"
TELECUBE = [sys.executable, "-m", "telecube"]
_SAMPLE_S = 97e-6
_wanted: list[Callable[[], object]] = []


def in_its_thread(action: Callable[[], object]) -> None:
    """The chip is not to be changed from another."""
    _wanted.append(action)
    while action in _wanted:
        time.sleep(0.01)


@contextlib.contextmanager
def in_the_loop(port: str) -> Iterator[tuple["subprocess.Popen[str]", str]]:
    options = ["--runtime", "board", "--board", port, "--plant", "arm.start_mm=0.1"]
    with subprocess.Popen(
        [*TELECUBE, "sim", *options], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as sim:
        try:
            assert sim.stdout and sim.stderr
            served = sim.stdout.readline().strip()
            assert served, sim.stderr.read()
            yield sim, served
        finally:
            sim.terminate()


def driven(board: EmulatedBoard) -> int:
    return sum(pin.value.name in ("LOW", "HIGH") for pin in board.chip.rp2040.gpio)


def hil(board: EmulatedBoard, port: str) -> None:
    chip, changes, live = board.chip, [], []
    arms = board.plant.arms

    def look() -> None:
        live.extend(arm for arm in arms if arm.powered or arm.heating)

    in_its_thread(lambda: chip.every(0.001, look))
    with telecube.connect(port):
        at_least("pins driven by the usual firmware", driven(board), 1)
    with in_the_loop(port) as (_, served):
        at_most("pins driven in the loop", driven(board), 0)
        for pin in chip.rp2040.gpio:
            pin.add_listener(lambda now, before: changes.append(now))
        command = [sys.executable, "-m", "pytest", "-q", HIL, "-m", "short", f"--port={served}"]
        done = subprocess.run(command, capture_output=True, text=True)
        show(
            "short hil tests", done.stdout.splitlines()[-1] if not done.returncode else done.stdout
        )
        at_most("their exit status", done.returncode, 0)
        with telecube.connect(served) as cube:
            cube.settings.save()
            boot_id = handle_of(cube).peer.boot_id
            cube.reboot()
            show("a simulated reboot gives a new boot id", handle_of(cube).peer.boot_id != boot_id)
    time.sleep(2)
    at_most("changes of any pin in all that, and after the end", len(changes), 0)
    at_most("times that a real motor or wire was on, from the start", len(live), 0)
    at_most("resets of the chip", chip.resets, 0)
    with telecube.connect(port):
        at_least("pins driven once a program connects to the board", driven(board), 1)


def commands(board: EmulatedBoard, port: str) -> None:
    """Those that need the most of the chip's memory."""
    with tempfile.TemporaryDirectory() as folder, in_the_loop(port) as (_, served):
        Path(folder, "rule.py").write_text("async def main(cube):\n    await cube.move(up=0.2)\n")
        Path(folder, "path.csv").write_text("time_s,up_mm\n0,0.2\n0.2,0.4\n")
        with telecube.connect(served) as cube:
            handle_of(cube).place("up", 0.1)
        for words in (
            "record up --move up=0.3 -o move.csv",
            "follow path.csv",
            "config save",
            "rule rule.py",
            "scan",
            "stop",
        ):
            command = [*TELECUBE, *words.split(), "--port", served]
            done = subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL)
            at_most(f"exit status of telecube {words}", done.returncode, 0)


def cable(board: EmulatedBoard, port: str) -> None:
    """A terminal outlasts this chip's cable, so the simulation has only its silence to go by."""
    chip = board.chip
    with in_the_loop(port) as (sim, served):
        with telecube.connect(served) as cube:
            handle_of(cube).place("up", 0.1)
            cube.move(up=30, wait=False)
            in_its_thread(chip.usb.unplug)
            try:
                cube.sleep(3600)
            except telecube.LinkError as error:
                show("the cable is pulled in mid-move; the program hears", error)
        show("  the simulation says", sim.communicate()[1].splitlines()[-1])
        show("  its exit status", sim.returncode, "1")
    at_most("  pins driven", driven(board), 0)
    in_its_thread(chip.usb.plug)
    in_its_thread(lambda: chip.rp2040.watchdog.write_uint32(0, 1 << 31))
    with telecube.connect(port):
        at_least("after a reset, pins driven by the usual firmware", driven(board), 1)


def measure(board: EmulatedBoard, port: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "report.json")
        options = ["--port", port, "--seconds", "0.5", "-o", str(file)]
        subprocess.run([*TELECUBE, "measure", *options], check=True, stdout=subprocess.DEVNULL)
        print("telecube measure, whose round trips and speed are on the wall clock:")
        report = json.loads(file.read_text())
    print(summary(report))

    # The chip sleeps while it waits for the simulation.
    awake, core = [], board.chip.rp2040.core
    in_its_thread(lambda: board.chip.every(_SAMPLE_S, lambda: awake.append(not core.waiting)))
    with (
        Simulation(runtime="board", board=port, plant={"arm.start_mm": 1}) as sim,
        telecube.connect(sim) as cube,
    ):
        for face in FACES:
            handle_of(cube).place(face, 1)
        for name, faces in ("at rest", ()), ("one arm", FACES[:1]), ("six arms", FACES):
            if faces:
                cube.move(**dict.fromkeys(faces, 30), wait=False)
            sim.run(0.1)
            before = len(awake)
            sim.run(0.2)
            share = sum(awake[before:]) * _SAMPLE_S / 0.2
            show(f"the chip's work for a simulated ms: {name}", f"{share:.2f} ms")


def main() -> None:
    parts = chosen([hil, commands, cable, measure])
    if not has_chip_image():
        return
    os.environ["TELECUBE_TIMEOUT"] = "600"
    with tempfile.TemporaryDirectory() as folder:
        os.environ["TELECUBE_KEY"] = str(Path(folder, "key"))
        board = runtime.boot()
        board.chip.every(0.001, lambda: _wanted and _wanted.pop()())
        with terminal(board.chip) as port:
            for part in parts:
                part(board, port)


if __name__ == "__main__":
    main()
