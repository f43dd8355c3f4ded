"""An emulated RP2040 on virtual time, with the gaps in rp2040py that the firmware meets filled."""

import operator
import random
from collections.abc import Callable, Mapping
from typing import Any

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch
from rp2040py.gpio_pin import FUNCTION_PWM, GPIOPinState
from rp2040py.peripherals.adc import RPADC
from rp2040py.peripherals.peripheral import BasePeripheral
from rp2040py.rp2040 import RP2040

from telecube.sim._rp2040.usb import UsbHost

FLASH_START = 0x10000000
_ROSC = 0x40060

_PIO_UNITS_PER_NS = 256 / 8  # rp2040py counts PIO time in 256ths of a system clock
_PIO_POLL_NS = 20_000  # how late a state machine may notice that the CPU has woken it


class _Quiet:
    """A silent logger. rp2040py warns of each register that it lacks, and none matters here."""

    def _ignore(self, component: str, message: str) -> None:
        pass

    debug = info = warning = error = _ignore


class _RingOscillator(BasePeripheral):
    """The chip's source of randomness, and so of boot ids."""

    def __init__(self, mcu: Any, seed: int) -> None:
        super().__init__(mcu, "ROSC")
        self._random = random.Random(seed)

    def read_uint32(self, offset: int) -> int:
        return self._random.getrandbits(1) if offset == 0x1C else 0xFFFFFFFF


class _Adc(RPADC):
    """Corrects the ADC's round robin, where rp2040py picks the wrong next channel. It sets
    `_active_channel` only for that step."""

    @property
    def _active_channel(self) -> int:
        return self.cs >> 12 & 7

    @_active_channel.setter
    def _active_channel(self, _: int) -> None:
        order = ((self._active_channel + step) % 5 for step in range(1, 6))
        channel = next(channel for channel in order if self.cs >> 16 + channel & 1)
        self.cs = self.cs & ~(7 << 12) | channel << 12


class PioClock:
    """Runs each PIO instruction when it is due. rp2040py's own loop stops while the CPU sleeps, and
    spends half its time polling the PIO while the CPU is awake."""

    def __init__(self, mcu: Any) -> None:
        self._clock = mcu.clock
        self._blocks = mcu.pio
        self._alarm = mcu.clock.create_alarm(self.catch_up)
        self.catch_up()

    def catch_up(self) -> None:
        """Call this before and after changing a pin that a state machine may be waiting for."""
        now = int(self._clock.nanos / 8) << 8
        wait = _PIO_POLL_NS * _PIO_UNITS_PER_NS
        for block in self._blocks:
            block.stopped = True  # this only takes the block out of rp2040py's loop
            block.advance((now - block.cycle_fp) >> 8)
            if block.next_due_fp - now < wait:
                wait = block.next_due_fp - now
        self._alarm.schedule(wait / _PIO_UNITS_PER_NS + 8 if wait > 0 else 8)


class EmulatedChip:
    """An RP2040 with `flash` programmed into it, by address. Nothing runs until `run`."""

    def __init__(self, flash: Mapping[int, bytes], seed: int = 0) -> None:
        # `rp2040`, `clock` and `stopped` are what execute_batch asks of a simulator.
        self.rp2040: Any = RP2040()
        self.clock = self.rp2040.clock
        self.stopped = False
        self.resets = 0

        mcu: Any = self.rp2040
        mcu.simulator = self
        mcu.logger = _Quiet()
        mcu.load_bootrom(BOOTROM_B1)
        for address, data in flash.items():
            mcu.flash[address - FLASH_START : address - FLASH_START + len(data)] = data
        mcu.peripherals[_ROSC] = _RingOscillator(mcu, seed)
        mcu.adc.__class__ = _Adc
        mcu.core.bl_taken = operator.is_  # a hook on every call: a built-in does nothing faster
        for channel in mcu.pwm.channels:  # `duty` reads the registers; 61 kHz edges cost too much
            channel.alarm_a.enable = channel.alarm_b.enable = channel.alarm_bottom.enable = False
        mcu.watchdog.on_watchdog_trigger = self._on_watchdog
        self.usb = UsbHost(mcu)

        self._stop_alarm = self.clock.create_alarm(self._stop)
        self.pio = PioClock(mcu)
        self._watchdog_fired = False
        mcu.leave_reset()

    @property
    def time_s(self) -> float:
        return self.clock.nanos / 1e9

    @property
    def idle(self) -> bool:
        """Whether the CPU sleeps and no state machine runs."""
        return self.rp2040.core.waiting and not any(
            machine.enabled for pio in self.rp2040.pio for machine in pio.machines
        )

    def run(self, seconds: float, until_bytes: bool = False) -> None:
        """Runs for this much of the chip's time, or optionally only until it sends something."""
        self.stopped = False
        self.usb.on_bytes = self._stop if until_bytes else lambda: None
        self._stop_alarm.schedule(seconds * 1e9)
        while not self.stopped:
            execute_batch(self, 1)  # type: ignore[arg-type]
            if self._watchdog_fired:
                self._watchdog_fired = False
                self._reset_by_watchdog()

    def every(self, period_s: float, callback: Callable[[], object]) -> Callable[[], None]:
        """Repeats an action on the chip's time. Returns a function that cancels it."""

        def ring() -> None:
            alarm.schedule(period_s * 1e9)
            callback()

        alarm = self.clock.create_alarm(ring)
        alarm.schedule(period_s * 1e9)
        return alarm.cancel

    def level(self, pin: int) -> bool:
        """Whether the chip drives the pin high."""
        return self.rp2040.gpio[pin].value == GPIOPinState.HIGH

    def watch(self, pin: int, callback: Callable[[bool], None]) -> None:
        """Call back with the new level whenever `level` changes."""
        high = GPIOPinState.HIGH

        def changed(now: GPIOPinState, before: GPIOPinState) -> None:
            if now is high or before is high:
                callback(now is high)

        self.rp2040.gpio[pin].add_listener(changed)

    def driver(self, pin: int) -> Callable[[bool], None]:
        """A function that drives the pin from outside."""
        return self.rp2040.gpio[pin].set_input_value

    def duty(self, pin: int) -> float:
        """The share of the time that the pin is high."""
        channel = self.rp2040.pwm.channels[pin >> 1 & 7]
        if self.rp2040.gpio[pin].function_select != FUNCTION_PWM or not channel.csr & 1:
            return float(self.level(pin))
        return min(1.0, (channel.cc >> 16 * (pin & 1) & 0xFFFF) / (channel.top + 1))

    def _stop(self) -> None:
        self.stopped = True

    def _on_watchdog(self) -> None:
        # Not here, in the middle of an instruction.
        self._watchdog_fired = self.stopped = True

    def _reset_by_watchdog(self) -> None:
        mcu = self.rp2040
        mcu.watchdog.write_uint32(0, 0)  # rp2040py would leave it and DMA running
        for channel in mcu.dma.channels:
            channel.abort()
        mcu.enter_reset(from_watchdog=True)
        self.usb.drop()
        self.resets += 1
        mcu.leave_reset()
