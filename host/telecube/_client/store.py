"""The requests that read, write and save a module's settings. Nothing here checks a value.

Settings on trial are taken back unless the trial ends well. A note on disk has the old values
meanwhile, so that the next connection takes them back if this program is killed.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from telecube._client import guard
from telecube._client.peers import Peer
from telecube._client.places import place
from telecube._client.ports import SerialPort
from telecube._client.robot import Robot
from telecube._client.status import read_hello, tidy, unpack
from telecube._io.files import write_whole
from telecube.errors import Error
from telecube_shared.protocol import messages

_PER_FRAME = 8
_NOTE_FORMAT = "telecube-trial/1"


@dataclass(frozen=True)
class Setting:
    """What `Settings.describe` returns."""

    name: str
    unit: str
    default: float
    lowest: float
    highest: float
    whole: bool
    note: str


class Store:
    def __init__(self, robot: Robot, peer: Peer, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self._robot = robot
        self._link = robot.link
        self._peer = peer
        self._old: list[tuple[int, float]] = []  # what a trial has changed, by index
        self._on_trial = False

    @cached_property
    def table(self) -> dict[str, tuple[int, Setting]]:
        """By name, each with its index."""
        table = {}
        for index in range(read_hello(self._peer.hello).settings):
            reply = self._link.call(
                self._peer, messages.DESCRIBE, messages.DESCRIBE.payload.pack(index)
            )
            *limits, whole, words = unpack(messages.DESCRIBE.reply, reply)
            default, lowest, highest = map(tidy, limits)
            name, unit, note = words.decode().split("\t")[:3]
            table[name] = index, Setting(name, unit, default, lowest, highest, bool(whole), note)
        return table

    def values_from(self, index: int) -> list[float]:
        reply = self._link.call(self._peer, messages.GET, messages.GET.payload.pack(index))
        return [tidy(value) for value in messages.GET.reply.unpack(reply).values]

    def send(self, wanted: Mapping[str, float]) -> None:
        self._settle()
        self._set([(self.table[name][0], value) for name, value in wanted.items()])

    def _set(self, values: list[tuple[int, float]]) -> None:
        for first in range(0, len(values), _PER_FRAME):
            end = first + _PER_FRAME
            flags = messages.FIRST * (first == 0) | messages.LAST * (end >= len(values))
            payload = messages.SET.payload.pack(flags, values[first:end])
            self._link.call(self._peer, messages.SET, payload)
        self._on_change()
        self._link.call(self._peer, messages.HELLO)  # it tells the stroke and the fitted faces

    def save(self) -> None:
        self._settle()
        self._link.call(self._peer, messages.SAVE, timeout_s=self._link.timeout_s + 2)

    @contextmanager
    def trial(self, old: Mapping[str, float]) -> Iterator[None]:
        """If the block does not reach its end, these values are put back."""
        self._settle()
        try:
            self._on_trial = True
            self._old = [(self.table[name][0], value) for name, value in old.items()]
            if path := self._note():
                note = {"format": _NOTE_FORMAT, "boot_id": self._peer.boot_id, "old": self._old}
                with suppress(ValueError):  # a full disk is no reason not to tune
                    write_whole(path, json.dumps(note))
            yield
            self._forget()
        except BaseException as error:
            self._on_trial = False
            if not isinstance(error, Error | ValueError):
                guard.halt(self._robot)  # no setting changes while an output is on
            with suppress(Error):  # what went wrong first is the news, and `_settle` is left
                guard.insist(self.take_back)
            raise
        finally:
            self._on_trial = False

    def take_back(self) -> None:
        """Undoes the trial that is under way or was cut short, if there is one."""
        if self._old:
            self._set(self._old)
            self._forget()

    def recover(self) -> None:
        """Undoes the trial of a program that was killed. A reboot since has done that already."""
        if not (path := self._note()) or not path.exists():
            return
        with suppress(OSError, ValueError, LookupError, TypeError):
            note = json.loads(path.read_bytes())
            if (note["format"], note["boot_id"]) == (_NOTE_FORMAT, self._peer.boot_id):
                self._old = [(int(index), float(value)) for index, value in note["old"]]
        with suppress(Error):  # as when a rule is running
            self.take_back()
            self._forget()

    def _settle(self) -> None:
        """What a trial left behind must neither be saved nor undo a later change."""
        if not self._on_trial:
            self.take_back()

    def _forget(self) -> None:
        self._old = []
        if path := self._note():
            path.unlink(missing_ok=True)

    def _note(self) -> Path | None:
        if isinstance(self._link.port, SerialPort):  # any other ends with this program
            with suppress(OSError):
                return place(self._link.port.name).with_suffix(f".{self._peer.id:08x}.trial")
        return None
