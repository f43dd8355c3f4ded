"""Requests for telemetry. They are loaded only when the host first records, to spare the heap."""

from telecube_firmware.checks import fields
from telecube_firmware.link.network import Network
from telecube_firmware.link.session import Session
from telecube_firmware.motion.arms import Motion
from telecube_firmware.scope import Scope
from telecube_firmware.tick.ticker import Ticker
from telecube_shared.protocol import messages


class Watch:
    def __init__(self, ticker: Ticker, motion: Motion, session: Session, network: Network) -> None:
        self.scope = Scope(
            ticker.sampler(),
            ticker.rate_hz,
            lambda signal, face: motion.arms[face].units(signal),
            lambda samples: session.tell(messages.SAMPLES, samples, True),
            network.count_dropped,
        )

    def start(self, payload: bytes) -> bytes:
        every, after, level, falling = fields(messages.WATCH.payload, payload)
        wanted = payload[messages.WATCH.payload.channels_at :]
        if len(wanted) < messages.WATCH.payload.channels.size:
            self.scope.stop()
            return b""
        return self.scope.start(every, after, level, bool(falling), wanted)

    def read(self, payload: bytes) -> bytes:
        return self.scope.read(fields(messages.READ_SCOPE.payload, payload)[0])
