"""The host's session with this module: each request runs once, however often it is sent."""

import struct

from telecube_firmware.boards import Board
from telecube_firmware.clock import Clock
from telecube_firmware.health import Health
from telecube_firmware.link.beats import KEPT_REMINDER_MS, REMINDER_MS, SHORT_TIMEOUT_S
from telecube_firmware.link.network import Listener, Network
from telecube_firmware.viper import micropython, ptr8
from telecube_shared.pins import CLOCK_MASK
from telecube_shared.protocol import messages
from telecube_shared.protocol.faults import Refusal
from telecube_shared.protocol.packets import HEADER, MAX_PAYLOAD, Packet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    # It takes a request's payload and returns the reply's, or None to answer later.
    Handler = Callable[[bytes], bytes | None]

_EVERY_TICKET = b"\x3f"


@micropython.viper
def _has(body: ptr8, size: int, header: ptr8, sequence: int) -> bool:
    """Puts the sequence in the header. Says whether the body has that too, whatever its kind."""
    header[HEADER.sequence_at] = sequence & 0xFF
    header[HEADER.sequence_at + 1] = sequence >> 8
    if size < HEADER.size or size > HEADER.size + MAX_PAYLOAD or body[0] == messages.HELLO:
        return False
    at = HEADER.size - 1
    while at and body[at] == header[at]:
        at -= 1
    return at == 0


class Session(Listener):
    def __init__(
        self,
        board: Board,
        clock: Clock,
        health: Health,
        network: Network,
        needs_host: "Callable[[], bool]",
        on_close: "Callable[[], None]",
        on_partner: "Callable[[Packet], None]",
    ) -> None:
        self._handlers: dict[int, Handler] = {}  # by kind
        self._board = board
        self._clock = clock
        self._health = health
        self._network = network
        self._needs_host = needs_host
        self._on_close = on_close
        self._on_partner = on_partner
        network.listener = self
        self._sequence = 0
        self._route = b""  # back to the host
        self._answer: tuple[int, bytes] | None = None  # to the newest request; None: not ready
        self._told_ms = self._reminded_ms = -REMINDER_MS  # of any busy answer, and of a NOTICE
        self._header = bytearray()  # of answers, while the host is on the cable

    def serve(self, *parts: object) -> None:
        """Gives each request to the method of these parts that has its name."""
        for name, kind in messages.REQUESTS.items():
            for part in parts:
                if hasattr(part, name):
                    self._handlers[kind] = getattr(part, name)

    def take(self, packet: Packet, came_by: int) -> None:
        kind = packet.kind
        if kind >= messages.BETWEEN_MODULES:
            self._on_partner(packet)
            return
        if kind == messages.KEEPALIVE:
            return
        if packet.session != self.number:
            if kind != messages.HELLO:
                self._send(packet, *refusal(Refusal("no_session")))
                return
            self._on_close()
            self.number = packet.session
            self._sequence = packet.sequence - 1
        ahead = (packet.sequence - self._sequence) & 0xFFFF
        if ahead >= 0x8000:
            return  # overtaken on a slower route
        self._network.beats.hear_host()
        self._route = packet.route
        ir = self._network.ir
        if kind == messages.HELLO or (ir.clock_face >= 0 and not ir.ports[ir.clock_face].neighbour):
            ir.follow_clock(came_by, len(packet.route))
        on_cable = not packet.route and ir.clock_face < 0
        self._header = bytearray(packet.answer(0, self._board.module_id, b"") if on_cable else b"")
        if ahead:
            self._sequence = packet.sequence
            self._run(kind, packet.payload)
        if self._answer:
            self._send(packet, *self._answer)

    def take_next(self, body: bytes) -> bool:
        """Most requests are the next from a host on the cable, so their header is known, and is
        also that of the answer. This does what `take` would, in a third of the time."""
        header, sequence = self._header, self._sequence + 1 & 0xFFFF
        if not (header and _has(body, len(body), header, sequence) and body[0] in self._handlers):
            return False
        self._sequence = sequence
        self._run(body[0], body[HEADER.size :])
        if self._answer:
            header[0] = self._answer[0]
            self._network.to_cable(header + self._answer[1])
        return True

    def _run(self, kind: int, payload: bytes) -> None:
        self._answer = _CRASHED  # what a repeat gets if the handler raises
        try:
            if kind not in self._handlers:
                raise Refusal("unknown_request", messages.NO_FACE, kind)
            reply = self._handlers[kind](payload)
            self._answer = None if reply is None else (messages.REPLY, reply)
        except Refusal as reason:
            self._answer = refusal(reason)

    def needs_host(self) -> bool:
        return self._needs_host()

    def mail_sent(self, reason: "Refusal | None") -> None:
        """The late answer to SEND. It is dropped if the host has moved on."""
        if self._answer is None:
            self._answer = refusal(reason) if reason else (messages.REPLY, b"")
            self.tell(*self._answer)

    def mail_came(self) -> None:
        self._health.changed = True

    def tell(self, kind: int, payload: bytes = b"", spare: bool = False) -> None:
        """Sends the host something that it did not ask for."""
        if self.number >= 0:
            packet = Packet(kind, self.number, self._sequence, 0, self._route, b"")
            self._send(packet, kind, payload, spare)

    def notify(self) -> None:
        """Over IR the state goes too, which saves the host asking for it."""
        state = self._route and self._handlers[messages.STATE](_EVERY_TICKET)
        self.tell(messages.NOTICE, state or b"")

    def _send(self, to: Packet, kind: int, payload: bytes, spare: bool = False) -> None:
        if to.route and self._needs_host():
            kind |= messages.BUSY
            self._told_ms = self._clock.ms
            if kind == messages.NOTICE | messages.BUSY:
                self._reminded_ms = self._clock.ms
        self._network.send_back(to.answer(kind, self._board.module_id, payload), spare)

    def watch_host(self, timeout_s: float) -> int:
        """While outputs depend on it. Returns the ms until it would count as lost."""
        beats, now_ms = self._network.beats, self._clock.ms
        silent_us = (self._board.host_clock_us() - beats.heard_us) & CLOCK_MASK
        if silent_us > 100000 and silent_us > timeout_s * 1e6:  # the first test makes no float
            self._health.trip(Refusal("host_lost", messages.NO_FACE, timeout_s))
        elif self._route and now_ms - self._reminded_ms >= REMINDER_MS:
            every_ms = KEPT_REMINDER_MS if beats.kept_ms > now_ms else REMINDER_MS
            if now_ms - self._told_ms > every_ms or timeout_s < SHORT_TIMEOUT_S:
                self._health.changed = True
        return max(1, int(timeout_s * 1000) + 1 - silent_us // 1000)


def refusal(reason: Refusal) -> tuple[int, bytes]:
    payload = struct.pack(messages.REFUSAL.payload, reason.code, reason.face, reason.value)
    return messages.REFUSAL, payload


_CRASHED = refusal(Refusal("crash"))
