"""Homing and latches for faces of any number of modules at once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from telecube._client import requests, sentences, teams, waiting
from telecube._client.handle import Handle
from telecube.errors import Fault
from telecube_shared.faces import FACES
from telecube_shared.protocol import messages
from telecube_shared.protocol.schema import Message

End = tuple[Handle, int]  # a module and one of its faces


def fault(end: End, code: str, sentence: str) -> Fault:
    module, face = end
    return Fault(f"{sentences.where(module.peer.label, face)}: {sentence}", code, FACES[face])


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


def home(ends: Sequence[End], takes_s: float = 0.0) -> None:
    """Homes free arms on any number of modules at once."""
    if ends:
        replies = _command(ends, messages.HOME)
        tickets = {m: m.note_start(faces, replies[m]) for m, faces in _by_module(ends).items()}
        ends[0][0].sleep(takes_s)
        waiting.wait_for_arms(tickets)


def engage(ends: Sequence[End]) -> None:
    _command(ends, messages.ENGAGE)


def wait_for_magnets(ends: Sequence[End]) -> None:
    """Until they are surely on."""
    faces = _by_module(ends)
    for module in faces:
        module.commanded_boot = module.peer.boot_id
    waiting.wait(faces, lambda face: face.latch == "on")


@contextmanager
def magnets_off(ends: Sequence[End], takes_s: float = 0.0) -> Iterator[None]:
    """They heat side by side, and are surely off inside the block."""
    with teams.stopping_on_failure(ends[0][0].robot):
        _command(ends, messages.RELEASE, 0)  # until they are engaged
        ends[0][0].sleep(takes_s)
        waiting.wait_until_off(_by_module(ends))
        yield
        engage(ends)
