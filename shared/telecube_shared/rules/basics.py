"""What every rule's actions have in common: how they wait, how they fail, and what they accept."""

import json

from telecube_shared.faces import FACES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    Waiting = Generator[int, None, Any]

MOST_STEPS = 1000  # between two awaits
MOST_MESSAGES = 32  # waiting to be received, and again waiting to be sent
MOST_REPORT_BYTES = 400
FOREVER_MS = (1 << 30) - 1  # what a wait yields if only news can end it
LONGEST_S = 1e9
_DEEPEST = 4


class Fault(Exception):
    """The module stopped or refused. `code` and `face` are as in telecube.Fault."""

    code = ""
    face: "str | None" = None


class Overrun(BaseException):
    """Not an Exception, so that a rule's `except Exception` lets it pass."""


def fault(code: str, face: int = 6, beyond: int = False) -> Fault:
    name = FACES[face] if face < 6 else None
    error = Fault("%s%s: %s" % ("the module beyond " * beyond, name or "module", code))
    error.code, error.face = code, name
    return error


class Wait:
    """What a rule awaits. `steps` yields how many ms it can wait, and may be resumed sooner."""

    def __init__(self, steps: "Waiting") -> None:
        self._steps = steps

    def __await__(self) -> "Waiting":
        yield 0  # every await ends the turn, even if there is nothing to wait for
        return (yield from self._steps)

    __iter__ = __await__  # which MicroPython calls instead


def number(name: str, value: "Any", lowest: float, highest: float) -> float:
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        raise ValueError("%s: %r is not a number" % (name, value))
    if not lowest <= value <= highest:
        raise ValueError("%s: %s is out of range, %g to %g" % (name, value, lowest, highest))
    return value


def _check_plain(value: "Any", depth: int) -> None:
    """Refuses any value that CPython and MicroPython might write differently as JSON."""
    if depth < _DEEPEST and isinstance(value, (list, tuple)):
        for item in value:
            _check_plain(item, depth + 1)
    elif depth < _DEEPEST and isinstance(value, dict) and all(type(key) is str for key in value):
        _check_plain(list(value.values()), depth)
    elif not (value is None or isinstance(value, (bool, int, float, str))) or (
        isinstance(value, float) and value - value != 0
    ):
        raise ValueError("only None, finite numbers, text, and lists and dicts of them can be sent")


def pack(value: object, most_bytes: int) -> bytes:
    _check_plain(value, 0)
    data = json.dumps(value, separators=(",", ":")).encode()
    if len(data) > most_bytes:
        raise ValueError("%d bytes as JSON, and the limit is %d" % (len(data), most_bytes))
    return data
