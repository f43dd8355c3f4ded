"""Telemetry: gives the tick's samples their units, and streams them or reads them back."""

import struct

from telecube_firmware.tick.sampler import MOST_CHANNELS, RING_WORDS, Sampler
from telecube_shared.pins import CLOCK_MASK
from telecube_shared.protocol import messages
from telecube_shared.protocol.faults import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_FRAMES_AT_ONCE = 6
_CHANNEL = messages.WATCH.payload.channels


class Scope:
    def __init__(
        self,
        sampler: Sampler,
        rate_hz: int,
        units: "Callable[[str, int], tuple[float, float]]",
        send: "Callable[[bytes], None]",
        count_dropped: "Callable[[], None]",
    ) -> None:
        """`units(signal, face)` gives the scale and offset from the tick's unit to the user's."""
        self._streaming = False
        self._sampler = sampler
        self._rate_hz = rate_hz
        self._units = units
        self._send = send
        self._count_dropped = count_dropped
        self._sent = 0  # samples

    def stop(self) -> None:
        self._sampler.stop()
        self._streaming = False

    def start(self, every: int, after: int, level: float, falling: bool, wanted: bytes) -> bytes:
        """`wanted` has a signal and a face for each channel. Returns the reply to WATCH."""
        count = len(wanted) // _CHANNEL.size
        held = self._sampler.words // count
        if after and self._sampler.words < RING_WORDS:  # a stream can do with less
            raise Refusal("no_memory")
        if count > MOST_CHANNELS or not every or after >= held or not abs(level) < 1e6:
            raise Refusal("bad_request")
        for i in range(count):
            number, face = wanted[i * _CHANNEL.size], wanted[i * _CHANNEL.size + _CHANNEL.face_at]
            if number >= len(messages.SIGNALS) or face > 5:
                raise Refusal("bad_request")
        self.stop()
        scales = []
        for i in range(count):
            number, face = wanted[i * _CHANNEL.size], wanted[i * _CHANNEL.size + _CHANNEL.face_at]
            signal = messages.SIGNALS[number][0]
            scale, offset = self._units(signal, face)
            scales.append((scale * self._sampler.choose(i, signal, face), offset))
        scale, offset = scales[0]
        sign = -1 if falling != (scale < 0) else 1
        word = int(max(-1e9, min(1e9, (level - offset) / scale)))
        self._sampler.start(count, every, after, sign, sign * word)
        self._sent = 0
        self._streaming = not after
        reply = struct.pack(messages.WATCH.reply, every / self._rate_hz, held)
        return reply + b"".join(
            struct.pack(messages.WATCH.reply.channels, *pair) for pair in scales
        )

    def read(self, first: int) -> bytes:
        running = self._sampler.running()
        head = struct.pack(messages.READ_SCOPE.reply, self._sampler.taken(), running)
        return head + self._sampler.read(first)[0]

    def poll(self) -> bool:
        """Returns whether it runs. A frame numbers its first sample, so the host sees any gap."""
        for _ in range(_FRAMES_AT_ONCE if self._streaming else 0):
            taken = self._sampler.taken()
            if taken == self._sent:
                break
            data, samples = self._sampler.read(self._sent)
            if samples:
                self._send(struct.pack(messages.SAMPLES.payload, self._sent) + data)
                self._sent = (self._sent + samples) & CLOCK_MASK
            else:
                self._count_dropped()
                self._sent = taken
        return self._sampler.running()
