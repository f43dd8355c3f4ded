"""Flashes an emulated board, by the same code as a real one, and boots it."""

import contextlib
import hashlib
import random
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import platformdirs

from telecube._files import write_whole
from telecube._signing import signing_key
from telecube._spec import SpecSource, load_spec
from telecube.errors import Error
from telecube.flash._build import boot_files, sources
from telecube.flash._install import install, store
from telecube.sim._rp2040.board import EmulatedBoard, stock_flash
from telecube.sim._rp2040.chip import FLASH_START, Chip
from telecube.sim._rp2040.port import ServedPort, terminal
from telecube.sim._setup import hardware_of, stored_settings
from telecube.sim._world import start_positions_mm

_FLASH_BYTES = 2 << 20
_PATIENCE_S = 600  # of wall time, for one step of the upload
_BOOT_S = 10  # of the chip's time
_ENUMERATE_S = 0.1
_CACHED_CHIPS = 4

Note = Callable[[str], None]


def served(
    spec: SpecSource = None,
    plant: Mapping[str, Any] | None = None,
    seed: int = 0,
    note: Note = lambda text: None,
) -> ServedPort:
    return ServedPort(boot(spec, plant, seed, note).chip)


def boot(
    spec: SpecSource = None,
    plant: Mapping[str, Any] | None = None,
    seed: int = 0,
    note: Note = lambda text: None,
) -> EmulatedBoard:
    """A board whose firmware has started. `telecube.connect` takes it as a port."""
    believed = load_spec(spec)
    hardware, start_mm = hardware_of(believed, plant)
    (starts_mm,) = start_positions_mm([(0, 0, 0)], hardware, start_mm, random.Random(seed))
    files = {**stored_settings(believed), "key": signing_key()}
    board = EmulatedBoard(flashed(note), hardware, starts_mm, seed)
    note("Booting the emulated chip.")
    board.chip.run(_ENUMERATE_S)
    with terminal(board.chip) as port:
        store(port, files, _PATIENCE_S)
    deadline_s = board.chip.time_s + _BOOT_S
    while not board.registers.enabled:
        if board.chip.time_s > deadline_s:
            said = " ".join(board.chip.usb.read().decode(errors="replace").split())
            raise Error(f"The firmware did not start on the emulated chip. It said: {said}")
        board.chip.run(0.01)
    return board


def flashed(note: Note = lambda text: None) -> dict[int, bytes]:
    """The flash of a chip with the firmware on it. It takes minutes, so it is cached."""
    stock = stock_flash()
    everything = repr((stock, sources(), boot_files()))
    name = hashlib.sha256(everything.encode()).hexdigest()[:16]
    cached = platformdirs.user_cache_path("telecube") / "chips" / name
    with contextlib.suppress(OSError, zlib.error):
        return {FLASH_START: zlib.decompress(cached.read_bytes())}

    note("Flashing the emulated chip. This takes a few minutes, the first time.")
    chip = Chip(stock)
    chip.run(_ENUMERATE_S)
    with terminal(chip) as port:
        install(port, {}, _PATIENCE_S)
    contents = bytes(chip.rp2040.flash[:_FLASH_BYTES])
    with contextlib.suppress(OSError, ValueError):
        _keep(cached, zlib.compress(contents))
    return {FLASH_START: contents}


def _keep(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, data)
    for old in sorted(path.parent.iterdir(), key=lambda file: file.stat().st_mtime)[
        :-_CACHED_CHIPS
    ]:
        old.unlink()
