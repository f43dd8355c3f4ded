"""Beats: the host's sign of life, passed from the cable to the modules whose outputs depend on it.

An answer with the bit BUSY opens its route to beats, until each hop says that it has had ENOUGH.
Released firmware does not say so. It keeps a route open only while the busy module sends reminders.
"""

import struct

from telecube_firmware.boards import Board
from telecube_firmware.clock import Clock
from telecube_firmware.link.infrared import Infrared
from telecube_shared.pins import CLOCK_MASK
from telecube_shared.protocol.neighbours import BEAT, CAST, ENOUGH

SHORT_TIMEOUT_S = 0.4  # a module whose `host.timeout_s` is less needs hurried beats
REMINDER_MS = 1000
KEPT_REMINDER_MS = 20000  # on a route with no released firmware

_MODERN_BYTES = BEAT.payload.size + BEAT.payload.modern.size
_CALM_US = 235000  # between beats. The host's keep-alives, every 40 ms, make that 0.24 s
_HURRIED_US = 120000
_OVERDUE_MS = 275
_WANTED_MS = 2500
_KEPT_WANTED_MS = 50000  # even so a route closes, or a ring of relays could keep itself open


class Beats:
    def __init__(self, board: Board, clock: Clock, ir: Infrared) -> None:
        self._board = board
        self._clock = clock
        self._ir = ir
        self.heard_us = board.host_clock_us()  # the host's last sign of life
        self.kept_ms = 0  # until then, the route to the host has no released firmware
        self._sent_us = self.heard_us
        self._hurry_ms = 0  # until then, beats come twice as often
        self._seen = [-1]  # the numbers of the latest beats
        self._passed_ms = 0  # when the newest came
        self._kept = False  # of the newest
        self._born_ms = 0  # when it would have come, had it not been missed
        self._wanted_ms = [0] * 6  # by face: until then, a module beyond it needs beats
        self._source = 0  # the face by which the next beat should come
        self._overdue_ms = 0  # and by when, or 0 if none is expected
        self._way_back = 0  # the face by which the last busy answer left

    def wanted(self, face: int) -> bool:
        return self._wanted_ms[face] > self._clock.ms

    def hear_host(self) -> None:
        self.heard_us = self._board.host_clock_us()

    def host_spoke(self) -> None:
        """Beats start only from a frame on the cable, so they cannot outlive the host."""
        self.heard_us = now_us = self._board.host_clock_us()
        age_us = (now_us - self._sent_us) & CLOCK_MASK
        if age_us >= _HURRIED_US and (age_us >= _CALM_US or self._hurry_ms > self._clock.ms):
            self._sent_us = now_us
            self._pass(now_us >> 10 & 0xFFFF, True, 0, -1)

    def open(self, face: int, reminder: bool) -> None:
        """A busy module's answer has come by this face. Its first beat must not be late, and one
        that sends reminders may have a short timeout."""
        now_ms = self._clock.ms
        modern = self._ir.ports[face].modern
        self._wanted_ms[face] = now_ms + (_KEPT_WANTED_MS if modern else _WANTED_MS)
        self._hurry_ms = max(self._hurry_ms, now_ms + (REMINDER_MS + 300 if reminder else 130))

    def close(self, face: int) -> None:
        self._wanted_ms[face] = 0

    def expect(self, face: int) -> bool:
        """A busy answer has left by this face. Returns whether `poll` has new work."""
        self._source = self._way_back = face
        idle = not self._overdue_ms
        if idle:
            self._overdue_ms = self._clock.ms + _OVERDUE_MS
        return idle

    def take(self, face: int, beat: bytes, busy: bool) -> None:
        now_ms = self._clock.ms
        needed = busy or max(self._wanted_ms[:face] + self._wanted_ms[face + 1 :]) > now_ms
        if len(beat) < _MODERN_BYTES:
            beat = beat[: BEAT.payload.size] + bytes(BEAT.payload.modern.size)
        (number,) = struct.unpack_from(BEAT.payload, beat)
        kept, late_ms = struct.unpack_from(BEAT.payload.modern, beat, BEAT.payload.size)
        if now_ms - self._passed_ms > _WANTED_MS:  # numbers wrap in 67 s, so old ones could match
            self._seen = [-1]
        if number not in self._seen:  # one that goes round a ring keeps nothing alive
            now_us = self._board.host_clock_us()
            if (now_us - self.heard_us) & CLOCK_MASK > 1000 * late_ms:
                self.heard_us = (now_us - 1000 * late_ms) & CLOCK_MASK
            self._pass(number, kept, late_ms, face)
            self._source = face
            self._overdue_ms = self._born_ms + _OVERDUE_MS if needed else 0
        if kept and face == self._way_back:
            self.kept_ms = now_ms + REMINDER_MS
        if not needed and self._ir.ports[face].modern:
            self._ir.send(face, ENOUGH | CAST, b"")

    def repeat(self, face: int) -> None:
        """The neighbour has missed something."""
        if self.wanted(face) and self._seen[-1] >= 0:
            self._send(face)

    def poll(self) -> int:
        """Returns the ms until it next has work."""
        wait_ms = self._overdue_ms - self._clock.ms
        if wait_ms > 0:
            return wait_ms
        if self._overdue_ms:
            self._overdue_ms = 0
            # The quickest way may be an old one, across a joint that has parted and slides away.
            self._ir.complain(self._source)
            self._ir.complain(self._way_back)
        return REMINDER_MS

    def _pass(self, number: int, kept: bool, late_ms: int, came_by: int) -> None:
        now_ms = self._passed_ms = self._clock.ms
        self._seen = self._seen[-7:] + [number]
        self._kept, self._born_ms = kept, now_ms - late_ms
        for face in range(6):
            if self._wanted_ms[face] > now_ms and face != came_by:
                self._send(face)

    def _send(self, face: int) -> None:
        now_ms, beat = self._clock.ms, struct.pack(BEAT.payload, self._seen[-1])
        if self._ir.ports[face].modern:
            kept = self._kept and self._wanted_ms[face] - now_ms > _WANTED_MS
            beat += struct.pack(BEAT.payload.modern, kept, min(65535, now_ms - self._born_ms))
        self._ir.send(face, BEAT | CAST, beat, True)
