"""The board's main.py and slots.py on real MicroPython, with firmwares that only report."""

import hashlib
import shutil
import subprocess

import pytest

from telecube._image.build import boot_files
from telecube.sim._chips import micropython_command
from telecube_firmware.boards.slots import Slots

ENTRY = "telecube_firmware/boards/pico/entry.py"
BOARD = """
import sys, slots
class machine:
    class Timer:
        def __init__(self, number): pass
        def init(self, **options): print("guarded")
        def deinit(self): pass
sys.modules["machine"] = machine
on_a_board = slots.Slots
slots.Slots = lambda: on_a_board(".")
import main
"""


def works(name):
    return f"def main(slots, slot):\n print('ran {name}')\n slots.keep(slot)"


@pytest.fixture
def install(tmp_path):
    for name, source in boot_files().items():
        (tmp_path / name).write_bytes(source)

    def install(source, trial=False):
        slots = Slots(str(tmp_path))
        slot = slots.begin()
        slots.append(slot, ENTRY, source.encode())
        digest = hashlib.sha256(source.encode()).hexdigest()
        slots.seal(slot, f"telecube-firmware/1\n{digest} {ENTRY}")
        slots.point(slot, trial)

    return install


@pytest.fixture
def boot(tmp_path):
    try:
        command = [*micropython_command(), "-c", BOARD]
    except ValueError as error:
        pytest.skip(str(error))
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "timeout": 20}
    return lambda: subprocess.run(command, cwd=tmp_path, **options).stdout


def test_a_trial_that_comes_up_is_kept(install, boot):
    install(works("old"))
    install(works("new"), trial=True)
    assert [boot(), boot()] == ["guarded\nran new\n"] * 2


@pytest.mark.parametrize("trial", [False, True])
@pytest.mark.parametrize("broken", ["def (", "import missing", "def main(*args): 1 / 0"])
def test_a_firmware_that_fails_shows_why_and_gives_way_for_good(install, boot, broken, trial):
    install(works("old"))
    install(broken, trial)
    first = boot()
    assert "Traceback" in first
    assert first.endswith("ran old\n")
    assert boot() == "guarded\nran old\n"


def test_with_no_working_firmware_the_repl_is_left_open(install, boot, tmp_path):
    install("1 / 0")
    assert boot().endswith('No firmware came up. Run "telecube flash".\n')
    shutil.rmtree(tmp_path / Slots(str(tmp_path)).pointer()[0])
    assert boot() == 'No firmware came up. Run "telecube flash".\n'


def test_ctrl_c_reaches_the_repl_and_does_not_start_the_other_slot(install, boot):
    install(works("old"))
    install("def main(*args): raise KeyboardInterrupt")
    said = boot()
    assert "KeyboardInterrupt" in said
    assert "ran old" not in said
