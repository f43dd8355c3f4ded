"""Plays a timed path: starts it on a module, and keeps the module's buffer full."""

import math
from collections.abc import Mapping

import numpy as np

from telecube._client import paths, requests, sentences, waiting
from telecube._client.handle import Handle
from telecube._client.peers import Request
from telecube._client.status import State, unpack
from telecube_shared.protocol import messages, packets

_BATCH_ROWS = 16  # with room for fewer, it waits before it sends, which spares the IR
_SPARING_S = 0.1
_ROWS = messages.FOLLOW.payload


class _Stream:
    """A path as the module takes it: rows that are a step apart, from the first step on."""

    def __init__(self, module: Handle, path: paths.Path, step_s: float, room: int) -> None:
        self.rows = max(1, math.ceil(path.times_s[-1] / step_s - 1e-6))
        self.sent = 0
        self.room = room  # as of the last answer; -1 once the module has dropped the path
        self._link, self._peer = module.link, module.peer
        self._path = path
        self._step_s = step_s
        self._per_mm = messages.WHOLE_STROKE / module.hello.stroke_mm
        self._number = module.link.port.dice.randrange(1 << 16)
        self._request: Request | None = None
        self._asked_s = 0.0

    def wants_more(self) -> bool:
        return self.sent < self.rows and self.room >= 0

    def batch(self) -> bytes:
        faces = list(self._path.mm)
        most = (packets.MAX_PAYLOAD - _ROWS.size) // (_ROWS.points.size * len(faces))
        end = min(self.rows, self.sent + min(most, self.room))
        flags = messages.FIRST * (self.sent == 0) | messages.LAST * (end == self.rows)
        times_s = np.arange(self.sent + 1, end + 1) * self._step_s
        mm = np.array([self._path.at(face, times_s) for face in faces]).T
        self.sent = end
        points = np.rint(mm * self._per_mm).astype(np.uint16).ravel().tolist()
        return _ROWS.pack(requests.mask(faces), flags, self._number, points)

    def hear(self, reply: bytes) -> bytes:
        """Returns what follows the room."""
        self.room = unpack(messages.FOLLOW.reply, reply).room
        return reply[messages.FOLLOW.reply.tickets_at :]

    def feed(self) -> bool:
        """Never waits, and returns whether it has more to do.

        If it fails the module runs dry, and says so to whoever waits for the path.
        """
        link, request = self._link, self._request
        if request:
            if not request.done:
                link.pump(0, request)
            if not request.done:
                return True
            self._request = None
            if request.reply is None:
                self.room = -1
            else:
                self.hear(request.reply)
        due = self.room >= _BATCH_ROWS or link.port.now_s() - self._asked_s >= _SPARING_S
        if due and self.wants_more():
            self._asked_s = link.port.now_s()
            self._request = link.post(self._peer, messages.FOLLOW, self.batch())
        return self.wants_more() or self._request is not None


def follow(
    module: Handle,
    times_s: object,
    columns: Mapping[str, object],
    wait: bool = True,
    progress: waiting.Progress = None,
) -> None:
    path = paths.read(times_s, columns, module.hello.stroke_mm)
    faces = list(path.mm)
    module.require_revision(messages.FOLLOW.since, "follow")
    limits = module.limits()
    before = module.ready(faces)
    here_mm = {}
    for face in faces:
        if (mm := before.faces[face].position_mm) is None:
            raise sentences.fault(module.peer, "not_homed", face)
        here_mm[face] = mm
    path = paths.starting_from(path, here_mm)
    paths.require_possible(path, limits)

    port = module.link.port
    stream = _Stream(module, path, limits.step_s, limits.points)
    tickets = module.note_start(faces, stream.hear(module.call(messages.FOLLOW, stream.batch())))
    started_s = port.now_s()
    while stream.wants_more() and stream.sent < limits.points - _BATCH_ROWS:
        stream.hear(module.call(messages.FOLLOW, stream.batch()))
    if stream.wants_more():
        module.robot.keep_doing(stream.feed)

    def watch(states: dict[Handle, State]) -> None:
        assert progress
        progress(min(1.0, (port.now_s() - started_s) / (stream.rows * limits.step_s)))

    if wait:
        waiting.wait_for_arms({module: tickets}, watch if progress else None)
