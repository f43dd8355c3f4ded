"""An emulated chip's serial port: for a client in this process, or behind a pseudo-terminal."""

import contextlib
import random
import threading
import time
from collections.abc import Callable, Iterator

from telecube.sim._rp2040.chip import EmulatedChip
from telecube.sim.serve import Repeats, open_endpoint, serve

_SLICE_S = 200e-6  # of the chip's time, between looks at the terminal
_NAP_S = 0.001


class ChipPort:
    """A port for the client, on the chip's own time. Waiting on it runs the chip."""

    name = "the emulated chip"

    def __init__(self, chip: EmulatedChip) -> None:
        self._chip = chip
        self._cancels: list[Callable[[], None]] = []
        self.dice = random.Random(chip.time_s)

    def now_s(self) -> float:
        return self._chip.time_s

    def write(self, data: bytes) -> None:
        self._chip.usb.write(data)

    def read(self, timeout_s: float) -> bytes:
        data = self._chip.usb.read()
        if not data:
            self._chip.run(timeout_s, until_bytes=True)
        return data or self._chip.usb.read()

    def every(self, period_s: float, action: Callable[[], object]) -> None:
        self._cancels.append(self._chip.every(period_s, action))

    def reopen(self) -> None:
        """The emulated cable outlasts a reboot."""

    def close(self) -> None:
        for cancel in self._cancels:
            cancel()


class ServedPort:
    """The chip's port for a host on wall time, which runs far faster than the emulated chip."""

    def __init__(self, chip: EmulatedChip) -> None:
        self._chip = chip
        self._repeats = Repeats()

    def now_s(self) -> float:
        return self._chip.time_s

    def write(self, data: bytes) -> None:
        self._chip.usb.write(self._repeats.thin(data, self.now_s()))

    def read(self, timeout_s: float) -> bytes:
        self.run(timeout_s)
        return self._chip.usb.read()

    def run(self, seconds: float) -> None:
        if self._chip.idle:
            time.sleep(_NAP_S)  # a chip at the REPL leaves the processor to whoever will type
        self._chip.run(min(seconds, _SLICE_S))


@contextlib.contextmanager
def terminal(chip: EmulatedChip) -> Iterator[str]:
    """Serve the chip from a thread for the length of the block, which is given the port's name."""
    done = threading.Event()
    with contextlib.closing(open_endpoint()) as endpoint:
        thread = threading.Thread(target=serve, args=(ServedPort(chip), endpoint, 0, done.is_set))
        thread.start()
        try:
            yield endpoint.name
        finally:
            done.set()
            thread.join()
