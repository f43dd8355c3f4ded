"""Framing for the serial port and for IR. Every step is a C call, to be quick on MicroPython."""

from binascii import crc32

# None of these occurs in UTF-8, so text between frames cannot start one.
START = b"\xc1"
END = b"\xc0"
_ESCAPE = b"\xf5"
_CTRL_C = b"\x03"  # would interrupt MicroPython

MAX_BODY = 400
_MAX_WIRE = 2 * (MAX_BODY + 4)
_RESIDUE = 0x2144DF1C  # the CRC-32 of any data followed by its own CRC-32


def encode(body: bytes) -> bytes:
    data = body + crc32(body).to_bytes(4, "little")
    data = data.replace(_ESCAPE, b"\xf5a").replace(START, b"\xf5b").replace(END, b"\xf5c")
    return START + data.replace(_CTRL_C, b"\xf5d") + END


class Decoder:
    """Finds frames in a stream. It holds at most one frame's worth of bytes."""

    def __init__(self, keep_text: bool = False) -> None:
        self.bad_frames = 0
        self.text = b""  # what stood between frames, for the caller to take
        self.partial = b""  # a frame that has begun, with its START
        self._keep_text = keep_text

    def feed(self, data: bytes) -> list[bytes]:
        """The bodies of the sound frames that this data completes."""
        if self.partial:
            data = self.partial + data
        pieces = data.split(START)
        self.partial = b""
        if self._keep_text:
            self.text += pieces[0]
        bodies = []
        last = len(pieces) - 1
        for i in range(1, last + 1):
            piece = pieces[i]
            end = piece.find(END)
            if end < 0:
                if i == last and len(piece) <= _MAX_WIRE:
                    self.partial = START + piece
                else:
                    self.bad_frames += 1
                continue
            if self._keep_text:
                self.text += piece[end + 1 :]
            piece = piece[:end]
            if _ESCAPE in piece:
                piece = piece.replace(b"\xf5d", _CTRL_C).replace(b"\xf5c", END)
                piece = piece.replace(b"\xf5b", START).replace(b"\xf5a", _ESCAPE)
            if 4 < len(piece) <= MAX_BODY + 4 and crc32(piece) == _RESIDUE:
                bodies.append(piece[:-4])
            else:
                self.bad_frames += 1
        return bodies
