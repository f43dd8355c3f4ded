"""The values that a rule sends to its neighbours, receives from them, and reports to the host."""

import json
import struct

from telecube_firmware.link import infrared
from telecube_shared.protocol import messages, neighbours, programs
from telecube_shared.rules.basics import MOST_MESSAGES, MOST_REPORT_BYTES, pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Mailbox:
    def __init__(self, ir: infrared.Infrared) -> None:
        self.number = 0  # of the rule's parcel
        self.reported: dict[str, Any] = {}
        self._ir = ir
        self.empty()

    def empty(self) -> None:
        self._inbox: list[tuple[int, bytes]] = []
        self._outbox: list[tuple[int, bytes]] = []

    def has_neighbour(self, face: int) -> bool:
        return bool(self._ir.ports[face].neighbour)

    def deliver(self, face: int, data: bytes) -> None:
        """To refuse one would hold up the link, which also carries the host's packets."""
        self._inbox = self._inbox[1 - MOST_MESSAGES :] + [(face, data)]

    def receive(self) -> "tuple[int, Any] | None":
        while self._inbox:
            face, data = self._inbox.pop(0)
            try:
                return face, json.loads(data)
            except ValueError:
                pass  # no rule sent that
        return None

    def send(self, face: int, value: object) -> None:
        head = struct.pack(programs.MESSAGE.payload, programs.MESSAGE, self.number)
        message = (face, head + pack(value, messages.MAX_MESSAGE))
        if len(self._outbox) >= MOST_MESSAGES:
            raise RuntimeError("the rule sends faster than IR can carry")
        self._outbox.append(message)

    def post(self) -> bool:
        """Leaves room in each face's queue for the host's packets. Returns whether more wait."""
        waiting = []
        for face, data in self._outbox:
            if len(self._ir.ports[face].queue) < 3:
                self._ir.send(face, neighbours.NEWS, data)
            else:
                waiting.append((face, data))
        self._outbox = waiting
        return bool(waiting)

    def report(self, values: dict[str, object]) -> None:
        merged = dict(self.reported)
        merged.update(values)
        self.reported = json.loads(pack(merged, MOST_REPORT_BYTES))
