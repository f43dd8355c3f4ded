"""The IR link layer: who is next to each face, and frames that arrive once or are reported lost.

A frame is a kind with the sender's face, a sequence number, the sender's id and a payload. Each
face has one frame under way, and sends it again after a random pause until it is acknowledged.
A *cast* is not acknowledged. It is for news that is repeated anyway, so a module knows when it has
missed some. It then says MISSED, and for a while its neighbour sends it no casts.

A frame does not say whom it is for. A docked plate hides all others, so a face that hears several
modules is docked to none: it is crowded, carries nothing, and tells those that hear it.

A quiet face pings, to notice a neighbour come or go. It does so seldom, unless it is wary: for a
while after anything that hints at a change.
"""

import struct

from telecube_firmware.boards import Board
from telecube_firmware.clock import Clock, between_us
from telecube_shared.pins import CLOCK_MASK
from telecube_shared.protocol import frames
from telecube_shared.protocol.neighbours import (
    ACK,
    CAST,
    CROWDED,
    FLOOD,
    HEADER,
    MISSED,
    PING,
    REFUSED,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_TIMED_ACK_BYTES = HEADER.size + ACK.payload.clock.size
_TURN_ROUND_US = 550
_QUIET_MS = 800  # a wary face that has heard nothing for this long pings
_CALM_MS = 2550  # any other does. With the tries, a neighbour that has gone is missed within 3 s
_WARY_MS = 2500
_SELDOM_MS = 9600  # west, south and down faces that see nobody: the faces opposite call them
_CAREFUL_MS = 700  # a beat that is merely late is missed too, so this is short
_MODERN = b"\1"  # ends a PING, and the ACK of such a PING
_JUMPED = b"\2"  # in its place: the sender's shared clock has jumped
_CROWDED_MS = 2000  # long enough for each wary module in sight to call twice
# Every module sets its clock once in this period of the shared clock, just after the module that it
# takes it from. So the drift of one period does not add up along a route.
_CLOCK_US = 2450000
_JUMP_US = 5000  # a step that those who follow must not wait a period for
_CLOCK_HOP_US = 16000
_TRIES = 14  # they take about 0.3 s, to outlast a neighbour's garbage collection
_GONE_MS = 2920  # of silence, after which half as many will do
_TRIES_UNSEEN = 3
_QUEUE = 24
_DEAF = 3


class Port:
    def __init__(self, face: int, sequence: int) -> None:
        self.face = face
        self.neighbour = 0  # its id
        self.their_face = 0
        self.last_sender = 0
        self.doubted_ms = 0  # until then, one more change of sender means that there are several
        self.crowded_ms = 0  # until then
        self.wary_ms = _WARY_MS  # until then
        self.modern = False  # the neighbour knows casts, which released firmware does not
        self.careful_ms = 0  # until then, it gets none
        self.taken_ms = 0  # when it last took a frame
        self.ping_ms = 0  # when the face pings, unless it hears something first
        self.decoder = frames.Decoder()
        self.queue: list[tuple[int, bytes]] = []  # the first is under way once `tries` is not 0
        self.sequence = sequence
        self.tries = 0
        self.due_ms = 0  # of the next try, or of the next ping
        self.last_sequence = -1
        self.last_answer: int = ACK
        self.owed = b""  # the header of an ACK still to send
        self.owes_clock = False
        self.heard_us = 0
        self.sent_end_us = 0
        self.echo = b""  # what is still to be heard of its own last frame
        self.unheard = _DEAF  # frames sent since one came back whole

    def hears_itself(self) -> bool:
        return self.unheard < _DEAF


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
        self._random = board.boot_id & 0xFFFF
        self.ports = [Port(face, board.boot_id >> face & 255) for face in range(6)]
        self.clock_face = -1  # the shared clock comes from this neighbour
        self._clock_due_ms = self._clock_hops = 0
        self._sending = False
        self._free_us = 0
        self._due_ms = 0
        for port in self.ports:
            port.due_ms = self._draw(30)

    def _draw(self, below: int) -> int:
        self._random = (self._random * 75 + 74) % 65537
        return self._random % below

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
        self.clock_face, self._clock_hops = face, hops
        self._clock_due_ms = self._due_ms = 0

    def alert(self, port: Port) -> None:
        """Makes a face wary."""
        now_ms = self._clock.ms
        port.wary_ms = now_ms + _WARY_MS
        if port.ping_ms > now_ms + _QUIET_MS + 200:
            self._put_off_ping(port)
            self._due_ms = 0

    def complain(self, face: int) -> None:
        """A cast from this neighbour is overdue."""
        port = self.ports[face]
        if port.modern and (MISSED, b"") not in port.queue:
            self.send(face, MISSED, b"", True)

    def _put_off_ping(self, port: Port, by_ms: int = 0) -> None:
        now_ms = self._clock.ms
        if not by_ms:
            calm_ms = _SELDOM_MS if port.face & 1 and not port.neighbour else _CALM_MS
            by_ms = (_QUIET_MS if port.wary_ms > now_ms else calm_ms) - self._draw(60)
        port.ping_ms = now_ms + by_ms
        if not port.queue:
            port.due_ms = port.ping_ms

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
        clock = self._clock
        if self._due_ms > clock.ms:
            return (self._due_ms - clock.ms) * 1000
        if self._sending:
            wait_us = between_us(clock.us, self._free_us)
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
        port.heard_us = self._clock.us
        bodies = port.decoder.feed(data)
        if not (bodies or port.neighbour or port.queue or port.crowded_ms > self._clock.ms):
            # Several that answer a call garble each other. So let them call first, one by one.
            self._put_off_ping(port, _QUIET_MS + 200)
            self.alert(port)
        for body in bodies:
            if len(body) >= HEADER.size:
                self._take(port, body)

    def _meet(self, port: Port, sender: int, crowded: bool) -> bool:
        """For a frame that is not the neighbour's. Returns whether its sender now is that."""
        now_ms = self._clock.ms
        self.alert(port)
        if port.last_sender not in (0, sender):
            if port.doubted_ms > now_ms:
                if port.crowded_ms <= now_ms:
                    port.due_ms = self._due_ms = 0
                port.crowded_ms = now_ms + _CROWDED_MS
            port.doubted_ms = now_ms + _CROWDED_MS
        port.last_sender, port.modern = sender, False
        if port.neighbour:
            self._give_up(port)  # what is queued was meant for another
        if port.crowded_ms > now_ms:
            return False
        if crowded:
            # It stays crowded only while it hears us, and others will answer it at once too.
            self._put_off_ping(port, 1 + self._draw(_QUIET_MS // 2))
            self._due_ms = 0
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
        self._due_ms = 0
        if kind in (ACK, REFUSED):
            self._take_answer(port, kind, sequence, body)
            return
        if kind == PING:
            port.modern = len(body) > HEADER.size
            if port.face == self.clock_face and body[HEADER.size :] == _JUMPED:
                self._clock_due_ms = 0
        elif kind == MISSED:
            port.careful_ms = self._clock.ms + _CAREFUL_MS
        if sequence == port.last_sequence:
            self.alert(port)  # another module's answer may have garbled ours
        else:
            port.last_sequence = sequence
            taken = kind == PING or self._deliver(port.face, kind & ~CAST, body[HEADER.size :])
            port.last_answer = ACK if taken else REFUSED
        self._put_off_ping(port)
        port.ping_ms += 70  # the neighbour has the first turn
        if not port.queue:
            port.due_ms = port.ping_ms
        if kind < CAST:
            first = port.last_answer << 3 | port.face
            port.owed = struct.pack(HEADER, first, sequence, self._board.module_id)
            port.owes_clock = kind == PING

    def _take_answer(self, port: Port, kind: int, sequence: int, body: bytes) -> None:
        timed = len(body) >= _TIMED_ACK_BYTES
        if timed:
            port.modern = len(body) > _TIMED_ACK_BYTES
        if not port.tries or sequence != port.sequence:
            self.alert(port)  # it may be meant for another module
            return
        if timed and port.face == self.clock_face and port.tries == 1:
            self._set_clock(port, body)
        sent_kind, payload = port.queue[0]
        self._next_frame(port)
        self._put_off_ping(port)
        self._sent(port.face, sent_kind & ~CAST, payload, kind == ACK)

    def _set_clock(self, port: Port, body: bytes) -> None:
        """What the round trip took beyond the bytes is shared out evenly between the two ends."""
        clock = self._clock
        their_us, held_us = struct.unpack_from(ACK.payload.clock, body, HEADER.size)
        ack_us = len(frames.encode(body)) * self._byte_ns // 1000
        slack_us = between_us(port.sent_end_us, clock.us) - held_us - ack_us
        if slack_us > 2000:
            self._clock_due_ms = clock.ms + 50
            return
        error_us = between_us(clock.shared_us(), their_us + ack_us + slack_us // 2)
        step_us = error_us if abs(error_us) > 1000 else error_us * 3 // 4
        clock.shared_offset_us = between_us(0, clock.shared_offset_us + step_us)
        if abs(step_us) > _JUMP_US:
            for other in self.ports:
                if other.modern and other is not port:
                    self.send(other.face, PING, _JUMPED)
        into_us = (clock.shared_us() - self._clock_hops * _CLOCK_HOP_US) % _CLOCK_US
        self._clock_due_ms = clock.ms + (_CLOCK_US - into_us) // 1000 + 1

    def _next_frame(self, port: Port) -> None:
        port.queue.pop(0)
        port.tries = 0
        port.sequence = (port.sequence + 1) & 255
        port.due_ms = 0 if port.queue else port.ping_ms

    def _give_up(self, port: Port) -> None:
        if port.neighbour:
            self.alert(port)
        port.neighbour, port.modern = 0, False
        lost = port.queue
        if lost:
            port.queue = lost[:1]
            self._next_frame(port)
            self._put_off_ping(port)
        for kind, payload in lost:
            self._sent(port.face, kind & ~CAST, payload, False)

    def _send_next(self) -> int:
        clock = self._clock
        now_ms = clock.ms
        if self.clock_face >= 0 and self._clock_due_ms <= now_ms:
            self._clock_due_ms = now_ms + 100
            if self.ports[self.clock_face].neighbour:
                self.send(self.clock_face, PING, b"")
        chosen = None
        wait_us = 0
        for port in self.ports:
            if port.owed or port.due_ms <= now_ms:
                # The neighbour cannot hear while it sends, nor just after.
                quiet_us = (clock.us - port.heard_us) & CLOCK_MASK
                if quiet_us < _TURN_ROUND_US:
                    wait_us = _TURN_ROUND_US - quiet_us
                elif port.owed:
                    return self._plan(self._acknowledge(port))
                elif chosen is None or _rank(port) < _rank(chosen):
                    chosen = port
        if chosen is None:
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
        due_ms = self._clock_due_ms if self.clock_face >= 0 else now_ms + _CALM_MS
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
        return self._transmit(port, body)

    def _say_crowded(self, port: Port) -> int:
        self._give_up(port)
        self._put_off_ping(port, _QUIET_MS - self._draw(60))
        header = struct.pack(HEADER, CROWDED << 3 | port.face, 0, 0)
        return self._transmit(port, header + struct.pack(CROWDED.payload, self._board.module_id))

    def _try(self, port: Port) -> int:
        if not port.queue and port.neighbour:
            port.queue.append((PING, b""))
        kind, payload = port.queue[0] if port.queue else (PING, b"")
        if kind == PING:
            payload = payload or _MODERN
        elif port.tries or not port.modern or port.careful_ms > self._clock.ms:
            kind &= ~CAST
        header = struct.pack(HEADER, kind << 3 | port.face, port.sequence, self._board.module_id)
        wait_us = self._transmit(port, header + payload)
        if not port.queue:  # a call into the dark: any answer shows a neighbour
            port.sequence = (port.sequence + 1) & 255
            self._put_off_ping(port)
            return wait_us
        if kind >= CAST:
            self._next_frame(port)
            return wait_us
        port.tries += 1
        port.sent_end_us = self._free_us
        ack_us = 20 * self._byte_ns // 1000
        pause_ms = 3 + self._draw(1 + 4 * port.tries)
        port.due_ms = self._clock.ms + (wait_us + 2 * ack_us) // 1000 + pause_ms
        return wait_us

    def _transmit(self, port: Port, body: bytes) -> int:
        port.echo = data = frames.encode(body)
        if port.unheard < _DEAF:
            port.unheard += 1
        self._board.ir_send(port.face, data)
        wait_us = len(data) * self._byte_ns // 1000 + 20
        self._free_us = (self._board.now_us() + wait_us) & CLOCK_MASK
        self._sending = True
        return wait_us


def _rank(port: Port) -> int:
    """Floods go first, so that a stop is quick; then the face that has waited longest."""
    return -1 if port.queue and port.queue[0][0] == FLOOD else port.due_ms
