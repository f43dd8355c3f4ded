"""Faces on the command line."""

import dataclasses
from collections.abc import Iterable

import telecube
from telecube._client.readout import positions_text
from telecube.cli.output import report


def report_positions(as_json: bool, module: telecube.Module, faces: Iterable[str]) -> None:
    """Where these faces are now; as JSON, the whole status."""
    status = module.status()
    report(as_json, dataclasses.asdict(status), positions_text(status, faces))
