"""Reads a line of the console, and has the commands that move no arm by themselves."""

import dataclasses
import inspect
import re
import shlex
from collections.abc import Iterable
from typing import NamedTuple

from telecube._client.module import handle_of
from telecube._client.readout import status_text
from telecube._client.settings import select
from telecube._model.keys import known_key, number, parse_pairs
from telecube._model.lattice import cell_text, parse_cell
from telecube._wording import counted
from telecube.cli.console import arms, jobs
from telecube.cli.console.command import Action, Reply, Table, any_face, face_in, number_in
from telecube.cli.console.session import Session
from telecube_shared.faces import FACES

MAX_LINE = 2000
# A # starts a comment, but for in quotes or in a file's name such as take#2.csv.
_COMMENT = re.compile(r"""("[^"]*"|'[^']*'|(?<=\w)#[^\s"']*\.[A-Za-z]+(?!\S))|#.*""")
COMMANDS = Table(arms.COMMANDS | jobs.COMMANDS)


class Parsed(NamedTuple):
    action: Action
    takes_over: bool


def split(line: str) -> list[str]:
    """Words, with no comment. Quotes keep spaces, and a backslash is itself, as in a path."""
    if len(line) > MAX_LINE:
        raise ValueError(f"A line has at most {MAX_LINE:,} characters.")
    line = _COMMENT.sub(lambda found: found[1] or "", line)
    lexer = shlex.shlex(re.sub(r"\s*=\s*", "=", line), posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    try:
        return list(lexer)
    except ValueError:
        raise ValueError("A quote is not closed.") from None


def parse(line: str) -> Parsed | None:
    """The checked command of a line, or None if the line has none."""
    name, *words = split(line) or [""]
    if not name:
        return None
    name = {"exit": "quit", "?": "help"}.get(name.lower(), name)
    command = COMMANDS[known_key(name, COMMANDS, "command")]
    if "--help" in words:
        return Parsed(_help(name), True)
    try:
        inspect.signature(command.parse).bind(*words)
    except TypeError:
        raise ValueError(f'Write it as "{command.usage}".') from None
    return Parsed(command.parse(*words), command.takes_over)


def _settings(session: Session) -> Iterable[str]:
    return session.module.settings


@COMMANDS.add("status", takes_over=True)
def _status() -> Action:
    """Show each arm, latch and fault."""

    def run(session: Session) -> Reply:
        status = session.module.status()
        return Reply(status_text(status), dataclasses.asdict(status))

    return run


@COMMANDS.add("sleep SECONDS")
def _sleep(word: str) -> Action:
    """Wait for so long."""
    seconds = number("seconds", number_in("seconds", word, "sleep 0.5"), 0, 1e6, "s")
    return lambda session: handle_of(session.module).link.sleep(seconds, session.cancelled.is_set)


@COMMANDS.add("release FACE [SECONDS]", any_face)
def _release(word: str, hold: str = "1") -> Action:
    """Switch magnets off; by default for 1 s."""
    face = face_in(word)
    hold_s = number("hold", number_in("hold", hold, "release east 5"), 0, 3600, "s")

    def run(session: Session) -> Reply:
        session.module.release(face, hold_s)
        return Reply(f"{face}: the magnets were off for {hold_s:g} s.")

    return run


@COMMANDS.add("dock FACE", any_face)
def _dock(word: str) -> Action:
    """Join the module that a face looks at."""
    face = face_in(word)

    def run(session: Session) -> Reply:
        session.module.dock(face)
        return Reply(f"{face}: docked.")

    return run


@COMMANDS.add("undock FACE [force]", lambda session: (*FACES, "force"))
def _undock(word: str, option: str = "") -> Action:
    """Part a joint; force may split the robot."""
    face = face_in(word)
    if option.lower() not in ("", "force", "--force"):
        raise ValueError('Write it as "undock FACE [force]".')

    def run(session: Session) -> Reply:
        session.module.undock(face, force=bool(option))
        return Reply(f"{face}: undocked.")

    return run


@COMMANDS.add("rule FILE")
def _rule(path: str) -> Action:
    """Start a local rule on every module."""
    from telecube.programs import start_rule
    from telecube.programs.rules.source import prepare

    prepare(path)

    def run(session: Session) -> Reply:
        count = len(start_rule(session.module, path))
        return Reply(f"The rule has started on {counted(count, 'module')}.", count)

    return run


@COMMANDS.add("stop")
def _stop() -> Action:
    """Stop the whole robot, as Ctrl-C does."""
    return lambda session: session.module.stop()


@COMMANDS.add("clear")
def _clear() -> Action:
    """Forget faults."""
    return lambda session: session.module.clear()


@COMMANDS.add("get [NAME]...", _settings, takes_over=True)
def _get(*names: str) -> Action:
    """Show settings, or groups such as wire."""

    def run(session: Session) -> Reply:
        settings = session.module.settings
        values = select(settings, names)
        lines = [f"{key} = {values[key]:g} {settings.describe(key).unit}".strip() for key in values]
        return Reply("\n".join(lines), values)

    return run


@COMMANDS.add("set NAME=VALUE...", lambda session: (f"{name}=" for name in _settings(session)))
def _set(first: str, *more: str) -> Action:
    """Change settings until a reboot."""
    words = [f"{first}={more[0]}"] if len(more) == 1 and "=" not in first else [first, *more]
    values = parse_pairs(words, "set arm.force_limit_n=15")
    return lambda session: session.module.settings.update(values)


@COMMANDS.add("save")
def _save() -> Action:
    """Keep the settings across reboots."""
    return lambda session: session.module.settings.save()


@COMMANDS.add("reboot")
def _reboot() -> Action:
    """Restart the module."""
    return lambda session: session.module.reboot()


@COMMANDS.add("scan")
def _scan() -> Action:
    """List the robot's modules."""

    def run(session: Session) -> Reply:
        ids = {cell_text(cell): module.id for cell, module in session.module.scan().items()}
        return Reply("\n".join(f"{cell}  {id_}" for cell, id_ in ids.items()), ids)

    return run


@COMMANDS.add("module X,Y,Z")
def _module(first: str, *more: str) -> Action:
    """Turn to another module."""
    cell = parse_cell("".join((first, *more)))

    def run(session: Session) -> Reply:
        found = session.module.scan().get(cell)
        if found is None:
            raise ValueError(f'No module is at {cell_text(cell)}. See "scan".')
        session.module = found
        return Reply("\n".join(map(str, session.look()[1])))

    return run


@COMMANDS.add("help [COMMAND]", lambda session: COMMANDS, takes_over=True)
def _help(name: str = "") -> Action:
    """List the commands, or one's options."""
    shown = [COMMANDS[known_key(name, COMMANDS, "command")]] if name else list(COMMANDS.values())
    width = max(len(command.usage) for command in shown)
    text = "\n".join(f"{command.usage:{width}}  {command.help}" for command in shown)
    if name and shown[0].details:
        text += f"\n{shown[0].details}"
    return lambda session: Reply(text)


@COMMANDS.add("quit")
def _quit() -> Action:
    """Leave, as Ctrl-D does."""
    return lambda session: setattr(session, "over", True)
