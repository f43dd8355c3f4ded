"""A module's settings, by the names, units and ranges that it gives itself."""

import os
import struct
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from telecube._client.link import Link, Peer
from telecube._client.status import read_hello
from telecube._files import write_whole
from telecube._keys import flatten, known_key, number, read_toml
from telecube._spec import SpecSource, load_spec
from telecube_shared import loop
from telecube_shared.faces import FACES
from telecube_shared.protocol import messages

FORMAT = "telecube-settings/1"
_PER_FRAME = 8


@dataclass(frozen=True)
class Setting:
    name: str
    unit: str
    default: float
    lowest: float
    highest: float
    whole: bool
    note: str

    def _checked(self, value: object) -> float:
        checked = number(self.name, value, self.lowest, self.highest, self.unit)
        if self.whole and not checked.is_integer():
            raise ValueError(f"{self.name} must be a whole number, not {checked:g}.")
        return checked


class Settings(Mapping[str, float]):
    """A dict of what is in force on the module. Changes last until it reboots, unless saved.

    A face's settings are named like "up.kp_v_per_mm".
    """

    def __init__(self, link: Link, peer: Peer) -> None:
        self._link = link
        self._peer = peer

    @cached_property
    def _table(self) -> dict[str, tuple[int, Setting]]:
        table = {}
        size = struct.calcsize(messages.DESCRIBE_REPLY)
        for index in range(read_hello(self._peer.hello).settings):
            reply = self._link.call(self._peer, messages.DESCRIBE, struct.pack("<H", index))
            *limits, whole = struct.unpack_from(messages.DESCRIBE_REPLY, reply)
            default, lowest, highest = map(_tidy, limits)
            name, unit, note = reply[size:].decode().split("\t")[:3]
            table[name] = index, Setting(name, unit, default, lowest, highest, bool(whole), note)
        return table

    def describe(self, name: str) -> Setting:
        return self._table[known_key(name, self._table, "setting")][1]

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)

    def __contains__(self, name: object) -> bool:
        return name in self._table

    def _from(self, index: int) -> list[float]:
        reply = self._link.call(self._peer, messages.GET, struct.pack("<H", index))
        return [_tidy(value) for (value,) in struct.iter_unpack("<d", reply)]

    def __getitem__(self, name: str) -> float:
        return self._from(self._table[self.describe(name).name][0])[0]

    def get(self, name: str, default: Any = None) -> Any:
        """Unlike `[name]`, which raises a ValueError that suggests the nearest name."""
        return super().get(name) if name in self else default

    def __setitem__(self, name: str, value: float) -> None:
        self.update({name: value})

    def read(self) -> dict[str, float]:
        """All of them, in a few requests."""
        values: list[float] = []
        while len(values) < len(self):
            values += self._from(len(values))
        return dict(zip(self, values, strict=True))

    def _select(self, names: Iterable[str]) -> dict[str, float]:
        """These settings or groups of them, such as "up" or "wire". With none named, all."""
        values, chosen = self.read(), []
        for name in names:
            group = [key for key in values if name.lower() in key.split(".")]
            chosen += group or [self.describe(name).name]
        return {key: values[key] for key in chosen} or values

    def update(self, changes: Mapping[str, float]) -> None:
        """Changes all of these or none. A face's setting without its face sets all six.

        Gains that would make a loop unstable are refused, and never sent.
        """
        wanted = {}
        flat = flatten(changes)
        for name in sorted(flat, key=lambda name: name in self):  # so that one face's own wins
            every_face = [f"{face}.{name}" for face in FACES]
            for full in every_face if every_face[0] in self else [name]:
                setting = self.describe(full)
                wanted[setting.name] = setting._checked(flat[name])
        self._require_stable(wanted)
        self._send(wanted)

    def _require_stable(self, wanted: Mapping[str, float]) -> None:
        shared = "loop_hz" in wanted or "arm.edge_mm" in wanted
        faces = [f for f in FACES if shared or any(f"{f}.{n}" in wanted for n in loop.SETTINGS)]
        if not faces:
            return
        from telecube.tuning._margins import require_stable

        before = self.read()
        after = {**before, **wanted}
        # A new rate waits for a reboot, so the gains may run at either.
        for loop_hz in {before["loop_hz"], after["loop_hz"]}:
            for face in faces:
                require_stable({**after, "loop_hz": loop_hz}, face)

    def _send(self, wanted: Mapping[str, float]) -> None:
        pairs = [struct.pack(messages.SETTING, self._table[k][0], v) for k, v in wanted.items()]
        for first in range(0, len(pairs), _PER_FRAME):
            flags = messages.FIRST * (first == 0) | messages.LAST * (
                first + _PER_FRAME >= len(pairs)
            )
            payload = bytes([flags]) + b"".join(pairs[first : first + _PER_FRAME])
            self._link.call(self._peer, messages.SET, payload)
        self._link.call(self._peer, messages.HELLO)  # it tells the stroke and the fitted faces

    def save(self) -> None:
        """Keeps them across a reboot. It is refused while a motor or a wire is on."""
        self._link.call(self._peer, messages.SAVE, timeout_s=self._link.timeout_s + 2)

    def to_toml(self) -> str:
        lines = [f'format = "{FORMAT}"']
        for name, value in self.read().items():
            setting = self.describe(name)
            shown = int(value) if setting.whole else value
            lines.append(f"{name} = {shown}" + (f"  # {setting.unit}" if setting.unit else ""))
        return "\n".join(lines) + "\n"

    def export_file(self, path: str | os.PathLike[str]) -> None:
        write_whole(path, self.to_toml())

    def import_file(self, path: str | os.PathLike[str]) -> dict[str, float]:
        """Puts an exported file in force, and returns what it held."""
        values = read_toml(path, FORMAT)
        if not values:
            raise ValueError(f"{path} holds no settings.")
        self.update(values)
        return values

    def import_spec(self, spec: SpecSource) -> dict[str, float]:
        """Puts in force the limits, models and gains that follow from a spec, and returns them."""
        from telecube.tuning._defaults import NOT_FROM_SPEC, settings_for

        values = {k: v for k, v in settings_for(load_spec(spec)).items() if k not in NOT_FROM_SPEC}
        self.update(values)
        return values


def _tidy(value: float) -> float:
    """A board keeps single precision, which turns 0.42 into 0.41999999."""
    return float(f"{value:.7g}")
