"""Sheets of parts, and the nets that join their pins."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from hardware.circuit.parts import Kind
from telecube_shared.faces import FACES

EACH_FACE = "_x"  # ends the name of a net that each face has its own of


@dataclass(frozen=True)
class Part:
    name: str
    kind: Kind
    nets: dict[str, str]  # by pin name. A pin that is left out stays open


@dataclass
class Sheet:
    number: int
    name: str
    title: str
    for_each_face: bool = False
    parts: list[Part] = field(default_factory=list)

    def add(self, kind: Kind, *ends: str, **nets: str) -> None:
        """A part, with the nets at its two ends or at its named pins."""
        names = [name for name, _ in kind.pins]
        if ends:
            nets = dict(zip(names, ends, strict=True))
        if unknown := nets.keys() - set(names):
            raise ValueError(f"{kind.label} has no pin {', '.join(sorted(unknown))}")
        count = sum(part.kind.letter == kind.letter for part in self.parts)
        self.parts.append(Part(f"{kind.letter}{100 * self.number + count + 1}", kind, nets))

    def fitted(self, faces: tuple[str, ...] = FACES) -> Iterator[Part]:
        """The parts as they are on the board: those of a face's sheet once for each face."""
        if not self.for_each_face:
            yield from self.parts
            return
        for face in faces:
            for part in self.parts:
                nets = {pin: of_face(net, face) for pin, net in part.nets.items()}
                yield Part(part.name + face[0].upper(), part.kind, nets)


def of_face(net: str, face: str) -> str:
    return f"{net.removesuffix(EACH_FACE)}_{face[0].upper()}" if net.endswith(EACH_FACE) else net
