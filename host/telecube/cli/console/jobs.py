"""The shell's jobs as commands of the console, with the shell's own options."""

import textwrap
from collections.abc import Callable, Iterable
from contextlib import nullcontext

import typer

from telecube.cli.console.command import Action, Command, Hints, Reply, Table, any_face
from telecube.cli.console.session import Session
from telecube.cli.jobs import follow, record, selftest, tune
from telecube.cli.jobs.job import Caller, Job
from telecube.errors import Error
from telecube_shared.faces import FACES

COMMANDS = Table()

_OPTION_WIDTH = 24


def _run(job: Job, session: Session) -> Reply:
    module, cancelled = session.module, session.cancelled.is_set
    result = job(Caller(lambda: nullcontext(module), session.progress, session.note, cancelled))
    if result.failures:
        session.require_not_cancelled()  # a job that was stopped has no result to show
        session.note(result.text)
        raise Error(" ".join(result.failures))
    return Reply(result.text, result.document)


def _help_row(option: str, text: str) -> str:
    start = f"  {option.partition(' <list')[0]:{_OPTION_WIDTH}}  "
    indent = " " * (_OPTION_WIDTH + 4)
    return textwrap.fill(text, 79, initial_indent=start, subsequent_indent=indent) or start


def _add(
    usage: str,
    summary: str,
    prepare: Callable[..., Job],
    words: Hints,
    takes_over: bool = False,
) -> None:
    name = usage.split()[0]
    app = typer.Typer(add_completion=False)
    app.command(add_help_option=False)(prepare)
    parser = typer.main.get_command(app)
    flags = [flag for p in parser.params for flag in (*p.opts, *p.secondary_opts) if "--" in flag]

    def parse(*given: str) -> Action:
        try:
            context = parser.make_context(name, list(given))
        except Exception as error:
            # Typer does not export the base class of its usage errors.
            if not hasattr(error, "format_message"):
                raise
            raise ValueError(f'{error.format_message().rstrip(".")}. See "help {name}".') from None
        job = parser.invoke(context)
        return lambda session: _run(job, session)

    context = typer.Context(parser)
    rows = [row for parameter in parser.params if (row := parameter.get_help_record(context))]
    details = "\n".join(_help_row(*row) for row in rows)
    COMMANDS[name] = Command(
        usage, summary, parse, lambda session: (*words(session), *flags), takes_over, details
    )


def _signals(session: Session) -> Iterable[str]:
    from telecube._client.telemetry import SIGNALS

    return (*FACES, *SIGNALS)


_add("follow FILE", "Play a timed path from a CSV file.", follow.prepare, lambda _: (), True)
_add("record [SIGNAL]... [OPTION]...", "Record to CSV and a plot.", record.prepare, _signals)
_add("tune [FACE]... [OPTION]...", "Measure arms and work out gains.", tune.prepare, any_face)
_add("selftest [FACE]... [OPTION]...", "Check the wiring.", selftest.prepare, any_face)
