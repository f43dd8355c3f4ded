"""Takes the host's requests about rules and updates, and the neighbours' news."""

import struct
from binascii import unhexlify

from telecube_firmware.app import Firmware, Task
from telecube_firmware.commands.payloads import fields
from telecube_firmware.programs.parcel import Parcel
from telecube_shared.protocol import programs
from telecube_shared.protocol.faults import CODES, Refusal

_KEY_BYTES = 32


def handle(fw: Firmware, payload: bytes) -> bytes:
    for task in fw.tasks:
        if isinstance(task, Desk):
            return task.answer(payload)
    return Desk(fw).answer(payload)


class Desk(Task):
    def __init__(self, fw: Firmware) -> None:
        self._fw = fw
        self._parcel = Parcel(fw)
        self._report = b""
        self._packing = True  # since before this module was imported
        self._booted = unhexlify(fw.board.slots().digest(fw.board.slot)[:16])
        fw.tasks.append(self)
        fw.network.on_news = self._hear

    def poll(self) -> int:
        wait_ms = self._parcel.poll()
        if self._packing and self._parcel.state not in (programs.RECEIVING, programs.READY):
            self._pack_heap(False)
        return wait_ms

    def _pack_heap(self, on: bool) -> None:
        self._packing = on
        self._fw.board.pack_heap(on)

    def stop(self) -> None:
        self._parcel.end(programs.STOPPED)

    def answer(self, payload: bytes) -> bytes:
        verb, number = fields(programs.HEAD, payload)
        if verb == programs.REPORT:
            offset = fields(programs.REPORT_REQUEST, payload)[2]
            if not offset:  # one snapshot serves all the pages
                self._report = self._parcel.report()
            page = self._report[offset : offset + programs.PIECE_BYTES]
            return struct.pack("<H", len(self._report)) + page
        if verb == programs.OFFER:
            self._accept(payload)
        elif verb not in (programs.INQUIRE, programs.PIECE, programs.GO):
            raise Refusal("bad_request")
        elif number == self._parcel.number:
            self._parcel.take(-1, payload)
        parcel = self._parcel
        return struct.pack(
            programs.STANDING,
            parcel.number,
            parcel.what,
            parcel.state,
            parcel.failure,
            parcel.held,
            parcel.offset,
            self._fw.clock.shared_us(),
            self._fw.board.mpy(),
            self._booted,
        )

    def _accept(self, payload: bytes) -> None:
        """Nothing is stopped or erased for an offer that is not signed."""
        fw = self._fw
        _, number, what, flags, digest = fields(programs.OFFER_REQUEST, payload)
        end = struct.calcsize(programs.OFFER_REQUEST)
        key = fw.board.load("key")
        if len(key) != _KEY_BYTES:
            raise Refusal("no_key")
        right = programs.signature(key, payload[:end], fw.board.boot_id)
        # Comparing hashes keeps the time taken from telling how much of it was right.
        if programs.sha256(payload[end : end + len(right)]) != programs.sha256(right):
            raise Refusal("bad_signature")
        if what not in (programs.RULE, programs.FIRMWARE):
            raise Refusal("bad_request")
        if fw.reboot_ms:
            raise Refusal("busy")
        fw.stop()
        if fw.fault and CODES[fw.fault.code] == "rule_failed":
            fw.fault = None
        self._report = b""
        self._pack_heap(True)
        if what == programs.RULE:
            from telecube_firmware.programs.rule import Rule

            self._parcel = Rule(fw)
        else:
            from telecube_firmware.programs.update import Update

            self._parcel = Update(fw)
        self._parcel.begin(number, flags, digest)

    def _hear(self, face: int, news: bytes) -> bool:
        if len(news) >= 3 and struct.unpack_from(programs.HEAD, news)[1] == self._parcel.number:
            try:
                self._parcel.take(face, news)
            except Refusal:
                pass  # a neighbour's nonsense is no fault of this module
        return True
