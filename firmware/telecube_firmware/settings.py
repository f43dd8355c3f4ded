"""The settings, their ranges, and storage that survives a power cut.

The tables about the settings are imported where they are used: a Pico frees them after boot.

They are stored as two files, each a CRC-32 in hex followed by JSON with the format
`telecube-settings/1`, a serial number and every value by name. A save overwrites the older file, so
a power cut leaves the newer one whole. Names that the firmware does not know are kept.
"""

import json
from binascii import crc32

from telecube_firmware.boards import Board
from telecube_shared.ranges import MAX_SPEED_EDGES, MAX_STROKE_EDGES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

FORMAT = "telecube-settings/1"
FILES = ("settings-a", "settings-b")
_PART_BYTES = 200


def _places() -> tuple[int, int]:
    from telecube_shared.ranges import FACE, LATER, MODULE

    later_at = len(MODULE) + 6 * len(FACE)
    return later_at, later_at + len(LATER)


_LATER_AT, COUNT = _places()


def describe(index: int) -> tuple[str, tuple[str, float, float]]:
    """A setting's full name and its row."""
    from telecube_shared.faces import FACES
    from telecube_shared.ranges import FACE, LATER, MODULE

    if index < len(MODULE):
        return MODULE[index][0], MODULE[index]
    if index >= _LATER_AT:
        return LATER[index - _LATER_AT][0], LATER[index - _LATER_AT]
    face, row = divmod(index - len(MODULE), len(FACE))
    return FACES[face] + "." + FACE[row][0], FACE[row]


def allowed(index: int, value: object) -> bool:
    _, lowest, highest = describe(index)[1]
    if not isinstance(value, (int, float)) or not lowest <= value <= highest:
        return False
    return value == int(value) or not isinstance(lowest, int)


def of_module(values: list[float]) -> dict[str, float]:
    from telecube_shared.ranges import LATER, MODULE

    own = values[: len(MODULE)] + values[_LATER_AT:]
    return {row[0]: own[i] for i, row in enumerate(MODULE + LATER)}


def of_face(values: list[float], face: int) -> dict[str, float]:
    from telecube_shared.ranges import FACE, MODULE

    first = len(MODULE) + face * len(FACE)
    return {row[0]: values[first + i] for i, row in enumerate(FACE)}


def check(values: list[float], rate_hz: float = 0) -> None:
    """Raises ValueError if settings, each in its range, do not fit together."""
    from telecube_shared.loop import words

    module = of_module(values)
    rate_hz = rate_hz or module["loop_hz"]
    edge_mm = module["arm.edge_mm"]
    if module["arm.stroke_mm"] / edge_mm > MAX_STROKE_EDGES:
        raise ValueError("The stroke has more than %d hall edges." % MAX_STROKE_EDGES)
    if module["arm.max_speed_mm_s"] / edge_mm / rate_hz > MAX_SPEED_EDGES:
        raise ValueError("The top speed is more than %g hall edges a tick." % MAX_SPEED_EDGES)
    below_c = 0.0
    for name in ("relax_end", "relax_start", "contract_start", "contract_end", "max"):
        if module["wire.%s_c" % name] < below_c + 2:
            raise ValueError("The wire's temperatures must rise by at least 2 K each.")
        below_c = module["wire.%s_c" % name]
    for face in range(6):
        words(of_face(values, face), edge_mm, rate_hz)


def seal(values: "Iterable[tuple[str, float]]", number: int) -> list[bytes]:
    """A settings file: a CRC-32 in hex, then JSON. Of two sound files the higher number counts.

    It comes in a few small parts. A heap in use has no large gaps, and a part for each setting
    would cut up those that it has.
    """
    parts = [('{"format": "%s", "number": %d, "values": {' % (FORMAT, number)).encode()]
    for i, (name, value) in enumerate(values):
        if len(parts[-1]) > _PART_BYTES:
            parts.append(b"")
        parts[-1] += (", " * bool(i) + json.dumps({name: value})[1:-1]).encode()
    parts.append(b"}}")
    return [("%08x" % _crc(parts)).encode()] + parts


def _crc(parts: list[bytes]) -> int:
    crc = 0
    for part in parts:
        crc = crc32(part, crc)
    return crc


def _unseal(data: bytes) -> "tuple[int, dict[str, float]] | None":
    if ("%08x" % crc32(data[8:])).encode() != data[:8]:
        return None
    try:
        document = json.loads(data[8:])
        if document["format"] == FORMAT:
            return int(document["number"]), dict(document["values"])
    except (ValueError, KeyError, TypeError, OverflowError, RuntimeError):
        pass
    return None


class Settings:
    def __init__(self, board: Board) -> None:
        from telecube_firmware.defaults import DEFAULTS

        self._board = board
        self._number = 0
        self._next_file = 0
        stored: dict[str, float] = {}
        for i, name in enumerate(FILES):
            found = _unseal(board.load(name))
            if found and found[0] >= self._number:
                self._number, stored = found
                self._next_file = 1 - i
        self.values: list[float] = []
        for index in range(COUNT):
            name, row = describe(index)
            value = stored.pop(name, DEFAULTS[row[0]])
            self.values.append(value if allowed(index, value) else DEFAULTS[row[0]])
        self._unknown = stored  # a later firmware's settings are kept for it
        try:
            check(self.values)
        except ValueError:  # the host must still be able to get in and mend them
            self.values = [DEFAULTS[describe(index)[1][0]] for index in range(COUNT)]
        self.module = of_module(self.values)  # always this dict, so that others may keep it

    def use(self, values: list[float]) -> None:
        self.values = values
        self.module.update(of_module(values))

    def save(self) -> None:
        """Overwrites the older file, so a power cut leaves the newer one whole."""

        def values() -> "Iterable[tuple[str, float]]":
            for index, value in enumerate(self.values):
                yield describe(index)[0], value
            yield from self._unknown.items()

        parts = seal(values(), self._number + 1)
        self._board.store(FILES[self._next_file], *parts)
        if _crc(self._board.blocks(FILES[self._next_file])) != _crc(parts):
            raise OSError("the settings did not read back")
        self._number += 1
        self._next_file = 1 - self._next_file
