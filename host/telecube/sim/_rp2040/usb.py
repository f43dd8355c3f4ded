"""The computer's end of the emulated chip's USB serial port.

rp2040py's own host floods the chip with empty packets and takes whatever it sends at once. This
one sends only data, takes a packet's time over it, and can leave the port unread.
"""

from collections.abc import Callable
from typing import Any

from rp2040py.usb.cdc import USBCDC

_ENDPOINT = 2  # MicroPython's CDC data endpoints
_IN_BUFFER_CONTROL = 0x80 + 8 * _ENDPOINT
_AVAILABLE = 1 << 10
_UNREAD_LIMIT_BYTES = 4096  # what an operating system buffers before it stops asking


def _packet_us(size: int) -> float:
    return (size + 13) * 8 / 12  # full speed, with the bus's overhead


class UsbHost:
    def __init__(self, mcu: Any) -> None:
        self.connected = False
        self.on_bytes: Callable[[], None] = lambda: None
        self._usb = usb = mcu.usb_ctrl
        self._to_chip = bytearray()
        self._from_chip = bytearray()
        self._chip_wants = 0
        self._offered: int | None = None  # the buffer control word of a packet not yet fetched
        self._fetch_alarm = mcu.clock.create_alarm(self._fetch)

        self._cdc = USBCDC(usb)  # it does the enumeration
        self._cdc.on_device_connected = self._on_connected
        self._cdc.on_serial_data = self._on_data
        self._control_read, usb.on_endpoint_read = usb.on_endpoint_read, self._on_read
        self._transfer, usb.dpram_updated = usb.dpram_updated, self._on_dpram

    def write(self, data: bytes) -> None:
        if self.connected:
            self._to_chip += data
            self._deliver()

    def read(self) -> bytes:
        data = bytes(self._from_chip)
        self._from_chip.clear()
        if self._offered is not None and len(data) >= _UNREAD_LIMIT_BYTES:
            self._fetch_alarm.schedule(0)
        return data

    def drop(self) -> None:
        """The chip has left the bus."""
        self.connected = False
        self._to_chip.clear()
        self._chip_wants = 0
        self._offered = None

    def _on_connected(self) -> None:
        self.connected = True

    def _on_data(self, data: bytes | bytearray) -> None:
        self._from_chip += data
        self.on_bytes()

    def _on_read(self, endpoint: int, size: int) -> None:
        if endpoint == _ENDPOINT:
            self._chip_wants = size
            self._deliver()
        else:
            self._control_read(endpoint, size)

    def _deliver(self) -> None:
        packet = self._to_chip[: self._chip_wants]
        if packet:
            del self._to_chip[: len(packet)]
            self._chip_wants = 0
            self._usb.endpoint_read_done(_ENDPOINT, packet, _packet_us(len(packet)))

    def _on_dpram(self, offset: int, value: int) -> None:
        if offset == _IN_BUFFER_CONTROL and value & _AVAILABLE:
            self._offered = value
            self._fetch_alarm.schedule(1000 * _packet_us(value & 0x3FF))
        else:
            self._transfer(offset, value)

    def _fetch(self) -> None:
        if self._offered is not None and len(self._from_chip) < _UNREAD_LIMIT_BYTES:
            offered, self._offered = self._offered, None
            self._transfer(_IN_BUFFER_CONTROL, offered)
