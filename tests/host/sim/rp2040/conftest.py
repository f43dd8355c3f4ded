import os

import pytest

from telecube._image import build, bundle
from telecube._model.spec import load_spec


@pytest.fixture
def at_the_repl(monkeypatch):
    """Gives a board with one module of the firmware on it, and a function that runs code there."""
    pytest.importorskip("rp2040py", reason='needs the "rp2040" extra')
    if not os.environ.get("TELECUBE_UF2"):
        pytest.skip("TELECUBE_UF2 names no image")
    from telecube.sim._rp2040.board import EmulatedBoard
    from telecube.sim._rp2040.runtime import flashed

    def start(module, files=None, kind=EmulatedBoard, spec=None, **options):
        monkeypatch.setattr(build, "sources", lambda: bundle.sources(module))
        main = b"import slots, sys\nsys.path.insert(0, '/' + slots.Slots().pointer()[0])"
        flash = flashed({"main.py": main} | (files or {}))
        board = kind(flash, load_spec(spec), [5] * 6, **options)
        chip = board.chip

        def run(code, seconds=0.0):
            """Returns the value that the code prints."""
            chip.usb.read()
            chip.usb.write(code.encode() + b"\x04")
            said = b""
            while not said.endswith(b"\x04>"):
                chip.run(0.001)
                said += chip.usb.read()
            chip.run(seconds)
            assert said.endswith(b"\x04\x04>"), said
            return eval(said[2:-3] or "None")

        while not chip.usb.read().endswith(b">>> "):
            chip.run(0.05)
        chip.usb.write(b"\x01")  # the raw REPL
        chip.run(0.01)
        return board, run

    return start
