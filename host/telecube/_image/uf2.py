"""Reads a UF2 image of MicroPython."""

import struct

MAX_IMAGE_BYTES = 32 << 20
_FAMILIES = {0xE48BFF56: "RP2040", 0xE48BFF59: "RP2350"}
_BLOCK = struct.Struct("<8I476sI")
_MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)


def payloads(image: bytes, chip: str, name: object) -> dict[int, bytes]:
    """A UF2 image's data by address, or a ValueError unless it is MicroPython for this chip."""
    if len(image) < _BLOCK.size or struct.unpack_from("<2I", image) != _MAGIC[:2]:
        raise ValueError(f"{name} is not a UF2 image.")
    data: dict[int, bytes] = {}
    expected = 0
    whole_blocks = image[: len(image) // _BLOCK.size * _BLOCK.size]
    for *start, _, address, size, _, count, family, body, end in _BLOCK.iter_unpack(whole_blocks):
        if (*start, end) == _MAGIC and _FAMILIES.get(family) == chip:
            data[address], expected = body[:size], count
    if not data:
        raise ValueError(f"{name} is not an image for an {chip}.")
    if len(data) != expected:
        raise ValueError(f"{name} is cut short: it has {len(data)} of its {expected} blocks.")
    if b"MicroPython" not in b"".join(data.values()):
        raise ValueError(f"{name} is not an image of MicroPython.")
    return data
