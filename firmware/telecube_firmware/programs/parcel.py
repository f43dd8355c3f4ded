"""Fetches a parcel's files from the host or from any neighbour, and passes them on.

The receiver asks for each burst of pieces, and asks the next neighbour when none comes. So a cut
link, or a module that stalls to write its flash, costs only time.

A file is held as a list of small parts, because a heap that has been in use has no large gaps.
"""

import struct

from telecube_firmware.checks import fields
from telecube_firmware.clock import Clock
from telecube_firmware.health import Health
from telecube_firmware.link import infrared
from telecube_shared.pins import CLOCK_MASK
from telecube_shared.protocol import neighbours, programs
from telecube_shared.protocol.faults import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    Steps = Generator[int, None, None]

IDLE_MS = 1000
_BURST_BYTES = 6 * programs.PIECE_BYTES
_ASK_AGAIN_MS = 700
_NEXT_PIECE_MS = 5  # about as long as a short packet and its acknowledgement take
_GIVE_UP_MS = 120000  # with no word from the host or a neighbour
_WRONG_COPIES = 4


def _cut(parts: list[bytes], offset: int) -> bytes:
    """A piece's worth from this offset on."""
    data = b""
    for part in parts:
        if offset < len(part):
            data += part[offset : offset + programs.PIECE_BYTES - len(data)]
        offset = max(0, offset - len(part))
    return data


class Parcel:
    """By itself, the parcel of a module that has been offered none."""

    what = 0

    def __init__(self, clock: Clock, health: Health, ir: infrared.Infrared) -> None:
        self.clock = clock
        self.health = health
        self.ir = ir
        self.number = 0
        self.flags = 0
        self.state = programs.NONE
        self.failure = 0
        self.held = 0  # so many files are here and checked
        self.offset = programs.NO_OFFSET  # so much of the next one, while it is being fetched
        self.zero_us = 0
        self.due_ms = 0
        self.calls_taken = 0  # by which a host can tell that a rule has come to rest everywhere
        self._steps: Steps | None = None
        self._file: list[bytes] = []
        self._size = 0  # of that file
        self._source = ir.timekeeper.face  # which leads toward the host
        self._asked_to = 0
        self._heard_ms = self._patient_ms = clock.ms
        self._asks: dict[int, tuple[int, int]] = {}  # by face, the file and offset
        self._bursts: dict[int, list[bytes]] = {}  # by face, the pieces still to send

    def steps(self, digest: bytes) -> "Steps":
        """Its whole life: fetch, wait for GO, act. It yields how many ms it can wait."""
        raise NotImplementedError

    def read(self, file: int) -> list[bytes]:
        """One of the files that are held."""
        raise NotImplementedError

    def report(self) -> bytes:
        return b""

    def serves(self) -> bool:
        """Whether it takes calls from its neighbours' rules."""
        return False

    def sent(self, face: int, data: bytes, arrived: bool) -> None:
        """What became of something that it sent to a neighbour."""

    def begin(self, number: int, flags: int, digest: bytes) -> None:
        self.number, self.flags, self.state = number, flags, programs.RECEIVING
        self._steps = self.steps(digest)

    def lives(self) -> bool:
        return self._steps is not None

    def end(self, state: int) -> None:
        if self._steps:
            self._steps = None
            if (self.state, state) != (programs.FINISHED, programs.STOPPED):
                self.state = state
            self.offset = programs.NO_OFFSET
            self._file = []
            self.health.changed = True

    def poll(self) -> int:
        if not self._steps:
            return IDLE_MS
        now_ms = self.clock.ms
        if self.due_ms <= now_ms:
            try:
                self.due_ms = now_ms + next(self._steps)
            except StopIteration:
                self.end(programs.FINISHED)
            except Refusal as reason:
                self._fail(reason)
            except MemoryError:
                self._fail(Refusal("no_memory"))
        if (self._asks or self._bursts) and self.state <= programs.READY:
            self._serve()
            if self._bursts:  # nothing else tells of the end of another frame on that face
                return max(0, min(_NEXT_PIECE_MS, self.due_ms - now_ms))
        return max(0, self.due_ms - now_ms)

    def _fail(self, reason: Refusal) -> None:
        self.failure = reason.code
        self.end(programs.FAILED)

    def take(self, face: int, data: bytes) -> None:
        """Something about this parcel, from a neighbour, or with face -1 from the host."""
        self._patient_ms = self.clock.ms if face < 0 else self._patient_ms
        verb = data[programs.HEAD.verb_at]
        if verb == programs.PIECE:
            self._take_piece(face, data)
        elif verb == programs.ASK:
            self._asks[face] = fields(programs.ASK.payload, data)[2:]
        elif verb == programs.GO and self.state == programs.READY:
            self.zero_us = fields(programs.GO.payload, data)[2] & CLOCK_MASK
            self.state = programs.RUNNING
            self.due_ms = 0
            for port in self.ir.ports:
                if port.neighbour and port.face != face:
                    self.ir.send(port.face, neighbours.NEWS, data[: programs.GO.payload.size])

    def settling(self) -> bool:
        """Whether what it will keep on the heap is still being made."""
        return self.state in (programs.RECEIVING, programs.READY)

    def wait_for_go(self) -> "Steps":
        self.state = programs.READY
        while self.state == programs.READY:
            yield IDLE_MS

    def fetch(self, digest: bytes) -> "Generator[int, None, list[bytes]]":
        """Returns the next file, once its SHA-256 is this."""
        clock = self.clock
        for _ in range(_WRONG_COPIES):
            self.offset = self._asked_to = 0
            while self.offset != programs.NO_OFFSET:
                if clock.ms - self._patient_ms > _GIVE_UP_MS:
                    raise Refusal("not_delivered")
                if not self.flags & programs.FROM_HOST:
                    self._ask()
                yield _ASK_AGAIN_MS
            parts, self._file = self._file, []
            if programs.sha256(*parts) == digest:
                return parts
            self._next_source()
        raise Refusal("bad_copy")

    def _next_source(self) -> None:
        ports = self.ir.ports
        for _ in ports:
            self._source = (self._source + 1) % 6
            if ports[self._source].neighbour:
                return

    def _ask(self) -> None:
        now_ms = self.clock.ms
        late = self.offset < self._asked_to
        if late and now_ms - self._heard_ms < _ASK_AGAIN_MS:
            return
        if late or self._source < 0:
            self._next_source()
        self._heard_ms = now_ms
        self._asked_to = self.offset + _BURST_BYTES
        ask = struct.pack(programs.ASK.payload, programs.ASK, self.number, self.held, self.offset)
        self.ir.send(self._source, neighbours.NEWS, ask)

    def _take_piece(self, face: int, data: bytes) -> None:
        _, _, file, offset, size = fields(programs.PIECE.payload, data)
        data = data[programs.PIECE.payload.size :]
        end = offset + len(data)
        if (file, offset) != (self.held, self.offset) or not end <= size <= programs.MAX_FILE_BYTES:
            return
        if not offset:
            self._file, self._size = [], size
        if size == self._size and (data or not size):
            self._file.append(data)
            self.offset = end if end < size else programs.NO_OFFSET
            self._source = face
            self._heard_ms = self._patient_ms = self.clock.ms
            self.due_ms = 0

    def _serve(self) -> None:
        """An ask for a file that is not here yet waits until it is."""
        ir = self.ir
        for face, (file, offset) in list(self._asks.items()):
            if file < self.held:
                del self._asks[face]
                parts = self.read(file)
                size = sum(map(len, parts))
                end = min(max(1, size), offset + _BURST_BYTES)
                self._bursts[face] = [
                    programs.piece(self.number, file, at, size, _cut(parts, at))
                    for at in range(offset, end, programs.PIECE_BYTES)
                ]
        # One piece at a time, so that the host's packets do not wait behind a whole burst.
        for face, pieces in list(self._bursts.items()):
            if not pieces or not ir.ports[face].neighbour:
                del self._bursts[face]
            elif not ir.ports[face].queue:
                ir.send(face, neighbours.NEWS, pieces.pop(0))
