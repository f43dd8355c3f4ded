"""What a command of the console is. To add one, write a function with `@COMMANDS.add`.

The function takes the words after the command's name, and checks them with no robot at hand, so
that a script's mistakes are found before it moves anything. It returns what carries the line out.
Its docstring, of one line, is its help.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from telecube._model.keys import parse_pairs
from telecube.cli.console.session import Session
from telecube_shared.faces import FACES, face_index


class Reply(NamedTuple):
    text: str = ""
    data: Any = None  # for --json


Action = Callable[[Session], Reply | None]
Parser = Callable[..., Action]
Hints = Callable[[Session], Iterable[str]]


class Command(NamedTuple):
    usage: str
    help: str
    parse: Parser
    words: Hints  # what completes its arguments
    takes_over: bool = False  # at the prompt, it does not wait for a move to end
    details: str = ""  # for "help COMMAND"


class Table(dict[str, Command]):
    def add(
        self, usage: str, words: Hints = lambda session: (), takes_over: bool = False
    ) -> Callable[[Parser], Parser]:
        def register(parse: Parser) -> Parser:
            self[usage.split()[0]] = Command(usage, parse.__doc__ or "", parse, words, takes_over)
            return parse

        return register


def face_in(word: str) -> str:
    return FACES[face_index(word)]


def number_in(name: str, word: str, example: str) -> float:
    return parse_pairs([f"{name}={word}"], example)[name]


def any_face(session: Session) -> Iterable[str]:
    return FACES
