"""The console's commands that move arms."""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from typing import Any

from telecube._client.readout import positions_text, pressed_text
from telecube._model.keys import parse_pairs
from telecube.cli.console.command import Action, Hints, Reply, Table, any_face, face_in, number_in
from telecube.cli.console.session import Session
from telecube_shared.faces import FACES

COMMANDS = Table()

_OPTIONS = ("speed", "force")


def _pairs(*options: str) -> Hints:
    return lambda session: (f"{name}=" for name in (*FACES, *options))


def _targets(words: Sequence[str], example: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Millimetres by face, and the options. Those may be written as in a shell, "--force 5"."""
    words = re.sub(r"--(speed|force)[ =]", r"\1=", " ".join(words), flags=re.IGNORECASE).split()
    pairs = parse_pairs(words, example)
    options = {"speed_mm_s": pairs.pop("speed", None), "force_n": pairs.pop("force", None)}
    if not pairs:
        raise ValueError(f'A move needs a face and a number, as in "{example}".')
    return {face_in(name): mm for name, mm in pairs.items()}, options


def _places(session: Session, faces: Iterable[str]) -> Reply:
    status = session.module.status()
    places = {face: status.faces[face].position_mm for face in faces}
    return Reply(positions_text(status, places), places)


@COMMANDS.add("home [FACE]...", any_face, takes_over=True)
def _home(*words: str) -> Action:
    """Draw arms in; by default all."""
    faces = [face_in(word) for word in words]

    def run(session: Session) -> Reply:
        with session.progress("Homing") as show:
            session.module.home(*faces, progress=show)
        return _places(session, faces or FACES)

    return run


def _moving(words: Sequence[str], relative: bool) -> Action:
    mm, options = _targets(words, "move_by up=-1.5" if relative else "move east=20")

    def run(session: Session) -> Reply:
        move = session.module.move_by if relative else session.module.move
        with session.progress("Moving") as show:
            move(progress=show, **options, **mm)
        return _places(session, mm)

    return run


@COMMANDS.add("move FACE=MM... [speed=MM/S] [force=N]", _pairs(*_OPTIONS), takes_over=True)
def _move(*words: str) -> Action:
    """Move arms, to arrive together."""
    return _moving([word for word in words if word != "--by"], relative="--by" in words)


@COMMANDS.add("move_by FACE=MM...", _pairs(*_OPTIONS), takes_over=True)
def _move_by(*words: str) -> Action:
    """As move, by distances."""
    return _moving(words, relative=True)


@COMMANDS.add("press FACE=MM... force=N [speed=MM/S]", _pairs(*_OPTIONS), takes_over=True)
def _press(*words: str) -> Action:
    """Move arms until they meet a force."""
    mm, options = _targets(words, "press up=30 force=5")
    if options["force_n"] is None:
        raise ValueError('A press needs a force, as in "press up=30 force=5".')

    def run(session: Session) -> Reply:
        with session.progress("Pressing") as show:
            met_mm = session.module.press(progress=show, **options, **mm)
        return Reply(pressed_text(session.module.status(), met_mm, options["force_n"]), met_mm)

    return run


@COMMANDS.add("steer [FACE=MM]...", _pairs(), takes_over=True)
def _steer(*words: str) -> Action:
    """Set targets, read the arms, and go on."""
    mm = {face_in(name): value for name, value in parse_pairs(words, "steer up=12.3").items()}

    def run(session: Session) -> Reply:
        reading = session.module.steer(**mm)
        lines = [
            f"{name}: "
            + ("not homed" if arm.position_mm is None else f"now at {arm.position_mm:z.2f} mm")
            + f", {arm.speed_mm_s:z.2f} mm/s, {arm.force_n:z.1f} N"
            for name, arm in reading.faces.items()
            if name in mm or not mm
        ]
        return Reply("\n".join(lines), dataclasses.asdict(reading))

    return run


@COMMANDS.add("jog FACE MM/S", any_face, takes_over=True)
def _jog(word: str, speed: str) -> Action:
    """Run an arm and go on; 0 stops it."""
    face, speed_mm_s = face_in(word), number_in("speed", speed, "jog up -1.5")
    return lambda session: session.module.jog(face, speed_mm_s)


@COMMANDS.add("wait")
def _wait() -> Action:
    """Wait until the arms are done."""
    return lambda session: session.module.wait()
