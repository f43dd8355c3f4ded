"""Carries out typed lines in the background, so that the keyboard can always stop them."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from telecube import Error, Fault
from telecube._client.module import handle_of
from telecube._client.status import Status
from telecube._wording import worded
from telecube.cli.console import commands
from telecube.cli.console.command import Action
from telecube.cli.console.session import Session
from telecube.cli.jobs.record import WATCHING
from telecube.cli.jobs.selftest import TESTING

_LOOK_S = 0.2
_STOP_AGAIN_S = 0.02
# Progress labels of the lines that a typed move need not wait for.
_GIVES_WAY = ("Moving", "Pressing", "Following", WATCHING)


def status_line(status: Status) -> str:
    parts = []
    for name, face in status.faces.items():
        words = [name, "?" if face.position_mm is None else f"{face.position_mm:z.2f}"]
        if face.fault:
            words.append(face.fault.upper())
        elif face.activity != "idle":
            words[-1] += "*"
        if face.latch in ("waiting", "heating", "off"):
            words.append(f"({face.latch})")
        parts.append(" ".join(words))
    lead = [status.fault.upper()] if status.fault else []
    return "  ".join((*lead, *parts, f"{status.supply_v:.1f} V"))


@dataclass(eq=False)
class _Line:
    text: str
    action: Action
    takes_over: bool
    paste: object  # one object, shared by the lines that were entered together
    follows: bool  # whether an earlier line was entered together with it
    label: str = ""  # of its progress, once the module has its command
    share: float = 0.0


class Runner:
    """Runs lines in turn, each on its own thread. A move that is typed does not wait for a move."""

    def __init__(self, session: Session, show: Callable[[str, bool], None]) -> None:
        """`show` takes a text, and whether it is bad news."""
        self.status_line = ""
        self._session = session
        self._show = show
        self._lines = threading.RLock()  # guards _waiting and _running
        self._waiting: list[_Line] = []
        self._running: dict[threading.Thread, _Line] = {}
        self._looking = threading.Lock()
        self._told: list[str] = []  # the faults shown since the runner was last idle
        self._closed = threading.Event()
        session.note, session.on_progress = lambda text: show(text, False), self._progress
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    @property
    def busy(self) -> bool:
        with self._lines:
            return bool(self._waiting or self._running)

    @property
    def doing(self) -> str:
        with self._lines:
            parts = [f"{x.label} {x.share:.0%}" for x in self._running.values() if x.label]
            return ", ".join(parts + [f"{len(self._waiting)} waiting"] * bool(self._waiting))

    def enter(self, text: str) -> None:
        """Takes one line, or several that were pasted. "stop" by itself does not wait its turn."""
        lines: list[_Line] = []
        paste = object()
        try:
            for line in text.splitlines():
                if parsed := commands.parse(line):
                    takes_over = parsed.takes_over and not lines
                    lines.append(_Line(line.strip(), parsed.action, takes_over, paste, bool(lines)))
            if len(lines) == 1 and commands.split(lines[0].text.lower()) == ["stop"]:
                self.stop()
                return
        except ValueError as error:
            self._show(worded(error, "console"), True)
            return
        with self._lines:
            self._waiting += lines
            self._start_next()

    def stop(self) -> None:
        """Stops the robot repeatedly until no line runs, as one may yet start a motor."""
        self._session.cancelled.set()
        module = handle_of(self._session.module)
        try:
            self._drop_waiting()
            while True:
                was_busy = self.busy
                # Count the stop as an interrupt, so that a job's next start fails too.
                module.robot.stop(module.link.post_stop(module.link.stops.note_interrupt))
                if not was_busy:
                    break
                self._closed.wait(_STOP_AGAIN_S)
            for other in list(module.family.values()):  # a later "wait" need not tell of it
                other.note_end(dict(other.started))
            self._show("Stopped.", False)
        except Error as error:
            self._show(
                worded(error, "console") + " A module that hears nothing stops by itself.", True
            )
        finally:
            self._session.cancelled.clear()

    def close(self) -> None:
        """Stops a running job, which can then keep its recording or put settings back."""
        if self.busy and not self._session.over:  # "quit" is a line too, and ends no rule
            self.stop()
        self._closed.set()
        self._watcher.join(0.5)

    def _drop_waiting(self, paste: object = None) -> int:
        with self._lines:
            before = self._waiting
            self._waiting = [line for line in before if paste and line.paste is not paste]
            return len(before) - len(self._waiting)

    def _start_next(self) -> None:
        """Starts the next line, if none is running or if it is a typed move that may take over.

        Such a move goes ahead of what is left of a paste.
        """
        if not self._running:
            line = next(iter(self._waiting), None)
        elif all(other.label in _GIVES_WAY for other in self._running.values()):
            line = next((other for other in self._waiting if not other.follows), None)
            line = line if line and line.takes_over else None
        else:
            return
        if line:
            self._waiting.remove(line)
            if not self._running:
                self._told = []
            thread = threading.Thread(target=self._work, args=(line,), daemon=True)
            self._running[thread] = line
            thread.start()

    def _progress(self, label: str, share: float) -> None:
        with self._lines:
            line = self._running[threading.current_thread()]
            line.label, line.share = label, share
            self._start_next()

    def _work(self, line: _Line) -> None:
        try:
            if not (self._session.over or self._session.cancelled.is_set()):
                self._run(line)
        finally:
            with self._lines:
                del self._running[threading.current_thread()]
                self._start_next()

    def _run(self, line: _Line) -> None:
        try:
            reply = line.action(self._session)
        except Exception as error:  # a bug too must skip the lines that wait
            if not (isinstance(error, Fault) and self._session.cancelled.is_set()):
                self._tell(line, error)
        else:
            if reply and reply.text:
                self._show(worded(reply.text, "console"), False)

    def _tell(self, line: _Line, error: Exception) -> None:
        if isinstance(error, Fault) and error.code == "replaced":
            dropped = self._drop_waiting(line.paste)
            skipped = f" Skipped the {dropped} after it." if dropped else ""
            self._show(f'{error.face}: "{line.text}" was replaced.{skipped}', False)
            return
        if isinstance(error, Fault):
            self._look()
        if worded(error, "console") not in self._told:
            expected = isinstance(error, Error | ValueError)
            self._show(
                worded(error, "console") if expected else f"Report this bug: {error!r}", True
            )
        if dropped := self._drop_waiting():
            self._show(f"Skipped the {dropped} after it.", True)

    def _testing(self) -> bool:
        """Whether the self-test runs. It trips guards on purpose, and reports those itself."""
        with self._lines:
            return any(line.label == TESTING for line in self._running.values())

    def _look(self) -> None:
        with self._looking:
            testing = self._testing()
            try:
                status, faults = self._session.look()
            except Error as error:
                if self.status_line != "NO ANSWER" and not self._closed.is_set():
                    self._show(worded(error, "console"), True)
                self.status_line = "NO ANSWER"
                return
            self.status_line = status_line(status)
            for fault in () if testing else faults:
                self._told.append(worded(fault, "console"))
                self._show(worded(fault, "console"), True)

    def _watch(self) -> None:
        self._look()
        while not self._closed.wait(_LOOK_S):
            self._look()
