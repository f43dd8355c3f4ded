"""What the link keeps of each module, and of each request to one."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from telecube._model.lattice import Cell


@dataclass(eq=False)
class Peer:
    """A module as the link knows it."""

    id: int
    label: str = ""  # what messages start with: nothing for the cabled module
    cell: Cell = (0, 0, 0)  # as of the last scan
    hello: bytes = b""  # its latest
    boot_id: int | None = None
    sequence: int = 0
    notices: int = 0
    told_state: bytes = b""  # from its newest NOTICE, unless a request has gone to it since
    joint_news: dict[int, bytes] = field(default_factory=dict)  # the newest unread, by face
    unsure: bool = False  # its last request went unanswered, and may yet arrive
    listener: Callable[[int, bytes], None] | None = None  # gets what it sends unasked
    queue: deque["Request"] = field(default_factory=deque)

    def __repr__(self) -> str:
        return f"<Module {self.id:08x} at {self.cell}>"


def _held_lock() -> threading.Lock:
    lock = threading.Lock()
    lock.acquire()
    return lock


@dataclass(eq=False)
class Request:
    peer: Peer
    kind: int
    payload: bytes
    timeout_s: float
    tries: int = 0
    route: bytes = b""
    retry_s: float = 0.0
    deadline_s: float = 0.0
    reply: bytes | None = None
    error: Exception | None = None
    # Released when it ends. An interrupt can leave an Event locked for good.
    bell: threading.Lock = field(default_factory=_held_lock)

    @property
    def done(self) -> bool:
        return self.reply is not None or self.error is not None

    def result(self) -> bytes:
        if self.error:
            raise self.error
        assert self.reply is not None
        return self.reply
