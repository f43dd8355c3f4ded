"""Results on stdout, progress on stderr."""

import dataclasses
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from telecube._client.readout import positions_text
from telecube._client.status import Status
from telecube._wording import worded

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of text.")]


def report(as_json: bool, document: Any, text: str) -> None:
    if as_json:
        print(json.dumps(_for_the_shell(document), indent=2, allow_nan=False))
    else:
        print(worded(text, "shell"))


def _for_the_shell(part: Any) -> Any:
    if isinstance(part, dict):
        return {key: _for_the_shell(value) for key, value in part.items()}
    if isinstance(part, list | tuple):
        return [_for_the_shell(value) for value in part]
    return worded(part, "shell") if isinstance(part, str) else part


def report_positions(as_json: bool, status: Status, faces: Iterable[str]) -> None:
    """Where these faces are; as JSON, the whole status."""
    report(as_json, dataclasses.asdict(status), positions_text(status, faces))


def note(text: str) -> None:
    print(worded(text, "shell"), file=sys.stderr, flush=True)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, nothing elsewhere. Call what it yields with the share done, 0 to 1."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=1.0)
        yield lambda share: bar.update(task, completed=share)
