"""What a report says of the module that it was made on."""

from telecube._client.status import Status
from telecube._io.origin import Origin

EMULATED_ID = "2144df1c"  # rp2040py's flash has no serial number, so every such chip has this id


def origin_of(status: Status) -> Origin:
    """Only a chip counts its heap, so this holds through any kind of port."""
    return Origin(status.id, not status.free_heap_bytes or status.id == EMULATED_ID)
