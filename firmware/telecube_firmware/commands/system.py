"""Requests that switch nothing on: stopping, restarting, and messages to other modules."""

import struct

from telecube_firmware.checks import fields
from telecube_firmware.clock import Clock
from telecube_firmware.link.network import CUE, PROBE, STOP_ALL, STOP_HOSTED, Network
from telecube_shared.pins import CLOCK_MASK
from telecube_shared.protocol import messages
from telecube_shared.protocol.faults import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from telecube_firmware.link.session import Handler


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

    def handlers(self) -> "dict[int, Handler]":
        return {
            messages.ECHO: lambda payload: payload,
            messages.GOODBYE: self.goodbye,
            messages.STOP: self.stop,
            messages.REBOOT: self.reboot,
            messages.SEND: self.send,
            messages.RECEIVE: self.receive,
            messages.PROBE: self.probe,
            messages.CUE: self.cue,
        }

    def goodbye(self, payload: bytes) -> bytes:
        self._forget_host()
        self._network.flood(STOP_HOSTED)
        return b""

    def stop(self, payload: bytes) -> bytes:
        if payload[:1] == b"\x01":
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
        if not 0 < len(payload) <= 1 + messages.MAX_MESSAGE or payload[0] > 5:
            raise Refusal("bad_request")
        if not self._network.mail(payload[0], payload[1:]):
            raise Refusal("busy", payload[0])

    def receive(self, payload: bytes) -> bytes:
        inbox = self._network.inbox
        return inbox.pop(0) if inbox else b""

    def probe(self, payload: bytes) -> bytes:
        self._network.flood(PROBE)
        return b""

    def cue(self, payload: bytes) -> bytes:
        number, delay_ms = fields(messages.CUE_REQUEST, payload)
        start_us = (self._clock.shared_us() + 1000 * min(5000, delay_ms)) & CLOCK_MASK
        self._network.flood(CUE, struct.pack("<HI", number, start_us))
        return b""
