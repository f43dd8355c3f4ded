"""Lets the user's other programs stop the robot, or ask its status, through the port's owner.

The owner listens on a Unix socket in a folder that only its user can enter. A guest sends one
line of JSON, in one piece. The owner sends a line at once to show that it is alive, and then
the answer.
"""

import json
import os
import select
import socket
import struct
import threading
from contextlib import suppress
from typing import Any

from telecube._client.handle import Handle
from telecube._client.places import place
from telecube._client.ports import THREAD
from telecube._model.lattice import Cell, cell_text
from telecube._wording import explain, worded
from telecube.errors import Error, LinkError
from telecube_shared.protocol import messages

POSSIBLE = hasattr(socket, "AF_UNIX")
_FORMAT = "telecube-share/1"
_MOST_BYTES = 4096
_GUEST_S = 2.0  # for its one line
_WORK_S = 30.0  # beyond the timeout, for an owner that has to scan first


class NoOwner(Exception):
    """Nobody listens for this port, or its owner is closing it."""


def _send(peer: socket.socket, **fields: object) -> None:
    peer.sendall(json.dumps({"format": _FORMAT, **fields}).encode() + b"\n")


class Owner:
    """Answers guests until it is closed. Make it only with the port in hand."""

    def __init__(self, root: Handle) -> None:
        self._root = root
        self._path = place(root.link.port.name).with_suffix(".socket")
        self._guests: list[threading.Thread] = []
        self._closed = False
        self._path.unlink(missing_ok=True)  # left by a program that was killed
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(os.fspath(self._path))
        self._listener.listen()
        self._listener.setblocking(False)
        self._inode = self._path.stat().st_ino
        threading.Thread(target=self._listen, name=THREAD, daemon=True).start()

    def close(self) -> None:
        """A guest whose stop has made the program end still gets its answer."""
        self._closed = True
        with suppress(OSError):
            if self._path.stat().st_ino == self._inode:  # else the port has a new owner
                self._path.unlink()
        for guest in self._guests:
            guest.join(0.5)

    def disown(self) -> None:
        """In a forked child, which would keep guests waiting after its parent has gone."""
        self._listener.close()

    def _listen(self) -> None:
        with self._listener:
            while not self._closed:
                if select.select([self._listener], [], [], 0.2)[0]:
                    with suppress(OSError, RuntimeError):  # out of files, or the program ends
                        self._admit(self._listener.accept()[0])

    def _admit(self, guest: socket.socket) -> None:
        """Each has a thread, so that no stop waits behind a status."""
        thread = threading.Thread(target=self._serve, args=[guest], name=THREAD, daemon=True)
        thread.start()
        self._guests = [*(other for other in self._guests if other.is_alive()), thread]

    def _serve(self, guest: socket.socket) -> None:
        with guest, suppress(OSError):
            guest.settimeout(_GUEST_S)
            try:
                _send(guest, **self._answer(guest, json.loads(guest.recv(_MOST_BYTES))))
            except Error as error:
                _send(guest, error=worded(error, "shell"))  # a guest is a command
            except (ValueError, LookupError, TypeError, RecursionError):
                _send(guest, error="The program that has the port does not know this request.")

    def _answer(self, guest: socket.socket, asked: dict[str, Any]) -> dict[str, object]:
        link = self._root.link
        # First, since each system call waits 5 ms for a program that is busy computing.
        stop = link.post_stop(link.stops.note_outside) if asked["do"] == "stop" else None
        with suppress(OSError):  # a stop counts even if its sender has tired of waiting
            _send(guest, working=True)
        if stop:
            self._root.robot.stop(stop)
            return {}
        if asked["do"] != "status":
            raise ValueError(asked["do"])
        cell = tuple(asked["cell"])
        if cell != self._root.cell and len(self._root.family) == 1:
            self._root.scan()  # else the program has scanned, and its cells must stay as they are
        for module in list(self._root.family.values()):
            if module.cell == cell and (
                module is self._root or module.peer.id in link.routes.links
            ):
                reply = module.call(messages.STATUS)
                return {"id": module.id, "label": module.peer.label, "reply": reply.hex()}
        return {"mistake": f"The program that has the port knows no module at {cell_text(cell)}."}


def _process(owner: socket.socket) -> str:
    if not hasattr(socket, "SO_PEERCRED"):
        return ""
    credentials = owner.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    return f" (process {struct.unpack('3i', credentials)[0]})"


def ask(port_name: str, timeout_s: float, do: str, cell: Cell = (0, 0, 0)) -> dict[str, Any]:
    """The owner's answer to "stop" or "status". Its errors are raised here."""
    if not POSSIBLE:
        raise NoOwner
    with socket.socket(socket.AF_UNIX) as owner, owner.makefile("rb") as lines:
        process = ""
        answer: dict[str, Any]
        try:
            owner.settimeout(timeout_s)
            owner.connect(os.fspath(place(port_name).with_suffix(".socket")))
            process = _process(owner)
            _send(owner, do=do, cell=cell)
            while (answer := json.loads(lines.readline(_MOST_BYTES))).get("working"):
                owner.settimeout(2 * timeout_s + (_WORK_S if any(cell) else 0))
        except (TimeoutError, BlockingIOError):
            raise LinkError(
                explain(
                    f"The program that has {port_name}{process} does not answer: it hangs or is "
                    "suspended. The robot stops by itself when its host falls silent.",
                    "end that program",
                )
            ) from None
        except (OSError, ValueError):
            raise NoOwner from None
    if "mistake" in answer:
        raise ValueError(answer["mistake"])
    if "error" in answer:
        raise LinkError(answer["error"])
    return answer
