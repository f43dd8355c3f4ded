"""Results on stdout, progress on stderr. Whatever may hold a user's text is printed from here."""

import dataclasses
import json
import logging
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any

import typer

from telecube._client.readout import positions_text
from telecube._client.status import Status
from telecube._wording import Reader, Text, worded

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of text.")]

# What a terminal obeys: control characters but for tab and newline, and marks that reorder a line.
_CONTROLS = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def shown(message: str | BaseException, reader: Reader = "shell") -> str:
    """In the reader's words, with control characters spelled out, as in "\\x1b"."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], worded(message, reader))


def say(text: str, reader: Reader = "shell") -> None:
    print(shown(text, reader), flush=True)


def report(as_json: bool, document: Any, text: str) -> None:
    if as_json:
        print(json.dumps(_for_the_shell(document), indent=2, allow_nan=False))
    else:
        say(text)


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
    print(shown(text), file=sys.stderr, flush=True)


def ignore(flag: str, why: str) -> None:
    """For a flag that has no effect here, but which a release accepted, so scripts may give it."""
    note(f"Warning: {flag} is ignored, as {why}.")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a terminal that is gone must not break the call that warns
            note(record.msg if isinstance(record.msg, Text) else record.getMessage())


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Shows the log and Python's warnings, which may quote a file, as any other note."""
    log, handler = logging.getLogger("telecube"), _Notes()
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(str(message))
            yield
    finally:
        log.removeHandler(handler)


def _by_tenths(label: str) -> Callable[[float], None]:
    shown = -1

    def show(share: float) -> None:
        nonlocal shown
        if (tenths := int(10 * share)) > shown:
            shown = tenths
            note(f"{label}: {10 * tenths} %")

    return show


@contextmanager
def progress(label: str, piped: bool = False) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal. Elsewhere nothing, or with `piped` a line for each tenth. Call what it
    yields with the share done, 0 to 1."""
    if not sys.stderr.isatty():
        yield _by_tenths(label) if piped else lambda share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(shown(label)), total=1.0)
        yield lambda share: bar.update(task, completed=share)
