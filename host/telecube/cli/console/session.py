"""What a console's commands share: the module that they are for, and the faults already told."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from telecube import Fault, Module
from telecube._client.module import handle_of
from telecube._client.status import Status
from telecube.cli.output import note


class Session:
    def __init__(self, module: Module) -> None:
        self.module = module
        self.cancelled = threading.Event()  # a command that only waits gives up when this is set
        self.over = False
        self.note: Callable[[str], None] = note
        # Gets a label and the share done, on the command's thread; and no label afterwards.
        self.on_progress: Callable[[str, float], None] = lambda label, share: None
        self._told: dict[Module, set[tuple[str, str | None]]] = {}
        self._telling = threading.Lock()

    def require_not_cancelled(self) -> None:
        if self.cancelled.is_set():
            raise Fault("The command was stopped before it finished.", "stopped")

    @contextmanager
    def progress(self, label: str) -> Iterator[Callable[[float], None]]:
        """Call what it yields with the share done. That raises once the line is cancelled."""

        def show(share: float) -> None:
            self.require_not_cancelled()
            self.on_progress(label, share)

        try:
            yield show
        finally:
            self.on_progress("", 0.0)

    def look(self) -> tuple[Status, list[Fault]]:
        """The status, and those of its faults that the last look did not show."""
        with self._telling:
            module = self.module
            status, faults = handle_of(module).status_and_faults()
            told = self._told.get(module, set())
            self._told[module] = {(fault.code, fault.face) for fault in faults}
        return status, [fault for fault in faults if (fault.code, fault.face) not in told]
