"""Faces on the command line."""

import dataclasses
from collections.abc import Iterable

import telecube
from telecube._tables import positions_text
from telecube.cli.output import report
from telecube_shared.faces import FACES, face_index


def face_names(words: Iterable[str] | None) -> list[str]:
    """Checked before any port is opened."""
    return [FACES[face_index(word)] for word in words or ()]


def report_positions(as_json: bool, module: telecube.Module, faces: Iterable[str]) -> None:
    """Where these faces are now; as JSON, the whole status."""
    status = module.status()
    report(as_json, dataclasses.asdict(status), positions_text(status, faces))
