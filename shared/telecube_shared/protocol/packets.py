"""A packet is a message with its address. It is the body of a serial frame, and is relayed by IR.

The host gives the route: the face to leave by at each hop. Each module on the way overwrites
the step just taken with the face that the packet came in by, which leaves the route back.
"""

import struct

from telecube_shared.protocol.schema import Layout

HEADER = Layout("kind:B session:H sequence:H module:I hop:B hops:B")
MAX_ROUTE = 128
MAX_PAYLOAD = 240
ANY_MODULE = 0  # whichever is at the end of the route


class Packet:
    def __init__(
        self,
        kind: int,
        session: int,
        sequence: int,
        module: int,
        route: bytes,
        payload: bytes,
        hop: int = 0,
    ) -> None:
        self.kind = kind
        self.session = session
        self.sequence = sequence
        self.module = module  # the id of the one addressed, or in an answer of the one answering
        self.route = route
        self.payload = payload
        self.hop = hop  # how many hops it is from where the route starts

    def pack(self) -> bytes:
        header = struct.pack(
            HEADER, self.kind, self.session, self.sequence, self.module, self.hop, len(self.route)
        )
        return header + self.route + self.payload

    def answer(self, kind: int, module: int, payload: bytes) -> bytes:
        """The packed answer from the end of the route, without the cost of another Packet."""
        hops = len(self.route)
        header = struct.pack(HEADER, kind, self.session, self.sequence, module, hops, hops)
        return header + self.route + payload


def unpack(body: bytes) -> "Packet | None":
    """None if the body is no packet."""
    if len(body) < HEADER.size:
        return None
    kind, session, sequence, module, hop, hops = struct.unpack_from(HEADER, body)
    end = HEADER.size + hops
    route = body[HEADER.size : end]
    if not hop <= hops <= MAX_ROUTE or not end <= len(body) <= end + MAX_PAYLOAD:
        return None
    if hops and max(route) > 5:
        return None
    return Packet(kind, session, sequence, module, route, body[end:], hop)
