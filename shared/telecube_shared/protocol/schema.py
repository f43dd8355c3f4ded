"""The notation in which messages are declared, and the codec that follows from it.

docs/protocol.md explains the notation. A board never gets this file: a `Message` is its number
and a `Layout` is its struct format, and the packer writes those in wherever the firmware uses one.
"""

import re
import struct
from collections import namedtuple
from collections.abc import Sequence
from typing import Any, Self

# What the host may assume of a request. With none, it may switch an output on and must run once.
HARMLESS = 1  # it switches nothing on, so it is let through after a stop
REPEATABLE = 2  # it may be sent again to a module that has rebooted
SAFE = HARMLESS | REPEATABLE
READS = 4 | SAFE  # if it goes unanswered, the user need not wonder whether it ran

_FIELD = re.compile(r"(\w+)(?:\[(\w*)\])?(\??):(\([^()]*\)|\d+s|u24|[sBHhIifd])(?: +|$)")


class Layout(str):
    """The fields of a payload. As a string, it is the struct format of the plain ones at its start.

    The firmware can use that, and these: `size`, their bytes; `fixed`, the format of all fields
    up to the first that varies; `NAME`, the layout of one item of that field; `NAME_at`, its
    offset; and `many`, the format of `%d` such items. `pack` and `unpack` are for the host.
    """

    def __new__(cls, text: str) -> Self:
        if _FIELD.sub("", text):
            raise ValueError(f"{_FIELD.sub('', text)!r} is no field, in {text!r}.")
        fields = [match.groups() for match in _FIELD.finditer(text)]
        plain = [n is None and not maybe and code[0] not in "(u" for _, n, maybe, code in fields]
        head = fields[: [*plain, False].index(False)]
        self = super().__new__(cls, "<" + "".join(code for *_, code in head))
        self.text, self.size, self.many = text, struct.calcsize(self), "<%d" + self[1:]
        self.fixed, self.later_fields, at_known = "<", [], True
        names = [name for name, *_ in fields]
        self.record_type = namedtuple("Fields", names)  # type: ignore[misc]
        self._absent = {name: None for name, _, maybe, _ in fields if maybe}
        for index, (name, count, maybe, code) in enumerate(fields):
            if name in vars(self) or name in vars(Layout):
                raise ValueError(f"A field cannot be named {name!r}, in {text!r}.")
            if count and not count.isdigit() and count not in names[:index]:
                raise ValueError(f"No earlier field is named {count!r}, in {text!r}.")
            if at_known:
                setattr(self, f"{name}_at", struct.calcsize(self.fixed))
            one = code[1:-1] if code[0] == "(" else f"value:{code.replace('u24', '3s')}"
            item = self if one == text else Layout(one)
            setattr(self, name, item)
            at_known = at_known and not maybe and (count is None or count.isdigit())
            self.fixed += item[1:] * int(count or 1) if at_known else ""
            if index >= len(head):
                self.later_fields.append((name, count, code, item))
        return self

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"{self.text!r} has no field {name!r}.")

    def __setattr__(self, name: str, value: Any) -> None:  # so that mypy allows it in `__new__`
        super().__setattr__(name, value)

    def pack(self, *values: Any, **named: Any) -> bytes:
        """Takes a value for each field, a sequence for one with a count, a tuple for a group."""
        absent = {
            k: v for k, v in self._absent.items() if k in self.record_type._fields[len(values) :]
        }
        record = self.record_type(*values, **absent | named)
        data = struct.pack(self, *record[: len(record) - len(self.later_fields)])
        for name, count, code, item in self.later_fields:
            if (value := getattr(record, name)) is None and name in self._absent:
                break
            if count and len(value) != self._count(count, record):
                raise ValueError(f"{name} has {len(value)} items, in {self.text!r}.")
            for one in [value] if count is None or code == "s" else value:
                if code in ("s", "u24"):
                    data += one if code == "s" else one.to_bytes(3, "little")
                else:
                    data += item.pack(*one) if code[0] == "(" else struct.pack(item, one)
        return data

    def unpack(self, data: bytes) -> Any:
        """The fields by name, with None for those left out. Raises struct.error if it is short."""
        return self.take(data, 0)[0]

    def take(self, data: bytes, at: int) -> tuple[Any, int]:
        """The fields from this offset on, and where they end."""
        values, at = list(struct.unpack_from(self, data, at)), at + self.size
        for name, count, code, item in self.later_fields:
            if name in self._absent and at == len(data):
                values.append(None)
                continue
            times = (len(data) - at) // item.size if count == "" else self._count(count, values)
            items: Any = []
            if item.later_fields:  # its items differ in size, so there may be fewer
                while len(items) < times and (count != "" or at < len(data)):
                    one, at = item.take(data, at)
                    items.append(one)
            else:
                (items,) = struct.unpack_from(f"{times * item.size}s", data, at)
                at += len(items)
                if code != "s":
                    rows = struct.iter_unpack(item, items)
                    items = [
                        item.record_type._make(row) if code[0] == "(" else row[0] for row in rows
                    ]
            if code == "u24":
                items = [int.from_bytes(one, "little") for one in items]
            values.append(items[0] if count is None else items)
        return self.record_type._make(values), at

    def _count(self, count: str | None, values: Sequence[Any]) -> int:
        names = self.record_type._fields
        number = values[names.index(count)] if count in names else int(count or 1)
        return number.bit_count() if count == "faces" else number


class Added(int):
    """A number, such as a flag, that a firmware knows only from some revision on."""

    since: int

    def __new__(cls, number: int, since: int) -> Self:
        self = super().__new__(cls, number)
        self.since = since
        return self


class Message(Added):
    """A kind of message. `does` is its sentence in docs/protocol.md."""

    name: str
    does: str
    payload: Layout
    reply: Layout
    traits: int

    def __new__(
        cls,
        kind: int,
        does: str,
        payload: str = "",
        reply: str = "",
        traits: int = 0,
        since: int = 0,
    ) -> Self:
        self = super().__new__(cls, kind, since)
        self.does, self.traits = does, traits
        self.payload, self.reply = Layout(payload), Layout(reply)
        return self


class Request(Message):
    """A message from the host, for the firmware's method of that name in lower case."""


def table(names: dict[str, Any], sort: type[Message]) -> dict[str, Message]:
    """A module's messages of one sort, by their names in lower case."""
    found = {name.lower(): value for name, value in names.items() if type(value) is sort}
    for name, message in found.items():
        message.name = name
        if [*found.values()].count(message) > 1:
            raise ValueError(f"{name.upper()} shares the number {message} with another message.")
    return found


def has(kind: int, trait: int) -> bool:
    return isinstance(kind, Message) and kind.traits & trait == trait
