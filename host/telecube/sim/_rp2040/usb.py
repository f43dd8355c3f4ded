"""The computer's end of the emulated chip's USB serial port.

rp2040py's own host floods the chip with empty packets and takes whatever it sends at once. This
one sends only data, takes a packet's time over it, and can leave the port unread, go to sleep or
be unplugged.
"""

from collections.abc import Callable
from typing import Any

from rp2040py.peripherals import usb as registers
from rp2040py.usb.cdc import USBCDC

_ENDPOINT = 2  # MicroPython's CDC data endpoints
_IN_BUFFER_CONTROL = 0x80 + 8 * _ENDPOINT
_AVAILABLE = 1 << 10
_UNREAD_LIMIT_BYTES = 4096  # what an operating system buffers before it stops asking
_FRAME_NS = 1_000_500  # as slow as USB allows, so that frames drift through the chip's ticks
_SUSPEND_NS = 3_000_000  # of an idle bus
_RESUME_NS = 20_000_000  # of signalling, before frames start again


def _packet_us(size: int) -> float:
    return (size + 13) * 8 / 12  # full speed, with the bus's overhead


class _Controller(registers.RPUSBController):
    """Adds frames and bus suspend to rp2040py's USB controller."""

    def start_frame(self) -> None:
        self._sof_frame_number += 1
        self._int_raw |= registers.INTR_DEV_SOF
        self.check_interrupts()

    def signal(self, status_bit: int) -> None:
        self._sie_status |= status_bit
        self._sie_status_updated()

    def read_uint32(self, offset: int) -> int:
        if offset == registers.SOF_RD:
            self._int_raw &= ~registers.INTR_DEV_SOF
            self.check_interrupts()
        return super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == registers.SIE_STATUS:
            self._sie_status &= ~(self.raw_write_value & registers.SIE_SUSPENDED)
        super().write_uint32(offset, value)


class UsbHost:
    def __init__(self, mcu: Any) -> None:
        self.connected = False
        self.on_bytes: Callable[[], None] = lambda: None
        self._usb = usb = mcu.usb_ctrl
        usb.__class__ = _Controller
        self._awake = True
        self._to_chip = bytearray()
        self._from_chip = bytearray()
        self._chip_wants = 0
        self._offered: int | None = None  # the buffer control word of a packet not yet fetched
        self._fetch_alarm = mcu.clock.create_alarm(self._fetch)
        self._frame_alarm = mcu.clock.create_alarm(self._frame)
        self._suspend_alarm = mcu.clock.create_alarm(lambda: usb.signal(registers.SIE_SUSPENDED))
        self._frame_alarm.schedule(_FRAME_NS)

        self._cdc = USBCDC(usb)  # it does the enumeration
        self._cdc.on_device_connected = self._on_connected
        self._cdc.on_serial_data = self._on_data
        self._control_read, usb.on_endpoint_read = usb.on_endpoint_read, self._on_read
        usb.on_usb_enabled = lambda: self._awake and usb.reset_device()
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

    def sleep(self) -> None:
        """The computer stops the bus, and leaves the port open."""
        self._awake = False
        self._frame_alarm.cancel()
        self._suspend_alarm.schedule(_SUSPEND_NS)

    def wake(self) -> None:
        self._suspend_alarm.cancel()
        self._usb.signal(registers.SIE_RESUME)
        self._frame_alarm.schedule(_RESUME_NS)
        if not self.connected:  # the chip has restarted meanwhile
            self.plug()

    def unplug(self) -> None:
        """TinyUSB does not watch the cable's supply, so to the chip this is the same as sleep."""
        self.sleep()
        self.drop()
        self._from_chip.clear()

    def plug(self) -> None:
        """The computer resets the bus, and opens the port."""
        self.drop()
        self._suspend_alarm.cancel()
        self._usb.on_reset()
        self._usb.reset_device()
        self._frame_alarm.schedule(_FRAME_NS)

    def drop(self) -> None:
        """The chip has left the bus."""
        self.connected = False
        self._to_chip.clear()
        self._chip_wants = 0
        self._offered = None

    def _frame(self) -> None:
        self._frame_alarm.schedule(_FRAME_NS)
        self._usb.start_frame()
        if not self._awake:
            self._awake = True
            self._deliver()
            self._fetch()

    def _on_connected(self) -> None:
        self.connected = True
        self._fetch()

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
        if packet and self._awake:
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
        wanted = self._awake and self.connected and len(self._from_chip) < _UNREAD_LIMIT_BYTES
        if wanted and self._offered is not None:
            offered, self._offered = self._offered, None
            self._transfer(_IN_BUFFER_CONTROL, offered)
