"""Homing and latches for faces of any number of modules at once."""

from collections.abc import Sequence
from typing import NamedTuple

from telecube._client import requests, sentences, waiting
from telecube._client.handle import Handle, Tickets
from telecube.errors import Fault
from telecube_shared.protocol import messages
from telecube_shared.protocol.schema import Message

End = tuple[Handle, int]  # a module and one of its faces


class JointOrder(NamedTuple):
    """One joint's part in a procedure. What `mm` means is the procedure's to say."""

    module: Handle
    face: int
    partner: Handle
    mm: float = 0.0
    in_n: float = 0.0  # what an arm should feel of the joint's load as it goes in, and out
    out_n: float = 0.0

    @property
    def ends(self) -> tuple[End, End]:
        return (self.module, self.face), (self.partner, self.face ^ 1)


class JointResult(NamedTuple):
    code: str  # of its failure, or ""
    end: int  # which is to blame for that
    mm: list[float | None]  # where the two arms are
    in_sight: bool  # of each other's IR


def fault(end: End, code: str, what: str, remedy: str = "") -> Fault:
    module, face = end
    return sentences.custom_fault(module.peer, code, face, what, remedy)


def _by_module(ends: Sequence[End]) -> dict[Handle, list[int]]:
    faces: dict[Handle, list[int]] = {}
    for module, face in ends:
        faces.setdefault(module, []).append(face)
    return faces


def _command(ends: Sequence[End], kind: Message, *more: float) -> dict[Handle, bytes]:
    """`more` has the fields after the faces. Returns the replies."""
    faces = _by_module(ends)
    calls = []
    for module, own in faces.items():
        module.commanded_boot = module.peer.boot_id
        calls.append((module.peer, kind, kind.payload.pack(requests.mask(own), *more)))
    return dict(zip(faces, ends[0][0].link.call_all(calls), strict=True))


def start_homing(ends: Sequence[End]) -> dict[Handle, Tickets]:
    replies = _command(ends, messages.HOME) if ends else {}
    return {m: m.note_start(faces, replies[m]) for m, faces in _by_module(ends).items()}


def home(ends: Sequence[End]) -> None:
    """Homes free arms on any number of modules at once."""
    if ends:
        waiting.wait_for_arms(start_homing(ends), just_asked=True)


def engage(ends: Sequence[End]) -> None:
    if ends:
        _command(ends, messages.ENGAGE)


def release(ends: Sequence[End]) -> None:
    """Until the magnets are surely off. They stay so until `engage`."""
    if ends:
        _command(ends, messages.RELEASE, 0)
        waiting.wait_until_off(_by_module(ends))


def wait_for_magnets(ends: Sequence[End]) -> None:
    """Until they are surely on."""
    faces = _by_module(ends)
    for module in faces:
        module.commanded_boot = module.peer.boot_id
    if faces:
        waiting.wait(faces, lambda face: face.latch == "on")
