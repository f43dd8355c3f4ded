"""The board's scope: signals streamed as they are sampled, or captured around a trigger."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from telecube._client import sentences
from telecube._client.handle import Handle
from telecube._client.status import tidy
from telecube._model.keys import known_key
from telecube.errors import Error
from telecube_shared.faces import FACES
from telecube_shared.protocol import messages

MAX_SIGNALS = 12
RING_WORDS = 4096
_POLL_S = 0.02


class Signal(NamedTuple):
    unit: str
    number: int
    face: int


SIGNALS = {
    f"{face}.{name}": Signal(unit, number, index)
    for index, face in enumerate(FACES)
    for number, (name, unit) in enumerate(messages.SIGNALS)
    if name not in messages.MODULE_SIGNALS
} | {
    name: Signal(unit, number, 0)
    for number, (name, unit) in enumerate(messages.SIGNALS)
    if name in messages.MODULE_SIGNALS
}


def signal_names(words: Iterable[str]) -> list[str]:
    """Full names. "up" is that face's usual three, and "position" is that of all six faces."""
    names: list[str] = []
    for word in words:
        word = str(word).strip().lower()
        if word in FACES:
            names += [f"{word}.{name}" for name in ("position", "reference", "voltage")]
        elif f"{FACES[0]}.{word}" in SIGNALS:
            names += [f"{face}.{word}" for face in FACES]
        else:
            names.append(known_key(word, SIGNALS, "signal"))
    names = list(dict.fromkeys(names))
    if not 0 < len(names) <= MAX_SIGNALS:
        raise ValueError(f"A recording has 1 to {MAX_SIGNALS} signals, not {len(names)}.")
    return names


def require_signals(module: Handle, names: Sequence[str]) -> None:
    for name in names:
        if SIGNALS[name].number >= messages.FIRST_LATER_SIGNAL:
            module.require_revision(messages.FIRST_LATER_SIGNAL.since, f"the signal {name}")


class Samples(NamedTuple):
    numbers: np.ndarray  # of those that arrived; the first one taken is 0
    values: dict[str, np.ndarray]
    taken: int


class Watch:
    """The scope, running from entry to exit. A module has only one.

    With `after`, nothing streams: the board fills its ring until `after` samples after the first
    signal has crossed `level`. Streamed samples arrive only while the link is waited on.
    """

    def __init__(
        self,
        module: Handle,
        names: Sequence[str],
        every: int = 1,
        after: int = 0,
        level: float = 0.0,
        falling: bool = False,
        keep: int = RING_WORDS,
    ) -> None:
        require_signals(module, names)
        self.period_s = 0.0  # known once it has started
        self._most = keep  # samples to read back from the ring
        self._module = module
        self._names = names
        self._trigger = every, after, level, falling
        self._frames: dict[int, bytes] = {}  # by the number of their first sample
        self._taken = 0

    def __enter__(self) -> Self:
        peer = self._module.peer
        self._listener, peer.listener = peer.listener, self._hear
        try:
            channels = [SIGNALS[name][1:] for name in self._names]
            period_s, held, self._scales = self._module.ask(
                messages.WATCH, *self._trigger, channels
            )
        except BaseException:
            peer.listener = self._listener
            raise
        self._boot_id = peer.boot_id
        self._most = min(self._most, held)
        self.period_s = tidy(period_s)
        return self

    def __exit__(self, kind: type | None, *details: object) -> None:
        try:
            self._module.call(messages.WATCH, messages.WATCH.payload.pack(*self._trigger, []))
            self._fetch_missing()
        except Error:
            if kind is None:  # else what went wrong first is the news
                raise
        finally:
            self._module.peer.listener = self._listener

    def _hear(self, kind: int, payload: bytes) -> None:
        if kind == messages.SAMPLES and len(payload) >= messages.SAMPLES.payload.size:
            self._keep(*messages.SAMPLES.payload.unpack(payload))
        elif self._listener:
            self._listener(kind, payload)

    def _keep(self, first: int, words: bytes) -> int:
        count, odd = divmod(len(words), 4 * len(self._names))
        if odd or not count:
            return 0
        self._frames[first] = words
        self._taken = max(self._taken, first + count)
        return count

    def _read(self, first: int) -> tuple[bool, int]:
        """Whether the scope still runs, and how many samples came."""
        taken, running, words = self._module.ask(messages.READ_SCOPE, first)
        if self._module.peer.boot_id != self._boot_id:
            raise sentences.fault(self._module.peer, "reboot")
        self._taken = max(self._taken, taken)
        return bool(running), self._keep(first, words)

    def _running(self) -> bool:
        return self._read(self._taken + (1 << 20))[0]  # far ahead, so no samples come with it

    def wait(self, timeout_s: float) -> bool:
        """Until a capture has ended. Returns whether it has."""
        link = self._module.link
        end_s = link.port.now_s() + timeout_s
        while self._running():
            if link.port.now_s() >= end_s:
                return False
            link.sleep(_POLL_S)
        return True

    def _fetch_missing(self) -> None:
        """Whatever the ring still holds is not lost."""
        self._running()
        have = set(self.samples().numbers[-self._most :].tolist())
        number = max(0, self._taken - self._most)
        while number < self._taken:
            number += 1 if number in have else self._read(number)[1] or 1

    def samples(self) -> Samples:
        count = len(self._names)
        frames = list(self._frames.items())
        words = np.frombuffer(b"".join(data for _, data in frames), "<i4").reshape(-1, count)
        spans = [np.arange(first, first + len(data) // (4 * count)) for first, data in frames]
        numbers, rows = np.unique(np.concatenate([np.arange(0), *spans]), return_index=True)
        values = {}
        for name, column, (scale, offset) in zip(
            self._names, words[rows].T, self._scales, strict=True
        ):
            if name.endswith(".halls"):  # the word has four bits of each face
                column = column >> 4 * SIGNALS[name].face & 7
            values[name] = column * scale + offset
        return Samples(numbers, values, self._taken)
