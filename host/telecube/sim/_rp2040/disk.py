"""MicroPython's disk within a chip's flash, written from outside the chip."""

from pathlib import Path

from littlefs import LittleFS, UserContext

from telecube._wording import explain
from telecube.errors import Error

_BLOCK_BYTES = 4096
_PAGE_BYTES = 256
_CACHE_BYTES = 1024  # as MicroPython mounts it
_MAGIC, _MAGIC_AT = b"littlefs", 8  # in the disk's first block


def copy_onto(flash: bytes, folder: Path) -> bytes:
    """The flash, with all that is in `folder` added to the disk that MicroPython made on it."""
    starts = range(0, len(flash), _BLOCK_BYTES)
    start = next((at for at in starts if flash.startswith(_MAGIC, at + _MAGIC_AT)), None)
    if start is None:
        raise Error(
            explain("This MicroPython made no littlefs disk.", "use the stock image for the Pico")
        )
    blocks = bytearray(flash[start:])
    disk = LittleFS(
        UserContext(buffer=blocks),
        mount=False,  # or it would format a disk that it cannot read
        block_size=_BLOCK_BYTES,
        block_count=0,  # as the disk says
        read_size=_PAGE_BYTES,
        prog_size=_PAGE_BYTES,
        cache_size=_CACHE_BYTES,
    )
    disk.mount()
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if path.is_dir():
            disk.makedirs(name, exist_ok=True)
        else:
            with disk.open(name, "wb") as file:
                file.write(path.read_bytes())
    disk.unmount()
    return flash[:start] + blocks
