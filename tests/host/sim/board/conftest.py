"""What stands in for a Pico: real MicroPython at its own prompt, behind a pseudo-terminal.

benchmarks/bare_pico.py does the same with the emulated chip, which also has pins and a timer.
"""

import os
import select
import shutil
import subprocess
import threading
import time

import pytest

from telecube._image import build, bundle
from telecube._image.shrink import shrink
from telecube.sim._chips import micropython_command
from telecube.sim.lockstep import ENTRY
from telecube.sim.serve import PseudoTerminal
from telecube_firmware.boards.slots import Slots

ROOTED = "\n_Slots = Slots\ndef Slots(): return _Slots(os.getcwd())\n"


class Pico:
    def __init__(self, root):
        self.root = root
        self.silent = False
        self.delay_s = 0.0  # of each trip, as over USB
        self.soft_resets = 0
        self._terminal = PseudoTerminal()
        self.port = self._terminal.name
        self._process = None
        self._restart()
        self._pulled = threading.Event()
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def pull_the_cable(self):
        if not self._pulled.is_set():
            self._pulled.set()
            self._thread.join()
            self._end()
            self._terminal.close()

    def _end(self):
        if self._process:
            self._process.kill()
            self._process.communicate()

    def _restart(self):
        self._end()
        self._process = subprocess.Popen(
            [*micropython_command(), "-i", "-c", "pass"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=self.root,
            env={**os.environ, "MICROPYPATH": str(self.root)},
        )

    def _carry(self):
        while not self._pulled.is_set():
            ends = [self._terminal._near, self._process.stdout]
            ready = select.select(ends, [], [], 0.02)[0]
            if self._process.stdout in ready:
                said = self._process.stdout.read(1024)
                if not said:  # this MicroPython ends where a chip's has a soft reset
                    self.soft_resets += 1
                    self._restart()
                    self._process.stdin.write(b"\x01")
                    said = b"MPY: soft reboot\r\n"
                while said and not self.silent and not self._pulled.is_set():
                    said = said[self._terminal.send(said) :]
            elif ready:
                data = self._terminal.receive(0)
                time.sleep(self.delay_s)
                _, ctrl_c, rest = data.rpartition(b"\x03")
                if ctrl_c:  # which a pipe does not turn into an interrupt
                    self._restart()
                self._process.stdin.write(rest)


@pytest.fixture(scope="session")
def flashed(tmp_path_factory):
    """A board's disk. The source is as `flash` compiles it, less the rewrite for 32 bits."""
    root = tmp_path_factory.mktemp("disk")
    files = {path: text.encode() for path, text in shrink(bundle.sources(ENTRY), ENTRY).items()}
    slots = Slots(str(root))
    slot = slots.begin()
    for path, data in files.items():
        slots.append(slot, path, data)
    slots.seal(slot, build.manifest(files))
    slots.point(slot)
    (root / "slots.py").write_bytes(build.boot_files()["slots.py"] + ROOTED.encode())
    return root


@pytest.fixture
def pico(flashed, tmp_path):
    if not hasattr(os, "openpty"):
        pytest.skip("needs a pseudo-terminal")
    board = Pico(shutil.copytree(flashed, tmp_path / "disk"))
    yield board
    board.pull_the_cable()
