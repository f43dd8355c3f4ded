"""IR between faces: byte timing, echo, collisions, and the time a transceiver needs to turn round.

Light only adds pulses, and a pulse is a 0 bit, so bytes that overlap arrive ANDed together.
"""

TURN_ROUND_US = 500


class Burst:
    """Bytes sent without a pause."""

    def __init__(self, data: bytes, start_us: int, byte_us: float) -> None:
        self.data = data
        self.start_us = start_us
        self.byte_us = byte_us
        self.end_us = start_us + int(len(data) * byte_us) + 1


class Transceiver:
    """One face's IR. What it hears is worked out when it is read."""

    def __init__(self, baud: float) -> None:
        self.byte_us = 10e6 / baud
        self.heard: list[list] = []  # [burst, bytes read so far, whether it is the echo]
        self.dead = False
        self._sent: Burst | None = None

    def send(self, data: bytes, now_us: int) -> Burst:
        """The caller shows the burst to every face in sight, with `hear`."""
        self._sent = Burst(data, now_us, self.byte_us)
        if not self.dead:
            self.heard.append([self._sent, 0, True])
        return self._sent

    def hear(self, burst: Burst) -> None:
        self.heard.append([burst, 0, False])

    def read(self, now_us: int) -> bytes:
        """The bytes that have ended by now."""
        heard = self.heard
        own = self._sent
        out, free_us = b"", 0
        for burst, first, echo in heard:  # most reads: whole bursts, each clear of the last
            deaf = own and not echo and burst.start_us < own.end_us + TURN_ROUND_US
            if deaf or burst.start_us < free_us or now_us < burst.end_us:
                break
            out, free_us = out + burst.data[first:], burst.end_us
        else:
            heard.clear()
            return out
        out = b""
        for entry in heard:
            burst, first, echo = entry
            if now_us >= burst.end_us:
                last = len(burst.data)
            else:
                last = max(first, int((now_us - burst.start_us) / burst.byte_us))
            entry[1] = last
            data = burst.data[first:last]
            if len(heard) > 1:
                others = [other[0] for other in heard if other is not entry and not other[2]]
                data = _mixed(burst, first, last, others)
            if (
                not echo
                and own is not None
                and own.start_us < burst.end_us
                and burst.start_us < own.end_us + TURN_ROUND_US
            ):
                data = _outside(burst, first, data, own.start_us, own.end_us + TURN_ROUND_US)
            out += data
        self.heard = [entry for entry in heard if entry[1] < len(entry[0].data)]
        return out


def _outside(burst: Burst, first: int, data: bytes, from_us: int, to_us: int) -> bytes:
    """The bytes that miss a time of deafness."""
    kept = bytearray()
    for i, byte in enumerate(data):
        start_us = burst.start_us + (first + i) * burst.byte_us
        if start_us + burst.byte_us <= from_us or start_us >= to_us:
            kept.append(byte)
    return bytes(kept)


def _mixed(burst: Burst, first: int, last: int, others: list[Burst]) -> bytes:
    data = bytearray(burst.data[first:last])
    for other in others:
        if other.start_us < burst.end_us and burst.start_us < other.end_us:
            offset = round((burst.start_us - other.start_us) / burst.byte_us)
            for i in range(max(first, -offset), min(last, len(other.data) - offset)):
                data[i - first] &= other.data[i + offset]
    return bytes(data)
