"""Requests that switch nothing on: stopping, restarting, and messages to other modules."""

import struct

from telecube_firmware.checks import fields
from telecube_firmware.clock import Clock
from telecube_firmware.link.network import CUE, PROBE, STOP_ALL, STOP_HOSTED, Network
from telecube_shared.pins import CLOCK_MASK
from telecube_shared.protocol import messages, neighbours
from telecube_shared.protocol.faults import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class System:
    def __init__(
        self,
        clock: Clock,
        network: Network,
        stop: "Callable[[], None]",
        forget_host: "Callable[[], None]",
    ) -> None:
        self.reboot_ms = 0  # when the board is to restart
        self._clock = clock
        self._network = network
        self._stop = stop
        self._forget_host = forget_host

    def echo(self, payload: bytes) -> bytes:
        return payload

    def goodbye(self, payload: bytes) -> bytes:
        self._forget_host()
        self._network.flood(STOP_HOSTED)
        return b""

    def stop(self, payload: bytes) -> bytes:
        if payload and payload[messages.STOP.payload.whole_robot_at] == 1:
            self._network.flood(STOP_ALL)
        else:
            self._stop()
        return b""

    def reboot(self, payload: bytes) -> bytes:
        self._stop()
        self.reboot_ms = self._clock.ms + 100  # time for the reply to leave
        return b""

    def send(self, payload: bytes) -> None:
        """The reply waits for the neighbour's acknowledgement."""
        data = payload[messages.SEND.payload.data_at :]
        face = payload[messages.SEND.payload.face_at] if payload else messages.NO_FACE
        if len(data) > messages.MAX_MESSAGE or face > 5:
            raise Refusal("bad_request")
        if not self._network.mail(face, data):
            raise Refusal("busy", face)

    def receive(self, payload: bytes) -> bytes:
        inbox = self._network.inbox
        return inbox.pop(0) if inbox else b""

    def probe(self, payload: bytes) -> bytes:
        self._network.flood(PROBE)
        return b""

    def cue(self, payload: bytes) -> bytes:
        number, delay_ms = fields(messages.CUE.payload, payload)
        start_us = (self._clock.shared_us() + 1000 * min(5000, delay_ms)) & CLOCK_MASK
        self._network.flood(CUE, struct.pack(neighbours.FLOOD.payload.cue, number, start_us))
        return b""
