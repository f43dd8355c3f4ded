"""The host's session with this module: each request runs once, however often it is sent."""

import struct

from telecube_firmware.commands import HANDLERS
from telecube_shared.pins import CLOCK_MASK
from telecube_shared.protocol import messages
from telecube_shared.protocol.faults import Refusal
from telecube_shared.protocol.packets import Packet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from telecube_firmware.app import Firmware

_REMINDER_MS = 1000


class Session:
    def __init__(self, fw: "Firmware") -> None:
        self._fw = fw
        self.number = -1
        self._sequence = 0
        self._route = b""  # back to the host
        self._answer: tuple[int, bytes] | None = None  # to the newest request; None: not ready
        self._told_ms = 0

    def take(self, packet: Packet, came_by: int) -> None:
        fw = self._fw
        kind = packet.kind
        if kind == messages.PROGRESS:
            for team in fw.teams:
                team.hear(packet)
            return
        if kind == messages.KEEPALIVE:
            return
        if packet.session != self.number:
            if kind != messages.HELLO:
                self._send(packet, *refusal(Refusal("no_session")))
                return
            self.close()
            self.number = packet.session
            self._sequence = packet.sequence - 1
        ahead = (packet.sequence - self._sequence) & 0xFFFF
        if ahead >= 0x8000:
            return  # overtaken on a slower route
        fw.network.host_heard_us = fw.board.host_clock_us()
        self._route = packet.route
        ir = fw.network.ir
        if kind == messages.HELLO or (ir.clock_face >= 0 and not ir.ports[ir.clock_face].neighbour):
            ir.follow_clock(came_by)
        if ahead:
            self._sequence = packet.sequence
            self._answer = _CRASHED  # what a repeat gets if the handler raises
            self._answer = self._run(packet)
        if self._answer:
            self._send(packet, *self._answer)

    def _run(self, packet: Packet) -> "tuple[int, bytes] | None":
        handler = HANDLERS.get(packet.kind)
        try:
            if handler is None:
                raise Refusal("unknown_request", messages.NO_FACE, packet.kind)
            payload = handler(self._fw, packet.payload)
        except Refusal as reason:
            return refusal(reason)
        return None if payload is None else (messages.REPLY, payload)

    def answer_late(self, reason: "Refusal | None" = None) -> None:
        """For a handler that returned None. It is dropped if the host has moved on."""
        if self._answer is None:
            self._answer = refusal(reason) if reason else (messages.REPLY, b"")
            self.tell(*self._answer)

    def close(self) -> None:
        """The host has gone, or another has come."""
        self._fw.stop(hosted_only=True)
        self._fw.scope.stop()
        self._fw.draft = None

    def tell(self, kind: int, payload: bytes = b"", spare: bool = False) -> None:
        """Sends the host something that it did not ask for."""
        if self.number >= 0:
            packet = Packet(kind, self.number, self._sequence, 0, self._route, b"")
            self._send(packet, kind, payload, spare)

    def _send(self, to: Packet, kind: int, payload: bytes, spare: bool = False) -> None:
        fw = self._fw
        if to.route and fw.needs_host():
            kind |= messages.BUSY
            self._told_ms = fw.clock.ms
        fw.network.send_back(to.answer(kind, fw.board.module_id, payload), spare)

    def watch_host(self) -> None:
        """While outputs depend on it."""
        fw = self._fw
        if (fw.board.host_clock_us() - fw.network.host_heard_us) & CLOCK_MASK > fw.timeout_us:
            fw.trip(Refusal("host_lost", messages.NO_FACE, fw.config["host.timeout_s"]))
        elif self._route and fw.clock.ms - self._told_ms > _REMINDER_MS:
            fw.changed = True  # the modules on the way pass beats only while they are reminded to


def refusal(reason: Refusal) -> tuple[int, bytes]:
    payload = struct.pack(messages.REFUSAL_REPLY, reason.code, reason.face, reason.value)
    return messages.REFUSAL, payload


_CRASHED = refusal(Refusal("crash"))
