"""What a job gets from whoever runs it, and what it gives back."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from telecube import Module


class Caller(NamedTuple):
    connect: Callable[[], AbstractContextManager[Module]]
    progress: Callable[[str], AbstractContextManager[Callable[[float], None]]]  # takes a label
    note: Callable[[str], None]  # tells the user at once
    cancelled: Callable[[], bool] = lambda: False  # where Ctrl-C raises nothing in the job's thread


class Result(NamedTuple):
    document: Any  # for --json
    text: str
    failures: Sequence[str] = ()  # of a job that ran to its end


Job = Callable[[Caller], Result]
