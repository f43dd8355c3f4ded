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
from telecube_shared.protocol.frames import decode_into, encode_to
from telecube_shared.protocol.packets import HEADER, Packet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    # It takes a request's payload and returns the reply's, or None to answer later.
    Handler = Callable[[Any], bytes | None]

_EVERY_TICKET = b"\x3f"
_SHORT_BYTES = 64  # the longest frame that takes the short cut
# These load code or tables as they run. If the heap is too small for that, nothing has changed.
_LOADING = (
    messages.SAVE,
    messages.DESCRIBE,
    messages.WATCH,
    messages.READ_SCOPE,
    messages.JOINT,
    messages.JOINT_STATE,
    messages.PARCEL,
)


@micropython.viper
def _has(body: ptr8, size: int, header: ptr8, sequence: int) -> bool:
    """Puts the sequence in the header. Says whether the body has that too, whatever its kind."""
    if size < HEADER.size or body[0] == messages.HELLO:
        return False
    header[HEADER.sequence_at] = sequence & 0xFF
    header[HEADER.sequence_at + 1] = sequence >> 8 & 0xFF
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
        self.steer_on: Handler = lambda payload: None  # STEER's short cut, or None if it has none
        self._handlers: dict[int, Handler] = {}  # by kind
        self._board = board
        self._clock = clock
        self._health = health
        self._network = network
        self._beats, self._decoder = network.beats, network.decoder
        self._serial_send = board.serial_send  # binding it anew would allocate
        self._needs_host = needs_host
        self._on_close = on_close
        self._on_partner = on_partner
        network.listener = self
        self._sequence = 0
        self._route = b""  # back to the host
        # The answer to the newest request. It is None until it is ready.
        self._answer: bytes | None = None
        self._answer_kind: int = messages.REPLY
        self._told_ms = self._reminded_ms = -REMINDER_MS  # of any busy answer, and of a NOTICE
        self._header = bytearray()  # of answers, while the host is on the cable
        self._body = bytearray(_SHORT_BYTES)
        self._payload = memoryview(self._body)[:0]  # of the last request that took the short cut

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
                self._send(packet, messages.REFUSAL, _packed(Refusal("no_session")))
                return
            self._on_close()
            self.number = packet.session
            self._sequence = packet.sequence - 1
        ahead = (packet.sequence - self._sequence) & 0xFFFF
        if ahead >= 0x8000:
            return  # overtaken on a slower route
        self._beats.hear_host()
        self._route = packet.route
        ir = self._network.ir
        face = ir.timekeeper.face
        if kind == messages.HELLO or (face >= 0 and not ir.ports[face].neighbour):
            ir.follow_clock(came_by, len(packet.route))
        on_cable = not packet.route and ir.timekeeper.face < 0
        self._header = bytearray(packet.answer(0, self._board.module_id, b"") if on_cable else b"")
        if ahead:
            self._sequence = packet.sequence
            self._run(kind, packet.payload)
        if self._answer is not None:
            self._send(packet, self._answer_kind, self._answer)

    def hear_cable(self, size: int) -> None:
        """Most often the board has fetched one frame, with the host's next request. Its header is
        then known, and is also that of the answer, so there is a short cut. For STEER, that
        allocates nothing."""
        whole = self._header and not self._decoder.partial
        count = decode_into(self._body, self._board.fetched, size) if whole else 0
        if _has(self._body, count, self._header, self._sequence + 1):
            whole = self._answer_next(count - HEADER.size)
        else:
            whole = count == HEADER.size and self._is_keepalive()
        if whole:
            self._beats.host_spoke()
        else:
            self._decode(size)

    def _decode(self, size: int) -> None:
        self._network.from_cable(bytes(self._board.fetched[:size]))

    def _is_keepalive(self) -> bool:
        body = self._body
        session = body[HEADER.session_at] | body[HEADER.session_at + 1] << 8
        return body[0] == messages.KEEPALIVE and session == self.number and not body[HEADER.hops_at]

    def _answer_next(self, size: int) -> bool:
        """Does what `take` would, unless this is no request."""
        if size != len(self._payload):
            self._payload = memoryview(self._body)[HEADER.size : HEADER.size + size]
        kind = self._body[0]
        answer = self.steer_on(self._payload) if kind == messages.STEER else None
        if not (answer or kind in self._handlers):
            return False
        self._sequence = self._sequence + 1 & 0xFFFF
        if answer:
            self._answer = answer
            self._header[0] = self._answer_kind = messages.REPLY
        else:
            self._network.stirred = True
            self._run(kind, bytes(self._payload))
            answer, self._header[0] = self._answer, self._answer_kind
        if answer is not None and not encode_to(self._serial_send, self._header, answer):
            self._network.count_dropped()
        return True

    def _run(self, kind: int, payload: bytes) -> None:
        # What a repeat gets if the handler raises.
        self._answer_kind, self._answer = messages.REFUSAL, _CRASHED
        try:
            if kind not in self._handlers:
                raise Refusal("unknown_request", messages.NO_FACE, kind)
            self._answer = self._handlers[kind](payload)
            self._answer_kind = messages.REPLY
        except Refusal as reason:
            self._answer = _packed(reason)
        except MemoryError:
            if kind not in _LOADING:
                raise
            self._answer = _packed(Refusal("no_memory"))

    def needs_host(self) -> bool:
        return self._needs_host()

    def mail_sent(self, reason: "Refusal | None") -> None:
        """The late answer to SEND. It is dropped if the host has moved on."""
        if self._answer is None:
            self._answer = _packed(reason) if reason else b""
            self._answer_kind = messages.REFUSAL if reason else messages.REPLY
            self.tell(self._answer_kind, self._answer)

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
        beats, now_ms = self._beats, self._clock.ms
        silent_us = (self._board.host_clock_us() - beats.heard_us) & CLOCK_MASK
        if silent_us > timeout_s * 1e6:
            self._health.trip(Refusal("host_lost", messages.NO_FACE, timeout_s))
        elif self._route and now_ms - self._reminded_ms >= REMINDER_MS:
            every_ms = KEPT_REMINDER_MS if beats.kept_ms > now_ms else REMINDER_MS
            if now_ms - self._told_ms > every_ms or timeout_s < SHORT_TIMEOUT_S:
                self._health.changed = True
        return max(1, int(timeout_s * 1000) + 1 - silent_us // 1000)


def _packed(reason: Refusal) -> bytes:
    return struct.pack(messages.REFUSAL.payload, reason.code, reason.face, reason.value)


_CRASHED = _packed(Refusal("crash"))
