"""Stop and status, on a port that is free or that another of the user's programs has."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from telecube._client import sharing
from telecube._client.module import Module
from telecube._client.peers import Peer
from telecube._client.ports import Busy, port_name, simulated_shape
from telecube._client.robot import request_timeout_s
from telecube._client.status import Status, read_status
from telecube._model.lattice import parse_cell
from telecube.cli.target import opened
from telecube.errors import LinkError

T = TypeVar("T")

_CHANGEOVER_S = 1.0  # a program that is opening or closing the port has it, and does not listen


def stop(port: str | None) -> None:
    _reach(port, None, "stop", Module.stop, lambda answer: None)


def status(port: str | None, cell: str | None) -> Status:
    def read(answer: dict[str, Any]) -> Status:
        peer = Peer(int(answer["id"], 16), answer["label"])
        return read_status(bytes.fromhex(answer["reply"]), peer)[0]

    return _reach(port, cell, "status", Module.status, read)


def _reach(
    port: str | None,
    cell: str | None,
    request: str,
    direct: Callable[[Module], T],
    read: Callable[[dict[str, Any]], T],
) -> T:
    wanted = (0, 0, 0) if cell is None else parse_cell(cell)
    timeout_s = request_timeout_s(None)
    end_s = time.monotonic() + _CHANGEOVER_S
    while True:
        failure: LinkError | None = None
        if name := _shared_name(port):
            try:
                return read(sharing.ask(name, timeout_s, request, wanted))
            except sharing.NoOwner:
                pass
            except LinkError as error:
                failure = error  # the port may be free even so, as after it was plugged in again
        try:
            with opened(port, cell) as cube:
                return direct(cube)
        except LinkError as error:
            if not isinstance(error, Busy) or time.monotonic() > end_s:
                raise failure or error from None
        time.sleep(0.02)


def _shared_name(port: str | None) -> str | None:
    try:
        name = port_name(port)
    except LinkError:  # opening it says why
        return None
    return name if simulated_shape(name) is None else None
