"""Puts the firmware on an emulated board, and boots it."""

import random
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from telecube._image.build import boot_files, build, manifest
from telecube._image.signing import signing_key
from telecube._image.wiring import stored
from telecube._model.spec import SpecSource, load_spec
from telecube.errors import Error
from telecube.flash.install import mpy_format
from telecube.sim._rp2040.board import EmulatedBoard, WiredChip, stock_flash
from telecube.sim._rp2040.chip import FLASH_START, EmulatedChip
from telecube.sim._rp2040.direct import DirectBoard, wiring_for
from telecube.sim._rp2040.disk import copy_onto
from telecube.sim._rp2040.port import terminal
from telecube.sim._setup import hardware_of, stored_settings
from telecube.sim.world import start_positions_mm
from telecube_firmware.boards.slots import Slots
from telecube_shared import derived
from telecube_shared.wiring import WIRING_FILE

_FLASH_BYTES = 2 << 20
_PATIENCE_S = 600  # of wall time, for an answer from the REPL
_BOOT_S = 10  # of the chip's time
_ENUMERATE_S = 0.1

Note = Callable[[str], None]


def boot(
    spec: SpecSource = None,
    plant: Mapping[str, Any] | None = None,
    seed: int = 0,
    note: Note = lambda text: None,
) -> WiredChip:
    """A board whose firmware has started. `telecube.connect` takes it as a port."""
    believed = load_spec(spec)
    hardware, start_mm = hardware_of(believed, plant)
    (starts_mm,) = start_positions_mm([(0, 0, 0)], [], hardware, start_mm, random.Random(seed))
    files = {**stored_settings(believed), "key": signing_key()}
    board: WiredChip
    if derived.is_direct(hardware):
        wiring = wiring_for(hardware)
        files[WIRING_FILE] = stored(wiring)
        board = DirectBoard(flashed(files), hardware, starts_mm, seed, wiring)
    else:
        board = EmulatedBoard(flashed(files), hardware, starts_mm, seed)
    note("Booting the emulated chip.")
    deadline_s = board.chip.time_s + _BOOT_S
    while not board.running:
        if board.chip.time_s > deadline_s:
            said = " ".join(board.chip.usb.read().decode(errors="replace").split())
            raise Error(f"The firmware did not start on the emulated chip. It said: {said}")
        board.chip.run(0.01)
    return board


def flashed(files: Mapping[str, bytes] | None = None) -> dict[int, bytes]:
    """The flash of a chip as `telecube flash` leaves it, with `files` beside the firmware.

    They are written straight to its disk, because an emulated upload takes minutes.
    """
    chip = EmulatedChip(stock_flash())
    chip.run(_ENUMERATE_S)
    with terminal(chip) as port:
        built = build(mpy_format(port, _PATIENCE_S))
    with tempfile.TemporaryDirectory() as folder:
        slots = Slots(folder)
        slot = slots.begin()
        for path, code in built.items():
            slots.append(slot, path, code)
        slots.seal(slot, manifest(built))
        slots.point(slot)
        for name, data in {**boot_files(), **(files or {})}.items():
            Path(folder, name).write_bytes(data)
        return {FLASH_START: copy_onto(bytes(chip.rp2040.flash[:_FLASH_BYTES]), Path(folder))}
