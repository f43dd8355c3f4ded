"""Beats: the host's sign of life, passed from the cable to the modules whose outputs depend on it.

An answer with the bit BUSY opens its route to beats. From then on the acknowledgement of each beat
says whether more are wanted. Released firmware does not say so, and a route that has any of it is
kept open by reminders, which the busy module sends all the way to the host.
"""

import struct

from telecube_firmware.boards import Board
from telecube_firmware.clock import Clock
from telecube_firmware.link.infrared import Infrared
from telecube_shared.pins import CLOCK_MASK
from telecube_shared.protocol.neighbours import BEAT

_CALM_US = 235000  # between beats. The host's keep-alives, every 40 ms, make that 0.24 s
_HURRIED_US = 120000
_WANTED_MS = 2500
_CROSSING_MS = 300  # an acknowledgement that is sent again may be this much older than an answer
_NUMBER_BYTES = 2
_OWN_WANT = 255  # each relay tells one less, so that a ring of relays stops wanting by itself

SHORT_TIMEOUT_S = 0.4  # a module whose `host.timeout_s` is less needs hurried beats
REMINDER_MS = 1000


class Beats:
    def __init__(self, board: Board, clock: Clock, ir: Infrared) -> None:
        self._board = board
        self._clock = clock
        self._ir = ir
        self.heard_us = board.host_clock_us()  # the host's last sign of life
        self.kept_ms = 0  # until then, the route by which beats come needs no reminder
        self._sent_us = self.heard_us
        self._hurry_ms = 0  # until then, beats come twice as often
        self._seen: list[bytes] = []
        self._opened_ms = [0] * 6  # by face: when a busy module's answer last came by it
        self._wanted_ms = [0] * 6  # until then, a module beyond it needs beats
        self._wants = bytearray(6)  # what its last acknowledgement said, or 0

    def wanted(self, face: int) -> bool:
        return self._wanted_ms[face] > self._clock.ms

    def hear_host(self) -> None:
        self.heard_us = self._board.host_clock_us()

    def host_spoke(self) -> None:
        """Beats start only from a frame on the cable, so they cannot outlive the host."""
        self.heard_us = now_us = self._board.host_clock_us()
        period_us = _HURRIED_US if self._hurry_ms > self._clock.ms else _CALM_US
        if (now_us - self._sent_us) & CLOCK_MASK >= period_us:
            self._sent_us = now_us
            self._pass(struct.pack(BEAT.payload.number, now_us >> 10 & 0xFFFF), True, -1)

    def open(self, face: int, reminder: bool) -> None:
        """A busy module's answer has come by this face. Its first beat must not be late, and one
        that sends reminders may have a short timeout."""
        now_ms = self._clock.ms
        if not self.wanted(face):
            self._wants[face] = 0  # the neighbour's firmware may have changed since
        self._opened_ms[face], self._wanted_ms[face] = now_ms, now_ms + _WANTED_MS
        self._hurry_ms = max(self._hurry_ms, now_ms + (REMINDER_MS + 300 if reminder else 130))

    def take(self, face: int, beat: bytes, busy: bool) -> bytes:
        """Returns the payload of the acknowledgement."""
        number, kept = beat[:_NUMBER_BYTES], len(beat) > _NUMBER_BYTES
        if number not in self._seen:  # one that goes round a ring keeps nothing alive
            self.hear_host()
            self._pass(number, kept, face)
        if kept:
            self.kept_ms = self._clock.ms + REMINDER_MS
        want = _OWN_WANT if busy else 0
        for other in range(6):
            if other != face and self.wanted(other):
                want = max(want, (self._wants[other] or _OWN_WANT) - 1)
        return bytes((want,))

    def acknowledged(self, face: int, answer: bytes) -> None:
        self._wants[face] = answer[0] if answer else 0
        if self._wants[face]:
            self._wanted_ms[face] = self._clock.ms + _WANTED_MS
        elif answer and self._clock.ms - self._opened_ms[face] > _CROSSING_MS:
            self._wanted_ms[face] = 0

    def _pass(self, number: bytes, kept: bool, came_by: int) -> None:
        self._seen = self._seen[-7:] + [number]
        now_ms = self._clock.ms
        for face in range(6):
            if self._wanted_ms[face] > now_ms and face != came_by:
                self._ir.send(
                    face, BEAT, number + b"\1" if kept and self._wants[face] else number, True
                )
