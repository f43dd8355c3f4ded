import itertools
import shutil
import textwrap
from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from telecube._client.readout import table
from telecube._wording import explanation, join
from telecube.cli.output import Json, note, report

if TYPE_CHECKING:
    from telecube.design.calculators.catalogue import Calculator

PANEL = "Design"
OPTIONS = {"add_help_option": False}  # after a name, --help is that calculator's


class Units(StrEnum):
    metric = "metric"
    us = "us"
    si = "si"


def _width() -> int:
    return min(max(shutil.get_terminal_size((100, 24)).columns, 80), 120)


def _wrapped(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table whose last column is prose."""
    others = table(heads[:-1], [row[:-1] for row in rows])
    room = max(30, _width() - max(map(len, others.splitlines())) - 2)
    lines = []
    for *cells, prose in rows:
        for part in textwrap.wrap(prose.replace("`", ""), room, break_on_hyphens=False):
            lines.append([*cells, part])
            cells = [""] * len(cells)
    return table(heads, lines)


def _listing(known: "list[Calculator]") -> str:
    column = max(len(each.name) for each in known)
    lines = []
    for subject, group in itertools.groupby(known, lambda each: each.subject):
        lines.append(subject)
        lines += [f"  {each.name:{column}}  {each.summary.replace('`', '')}" for each in group]
    return "\n".join(
        [*lines, "", '"telecube calc NAME --help" gives inputs, units and an example.']
    )


def _help(each: "Calculator") -> str:
    prose = f"{each.summary} {each.notes} Source: {each.source}.".replace("`", "")
    return "\n\n".join(
        [
            f"Usage: telecube calc {each.name} INPUT=VALUE... [--units metric|us|si] [--json]",
            textwrap.fill(" ".join(prose.split()), _width(), break_on_hyphens=False),
            _wrapped(("Input", "SI unit", "Default", "Meaning"), each.input_rows()),
            _wrapped(("Output", "SI unit", "Meaning"), each.output_rows()),
            "A bare number is in the SI unit. Any other unit may follow the number.",
            f"Example:\n  {each.command()}",
        ]
    )


def _inputs(each: "Calculator", inputs: dict[str, Any], units: str) -> str:
    """The inputs as they were understood, for the user to check."""
    from telecube.design.calculators.units import figure, for_display

    rows = []
    for name, value in inputs.items():
        wanted = each.inputs[name]
        if isinstance(value, list):
            value = f"{len(value)} rows"
        elif not wanted.is_text:
            (shown,), unit = for_display([value], wanted.unit, units)
            value = f"{figure(shown)} {unit}"
        rows.append((name, value, wanted.meaning))
    return _wrapped(("Input", "Read as", "Meaning"), rows) + "\n\n" if rows else ""


def _calculate(each: "Calculator", words: list[str], units: str, as_json: bool) -> None:
    from telecube.design.calculators.calculate import in_si, named, run, split_words
    from telecube.design.calculators.doubts import doubt

    given = named(each, split_words(each, words))
    inputs = in_si(each, given)
    doubts = [
        question
        for name, value in inputs.items()
        if (question := doubt(each, name, str(given[name]), value))
    ]
    try:
        results = run(each, inputs)
    except ValueError as error:
        raise ValueError(join(" ", [explanation(error), *doubts])) from None
    text = "" if as_json else _inputs(each, inputs, units) + _results(each, results, units)
    report(as_json, results, text)
    for question in doubts:
        note(question)


def _results(each: "Calculator", results: dict[str, Any], units: str) -> str:
    from telecube.design.calculators.units import figure, for_display

    rows, columns = [], {}
    for name, value in results.items():
        output = each.outputs[name]
        shown, unit = for_display(value if isinstance(value, list) else [value], output.unit, units)
        if isinstance(value, list):
            columns[f"{name} ({unit})"] = map(figure, shown)
        elif isinstance(value, bool):
            rows.append((name, "yes" if value else "no", output.meaning))
        else:
            rows.append((name, f"{figure(shown[0])} {unit}", output.meaning))
    series = table(list(columns), zip(*columns.values(), strict=True)) + "\n\n" if columns else ""
    return series + _wrapped(("Output", "Value", "Meaning"), rows)


def command(
    context: typer.Context,
    name: Annotated[
        str | None, typer.Argument(help="The calculator. Leave it out to list them all.")
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(metavar="INPUT=VALUE", help="A bare number is SI, or add a unit."),
    ] = None,
    units: Annotated[
        Units,
        typer.Option(case_sensitive=False, help="The units to show results in. JSON is always SI."),
    ] = Units.metric,
    as_json: Json = False,
    wants_help: Annotated[
        bool, typer.Option("--help", "-h", help="Show this, or a calculator's inputs.")
    ] = False,
) -> None:
    """Work out a motor, screw, beam, belt, bolt or magnet, in any units.

    Example: `telecube calc lead-screw load=12N friction=0.2 mean_diameter=8.5mm lead=2.7mm`
    """
    from telecube.design.calculators.catalogue import calculators, find

    if name is None and wants_help:
        print(context.get_help())
    elif name is None:
        known = calculators()
        document = {key: each.to_dict() for key, each in known.items()}
        report(as_json, document, _listing(list(known.values())))
    elif wants_help:
        report(as_json, find(name).to_dict(), _help(find(name)))
    else:
        _calculate(find(name), inputs or [], units, as_json)
