"""The tables of the calculators and of the spec's keys."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path

from telecube._model import keys, spec
from telecube.design.calculators.catalogue import Calculator, calculators
from telecube_shared.spec import PARAMETERS

_MARK = "<!-- The rest is generated: make generate -->"


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (heads, *rows)]
    return "\n".join([lines[0], "|---" * len(heads) + "|", *lines[1:]])


def _calculator(each: Calculator) -> str:
    return "\n\n".join(
        [
            f"### {each.name}",
            " ".join(filter(None, (each.summary, each.notes, f"Source: {each.source}."))),
            f"```sh\n{each.command()}\n```",
            _table(("Input", "SI unit", "Default", "Meaning"), each.input_rows("`")),
            _table(("Output", "SI unit", "Meaning"), each.output_rows("`")),
        ]
    )


def _calculators() -> str:
    subjects = {
        subject: list(group)
        for subject, group in itertools.groupby(calculators().values(), lambda each: each.subject)
    }
    index = [
        (subject, ", ".join(f"[{each.name}](#{each.name})" for each in group))
        for subject, group in subjects.items()
    ]
    parts = ["## Index", _table(("Subject", "Calculators"), index)]
    for subject, group in subjects.items():
        parts += [f"## {subject}", *map(_calculator, group)]
    return "\n\n".join(parts)


def _spec_keys() -> str:
    rows = [
        (f"`{key}`", f"{default:.7g}", f"{lowest:g} to {highest:g}", mark, note)
        for key, (default, lowest, highest, mark, note) in sorted(
            PARAMETERS.items(), key=lambda item: item[0].partition(".")[0]
        )
    ]
    return (
        f"## Limits\n\nThe format is `{spec.FORMAT}`. A file may have up to {keys.MAX_BYTES:,} "
        f"bytes, with tables nested up to {keys.MAX_DEPTH} deep.\n\n## Keys\n\n"
        + _table(("Key", "Default", "Range", "Mark", "Meaning"), rows)
    )


def tables(folder: Path) -> dict[str, str]:
    """Each page as it should be: its own opening, then what the code says today."""
    return {
        name: f"{(folder / name).read_text('utf-8').partition(_MARK)[0]}{_MARK}\n\n{make()}\n"
        for name, make in (("calculators.md", _calculators), ("spec.md", _spec_keys))
    }
