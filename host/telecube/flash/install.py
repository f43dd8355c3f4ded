"""Copies a firmware to a board through mpremote. Until the last step the old one still boots."""

import base64
import contextlib
import io
import struct
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from telecube._client.ports import SerialPort
from telecube._image.build import ENTRY, boot_files, build, manifest
from telecube._wording import explain
from telecube.errors import Error, LinkError

OLDEST_MICROPYTHON = (1, 27)  # the first with hard timers on this chip
BOOT_MODE = "Hold BOOTSEL while you plug the board in, then run this again"

_CHUNK_BYTES = 3072
_ATTEMPTS = 3  # a hung firmware restarts within 2 s, and a cut upload may swallow one Ctrl-C
_RESTART = "import machine, time\ntime.sleep_ms(20)\nmachine.reset()"
_REPLACE = """
import binascii, os, sys
decode = binascii.a2b_base64
def replace(name, data):
    try:
        with open(name, 'rb') as file:
            if file.read() == data:
                return
    except OSError:
        pass
    with open(name + '.new', 'wb') as file:
        file.write(data)
    with open(name + '.new', 'rb') as file:
        if file.read() != data:
            raise ValueError(name + ' did not read back')
    os.rename(name + '.new', name)
"""


def install(
    port: str,
    files: Mapping[str, bytes],
    patience_s: float,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, Any]:
    """Install the firmware, and `files` beside it, then restart the board. Says what it did."""
    with _repl(port, patience_s) as board:
        version, mpy = _identify(board)
        firmware, boot = build(mpy), boot_files()

        _store(board, {"slots.py": boot["slots.py"]})
        _run(board, "from slots import Slots\nslots = Slots()\nslot = slots.begin()")
        total, done = sum(map(len, firmware.values())), 0
        for path, code in firmware.items():
            for start in range(0, len(code), _CHUNK_BYTES):
                chunk = code[start : start + _CHUNK_BYTES]
                _run(board, f"slots.append(slot, {path!r}, decode({base64.b64encode(chunk)!r}))")
                done += len(chunk)
                progress(done / total)
        _run(board, f"slots.seal(slot, {manifest(firmware)!r})")
        _run(board, f"sys.path.insert(0, slots.folder(slot))\nimport {ENTRY}")

        _store(board, {**files, "main.py": boot["main.py"]})
        # With the old firmware gone, an answer to the handshake can only come from the new one.
        _run(board, "slots.point(slot)\nslots.erase('a' if slot == 'b' else 'b')")
        slot = board.eval("slot")
        board.exec_raw_no_follow(_RESTART)
    return {"micropython": version, "slot": slot, "firmware_bytes": total}


def mpy_format(port: str, patience_s: float) -> int:
    """What `build` needs to know of a board. A MicroPython that is unfit is an error."""
    with _repl(port, patience_s) as board:
        return _identify(board)[1]


def _run(board: SerialTransport, code: str) -> None:
    output, complaint = board.exec_raw(code, timeout=board.serial.timeout)
    if complaint:
        raise TransportExecError(output, complaint.decode(errors="replace"))


def _store(board: SerialTransport, files: Mapping[str, bytes]) -> None:
    _run(board, _REPLACE)
    for name, data in files.items():
        _run(board, f"replace('/{name}', decode({base64.b64encode(data)!r}))")


def _identify(board: SerialTransport) -> tuple[str, int]:
    """MicroPython's version, and its .mpy format."""
    board.exec("import sys\nit = sys.implementation")
    name, platform, numbers, mpy = board.eval(
        "(it.name, sys.platform, tuple(it.version[:3]), getattr(it, '_mpy', 0))"
    )
    version = ".".join(map(str, numbers))
    if platform.lower() not in ("rp2", "rp2040", "rp2350"):
        raise Error(f"This board is a {platform!r}, and the firmware needs an RP2040 or RP2350.")
    if name != "micropython" or numbers < OLDEST_MICROPYTHON:
        oldest = ".".join(map(str, OLDEST_MICROPYTHON))
        raise Error(
            explain(
                f"The board has {name.replace('micropython', 'MicroPython')} {version}, and the "
                f"firmware needs MicroPython {oldest} or later.",
                f"{BOOT_MODE}: that installs it",
            )
        )
    return version, mpy


@contextlib.contextmanager
def _repl(port: str, patience_s: float) -> Iterator[SerialTransport]:
    """The raw REPL after a soft reset. Whatever goes wrong in it becomes one line."""
    board = _interrupt(port, patience_s)
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            yield board
    except TransportExecError as error:
        cause = error.error_output.strip().splitlines()[-1]
        if cause in ("OSError: 28", "OSError: [Errno 28] ENOSPC"):
            raise Error(
                explain("The board's disk is full.", "remove files with mpremote")
            ) from None
        raise Error(
            explain(f"The board did not take the firmware: {cause}.", "run this again")
        ) from None
    except (TransportError, OSError, struct.error) as error:
        raise LinkError(f"Lost {port} in mid-upload. The board is safe: run this again.") from error
    finally:
        board.serial.close()


def _interrupt(port: str, patience_s: float) -> SerialTransport:
    SerialPort(port).close()  # unlike mpremote, it says why a port does not open
    for attempt in range(_ATTEMPTS):
        time.sleep(attempt)
        board = None
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                board = SerialTransport(port, timeout=patience_s)
                board.serial.write_timeout = patience_s
                board.enter_raw_repl(timeout_overall=patience_s)
            return board
        except (TransportError, OSError):
            if board:
                board.serial.close()
    raise LinkError(explain(f"No MicroPython answers on {port}.", BOOT_MODE))
