"""The IR link layer: frames that arrive once, or are reported lost.

A frame is a kind with the sender's face, a sequence number, the sender's id and a payload. Each
face has one frame under way, and sends it again after a random pause until it is acknowledged.
A *cast* is not acknowledged. It is for news that is repeated anyway, so a module knows when it has
missed some. It then says MISSED, and for a while its neighbour sends it no casts.
"""

import struct

from telecube_firmware.boards import Board
from telecube_firmware.clock import Clock, between_us
from telecube_firmware.link.port import DEAF, QUIET_MS, Port
from telecube_firmware.link.timekeeper import Timekeeper
from telecube_shared.pins import CLOCK_MASK
from telecube_shared.protocol import frames
from telecube_shared.protocol.neighbours import (
    ACK,
    ACK_PACKET,
    BEAT,
    CAST,
    CROWDED,
    FLOOD,
    HEADER,
    MISSED,
    PACKET,
    PING,
    REFUSED,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_TIMED_ACK_BYTES = HEADER.size + ACK.payload.clock.size
_TURN_ROUND_US = 550
_CAREFUL_MS = 700  # a beat that is merely late is missed too, so this is short
_MODERN = b"\1"  # ends a PING, and the ACK of such a PING
_JUMPED = b"\2"  # in its place: the sender's shared clock has jumped
_TRIES = 14  # they take about 0.3 s, to outlast a neighbour's garbage collection
_GONE_MS = 2920  # of silence, after which half as many will do
_TRIES_UNSEEN = 3
_QUEUE = 24
_SHORT_BYTES = 56  # of a packet that an ACK can go with, and still come before the next try
_NEVER_MS = 1 << 20


class Infrared:
    def __init__(
        self,
        board: Board,
        clock: Clock,
        baud: float,
        deliver: "Callable[[int, int, bytes], bool]",
        sent: "Callable[[int, int, bytes, bool], None]",
    ) -> None:
        """`deliver(face, kind, payload)` returns False to refuse a frame.

        `sent(face, kind, payload, arrived)` tells what became of each frame but a cast.
        """
        self._board = board
        self._clock = clock
        self._byte_ns = int(1e10 / baud)
        self._deliver = deliver
        self._sent = sent
        self.ports = [Port(face, clock, board.boot_id) for face in range(6)]
        self.timekeeper = Timekeeper(clock)
        self._sending = False
        self._free_us = 0
        self._due_ms = 0  # no face has anything to send before this

    def send(self, face: int, kind: int, payload: bytes, urgent: bool = False) -> bool:
        """Queues a frame, unless the queue is full. An urgent one goes next, and always fits.

        With the bit CAST in its kind, it is cast if the neighbour allows that.
        """
        port = self.ports[face]
        if len(port.queue) >= (2 * _QUEUE if urgent else _QUEUE):
            return False
        if not port.tries:
            port.due_ms = 0
        port.queue.insert((1 if port.tries else 0) if urgent else len(port.queue), (kind, payload))
        self._due_ms = 0
        return True

    def follow_clock(self, face: int, hops: int) -> None:
        """`hops` is how far this module is from the cable."""
        keeper = self.timekeeper
        keeper.face, keeper.hops = face, hops
        keeper.due_ms = self._due_ms = 0

    def alert(self, port: Port) -> None:
        """Makes a face wary."""
        port.alert()
        self._due_ms = min(self._due_ms, port.due_ms)

    def takes_casts(self, face: int) -> bool:
        port = self.ports[face]
        return port.modern and port.careful_ms <= self._clock.ms

    def complain(self, face: int) -> None:
        """A cast from this neighbour is overdue."""
        port = self.ports[face]
        if port.modern and (MISSED, b"") not in port.queue:
            self.send(face, MISSED, b"", True)

    def receive(self, waiting: int) -> None:
        """`waiting` has a bit for each face with bytes to read."""
        face = 0
        while waiting:
            if waiting & 1:
                self._read(self.ports[face])
            waiting >>= 1
            face += 1

    def transmit(self) -> int:
        """Returns the µs until it next has work, unless bytes arrive."""
        wait_ms = self._due_ms - self._clock.ms
        if wait_ms > 0:
            return wait_ms * 1000
        if self._sending:
            wait_us = between_us(self._clock.us, self._free_us)
            if 0 < wait_us < 1000000:
                return wait_us
            self._sending = False
        return self._send_next()

    def _read(self, port: Port) -> None:
        data = self._board.ir_read(port.face)
        echo = port.echo
        if echo:
            # Passing over a clean echo saves decoding it.
            port.echo = b""
            if data.startswith(echo):
                port.unheard = 0
                data = data[len(echo) :]
            elif echo.startswith(data):
                port.echo = echo[len(data) :]
                return
        if not data:
            return
        port.heard_us, self._due_ms = self._clock.us, 0
        bodies = port.decoder.feed(data)
        if not (bodies or port.neighbour or port.queue or port.crowded_ms > self._clock.ms):
            # Several that answer a call garble each other. So let them call first, one by one.
            port.ping_in(QUIET_MS + 200)
            port.alert()
        for body in bodies:
            if len(body) >= HEADER.size:
                self._take(port, body)

    def _meet(self, port: Port, sender: int, crowded: bool) -> bool:
        """For a frame that is not the neighbour's. Returns whether its sender now is that."""
        port.note_stranger(sender)
        if port.neighbour:
            self._give_up(port)  # what is queued was meant for another
        if port.crowded_ms > self._clock.ms:
            return False
        if crowded:
            # It stays crowded only while it hears us, and others will answer it at once too.
            port.ping_in(1 + port.draw(QUIET_MS // 2))
            return False
        port.neighbour = sender
        port.last_sequence = -1
        return True

    def _take(self, port: Port, body: bytes) -> None:
        first, sequence, sender = struct.unpack_from(HEADER, body)
        kind = first >> 3
        crowded = kind == CROWDED and not sender and len(body) >= HEADER.size + CROWDED.payload.size
        if crowded:
            sender = struct.unpack_from(CROWDED.payload, body, HEADER.size)[0]
        if sender == self._board.module_id or not sender:
            return
        if (crowded or sender != port.neighbour) and not self._meet(port, sender, crowded):
            return
        port.their_face, port.taken_ms = first & 7, self._clock.ms
        if kind in (ACK, REFUSED):
            self._take_answer(port, kind, sequence, body)
            return
        if kind == ACK_PACKET and len(body) > HEADER.size:
            self._take_answer(port, ACK, body[HEADER.size], b"")
            kind, body = PACKET, body[1:]  # only what follows the header is read again
        if kind == PING:
            port.modern = len(body) > HEADER.size
            if port.face == self.timekeeper.face and body[HEADER.size :] == _JUMPED:
                self.timekeeper.due_ms = 0
        elif kind == MISSED:
            port.careful_ms = self._clock.ms + _CAREFUL_MS
        if sequence == port.last_sequence:
            port.alert()  # another module's answer may have garbled ours
        else:
            port.last_sequence = sequence
            taken = kind == PING or self._deliver(port.face, kind & ~CAST, body[HEADER.size :])
            port.last_answer = ACK if taken else REFUSED
        port.put_off_ping(70)  # the neighbour has the first turn
        if kind < CAST:
            first = port.last_answer << 3 | port.face
            port.owed = struct.pack(HEADER, first, sequence, self._board.module_id)
            port.owes_clock = kind == PING

    def _take_answer(self, port: Port, kind: int, sequence: int, body: bytes) -> None:
        timed = len(body) >= _TIMED_ACK_BYTES
        if timed:
            port.modern = len(body) > _TIMED_ACK_BYTES
        if not port.tries or sequence != port.sequence:
            port.alert()  # it may be meant for another module
            return
        if timed and port.face == self.timekeeper.face and port.tries == 1:
            self._set_clock(port, body)
        sent_kind, payload = port.queue[0]
        port.next_frame()
        port.put_off_ping(0)
        self._sent(port.face, sent_kind & ~CAST, payload, kind == ACK)

    def _set_clock(self, port: Port, ack: bytes) -> None:
        ack_us = len(frames.encode(ack)) * self._byte_ns // 1000
        if self.timekeeper.take(ack, port.sent_end_us, ack_us):
            for other in self.ports:
                if other.modern and other is not port:
                    self.send(other.face, PING, _JUMPED)

    def _give_up(self, port: Port) -> None:
        for kind, payload in port.lose_neighbour():
            self._sent(port.face, kind & ~CAST, payload, False)

    def _send_next(self) -> int:
        clock, keeper = self._clock, self.timekeeper
        now_ms = clock.ms
        if keeper.due_ms <= now_ms:
            keeper.due_ms = now_ms + (100 if keeper.face >= 0 else _NEVER_MS)
            if keeper.face >= 0 and self.ports[keeper.face].neighbour:
                self.send(keeper.face, PING, b"")
        chosen, pressing = None, False
        wait_us = 0
        for port in self.ports:
            if port.owed or port.due_ms <= now_ms:
                # The neighbour cannot hear while it sends, nor just after.
                quiet_us = (clock.us - port.heard_us) & CLOCK_MASK
                if quiet_us < _TURN_ROUND_US:
                    wait_us = _TURN_ROUND_US - quiet_us
                    # Another face's frame could take 30 times as long as this wait.
                    pressing = pressing or (_rank(port) < 0 and now_ms - port.taken_ms < 2)
                elif port.owed:
                    return self._plan(self._acknowledge(port))
                elif chosen is None or _rank(port) < _rank(chosen):
                    chosen = port
        if chosen is None or (pressing and _rank(chosen) >= 0):
            return wait_us or self._plan(0)
        if chosen.crowded_ms > now_ms:
            return self._plan(self._say_crowded(chosen))
        most = _TRIES // 2 if now_ms - chosen.taken_ms > _GONE_MS else _TRIES
        if chosen.tries >= (most if chosen.neighbour else _TRIES_UNSEEN):
            self._give_up(chosen)
            return self._send_next()
        return self._plan(self._try(chosen))

    def _plan(self, busy_us: int) -> int:
        """Notes when a face next has something to send, and returns the µs until it may."""
        now_ms = self._clock.ms
        due_ms = self.timekeeper.due_ms
        for port in self.ports:
            if port.owed:
                due_ms = 0
            elif port.due_ms < due_ms:
                due_ms = port.due_ms
        self._due_ms = due_ms
        wait_us = (due_ms - now_ms) * 1000 if due_ms > now_ms else 0
        return wait_us if wait_us > busy_us else busy_us

    def _acknowledge(self, port: Port) -> int:
        body = port.owed
        port.owed = b""
        if port.owes_clock:
            self._clock.update(self._board.now_us())
            held_us = min(65535, between_us(port.heard_us, self._clock.us))
            body += struct.pack(ACK.payload.clock, self._clock.shared_us(), held_us)
            body += _MODERN * port.modern
        elif port.modern and port.queue and not port.tries and port.last_answer == ACK:
            kind, packet = port.queue[0]
            if kind == PACKET and len(packet) <= _SHORT_BYTES:
                acknowledged = body[HEADER.sequence_at : HEADER.sequence_at + 1]
                return self._try(port, (ACK_PACKET, acknowledged + packet))
        return self._transmit(port, body)

    def _say_crowded(self, port: Port) -> int:
        self._give_up(port)
        port.ping_in(QUIET_MS - port.draw(60))
        header = struct.pack(HEADER, CROWDED << 3 | port.face, 0, 0)
        return self._transmit(port, header + struct.pack(CROWDED.payload, self._board.module_id))

    def _try(self, port: Port, instead: "tuple[int, bytes] | None" = None) -> int:
        """Sends the first in the queue, or what stands for it."""
        if not port.queue and port.neighbour:
            port.queue.append((PING, b""))
        kind, payload = instead or (port.queue[0] if port.queue else (PING, b""))
        if kind == PING:
            payload = payload or _MODERN
        elif port.tries or not self.takes_casts(port.face):
            kind &= ~CAST
        header = struct.pack(HEADER, kind << 3 | port.face, port.sequence, self._board.module_id)
        wait_us = self._transmit(port, header + payload)
        if not port.queue:  # a call into the dark: any answer shows a neighbour
            port.sequence = (port.sequence + 1) & 255
            port.put_off_ping(0)
            return wait_us
        if kind >= CAST:
            port.next_frame()
            return wait_us
        port.tries += 1
        port.sent_end_us = self._free_us
        ack_us = 20 * self._byte_ns // 1000
        pause_ms = 3 + port.draw(1 + 4 * port.tries)
        port.due_ms = self._clock.ms + (wait_us + 2 * ack_us) // 1000 + pause_ms
        return wait_us

    def _transmit(self, port: Port, body: bytes) -> int:
        port.echo = data = frames.encode(body)
        if port.unheard < DEAF:
            port.unheard += 1
        self._board.ir_send(port.face, data)
        wait_us = len(data) * self._byte_ns // 1000 + 20
        self._free_us = (self._board.now_us() + wait_us) & CLOCK_MASK
        self._sending = True
        return wait_us


def _rank(port: Port) -> int:
    """Floods go first, so that a stop is quick. Then beats, so that a busy route does not pass
    for a lost host. Then the face that has waited longest."""
    kind = port.queue[0][0] if port.queue else PING
    return -2 if kind == FLOOD else -1 if kind == BEAT | CAST else port.due_ms
