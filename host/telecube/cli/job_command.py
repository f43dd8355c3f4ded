"""Makes a command of a job that the console has too."""

import inspect
from collections.abc import Callable
from typing import Any

import typer

from telecube.cli.jobs.job import Caller, Job
from telecube.cli.output import Json, note, progress, report
from telecube.cli.target import CellOption, PortOption, opened


def as_command(prepare: Callable[..., Job]) -> Callable[..., None]:
    """It has the job's help and options, and then those of every command."""

    def command(
        *, port: PortOption = None, module: CellOption = None, as_json: Json = False, **options: Any
    ) -> None:
        result = prepare(**options)(Caller(lambda: opened(port, module), progress, note))
        report(as_json, result.document, result.text)
        for failure in result.failures:
            note(failure)
        if result.failures:
            raise typer.Exit(1)

    *common, _ = inspect.signature(command).parameters.values()
    parameters = [*inspect.signature(prepare).parameters.values(), *common]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = prepare.__doc__
    return command
