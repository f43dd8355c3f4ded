"""Columns of numbers from a CSV file, however a person or a spreadsheet has saved it."""

import csv
import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from telecube._io.files import read_text
from telecube._model.quantities import size, size_of_words
from telecube.recording._cells import MISSING, SheetCell, decimal_mark, number_in

MAX_BYTES = 200_000_000
MAX_ROWS = 1_000_000
_TITLE_LINES = 50
_COMMENT = re.compile(r"#(?!(N/?[ADV]|[A-Z0-9/¡¿]+[!?])$)")  # not a spreadsheet's #DIV/0!
# For each of our units, the others that a heading may state, in any spelling. With every unit
# allowed, a user's own column such as "up link" or "time day" would pass for one of ours.
_OTHER_UNITS = {"s": "ms µs min", "mm": "m cm µm in", "mm/s": "m/s", "V": "mV", "A": "mA"}


class Column(NamedTuple):
    """What a heading means."""

    name: str  # "time" for the times
    unit: str  # the unit that its numbers are turned into
    stated: str  # the heading's other words, which should be a unit or nothing
    optional: bool = False  # if so, with no known unit it is a column of the user's own

    @property
    def factor(self) -> float | None:
        """What turns the column's numbers into our unit. None if it states no unit for that."""
        if not self.stated:
            return 1
        factor = size_of_words(self.stated.removeprefix("in "), self.unit)
        others = (size(other, self.unit) for other in _OTHER_UNITS.get(self.unit, "").split())
        return factor if factor and (factor == 1 or factor in others) else None


class Kind(NamedTuple):
    """A kind of CSV file, such as a recording or a path, and how to read its headings."""

    name: str
    example: str  # of its headings
    column: Callable[[list[str]], Column | None]  # from a heading's words


class Sheet(NamedTuple):
    columns: dict[str, np.ndarray]  # in our units; an empty cell is NaN
    lines: np.ndarray  # where in the file each row is, from 1
    others: list[str]  # the headings that were passed over


def _words(cell: str) -> list[str]:
    cell = re.sub(r'[(\[]["″”][)\]]|^["″”]$', " inch", cell.strip())
    return re.findall(r"[^\W_]+|%", unicodedata.normalize("NFKC", cell).lower())


def _find_header(path: object, lines: list[str], kind: Kind) -> tuple[int, str, list[str]]:
    """The headings' line number, separator and cells.

    A line with unknown units counts only if there is no better one, as it may be a title.
    """
    doubtful, timed, untimed = [], [], []
    for number, line in enumerate(lines[:_TITLE_LINES]):
        for separator in "\t;,|":
            cells = next(csv.reader([line[:10000]], delimiter=separator, skipinitialspace=True), [])
            found = [column for cell in cells if (column := kind.column(_words(cell)))]
            sound = {column.name for column in found if column.factor}
            if "time" in sound and len(sound) > 1:
                return number, separator, cells
            if len(names := {column.name for column in found}) > 1 and "time" in names:
                doubtful.append((number, separator, cells))
            if names == {"time"} and len(cells) > 1:
                timed.append((number, [c for c in cells if not kind.column(_words(c))]))
            if sound and "time" not in names and len(cells) > 1:
                untimed.append(number)
    if doubtful:
        return doubtful[0]
    for number, others in timed[:1]:
        raise ValueError(
            f"{path} is not a {kind.name}: line {number + 1} has a time, but {others[0][:40]!r} "
            f"names no arm. Use headings such as {kind.example}."
            if others
            else f"{path} is not a {kind.name}: line {number + 1} has only times."
        )
    if untimed:
        raise ValueError(
            f"{path} is not a {kind.name}: line {untimed[-1] + 1} has no heading for the time. "
            'Name that column "time", as in "Time (s)".'
        )
    raise ValueError(
        f"{path} is not a {kind.name}: none of its first {_TITLE_LINES} lines has headings "
        f"such as {kind.example}."
    )


def _is_units(cells: list[str], headings: list[str], kind: Kind) -> bool:
    """Whether the row under the headings holds their units: words, and no number."""
    ours = [c for c, heading in zip(cells, headings, strict=False) if kind.column(_words(heading))]
    worded = any(cell.strip().lower() not in MISSING for cell in ours)
    return worded and not re.search(r"\d", "".join(ours))


def _columns(
    path: object, headings: list[str], units: list[str], kind: Kind
) -> dict[str, tuple[int, float]]:
    """Each known column's place and factor. The user's own columns are passed over."""
    columns: dict[str, tuple[int, float]] = {}
    strange = {}
    for place, heading in enumerate(headings):
        if not (column := kind.column(_words(heading))):
            continue
        under = " ".join(_words(units[place])) if place < len(units) and column.unit else ""
        if under and column.factor:
            above, column = column, column._replace(stated=under)
            if above.stated and column.factor not in (None, above.factor):
                raise ValueError(f'{path}: the column "{heading.strip()}" has "{under}" under it.')
        if not column.factor:
            if not column.optional:
                strange[column.name] = (
                    f'{path}: the column "{heading.strip()}" should be in {column.unit}, '
                    f'and "{column.stated}" is not a known unit for it.'
                )
        elif column.name in columns:
            raise ValueError(f"{path} has two columns for {column.name}. Remove one.")
        else:
            columns[column.name] = place, column.factor
    for name in sorted(strange.keys() - columns.keys()):
        raise ValueError(strange[name])
    return columns


def _rows(path: object, lines: list[str], start: int, separator: str) -> Iterator[tuple[int, list]]:
    reader = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if "".join(cells).strip() and not _COMMENT.match(cells[0]):
                yield start + reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"{path}, line {start + reader.line_num}: {error}.") from None


def read(path: str | os.PathLike[str], kind: Kind) -> Sheet:
    lines = read_text(path, MAX_BYTES).split("\n")
    if len(lines) > MAX_ROWS + _TITLE_LINES:
        raise ValueError(f"{path} has more than the limit of {MAX_ROWS:,} rows.")
    if "\0" in "".join(lines[:_TITLE_LINES]):
        raise ValueError(f"{path} is not text. Save it as CSV.")
    header, separator, headings = _find_header(path, lines, kind)
    line, units = next(_rows(path, lines, header + 1, separator), (0, []))
    if _is_units(units, headings, kind):
        header = line - 1
    else:
        units = []
    columns = _columns(path, headings, units, kind)
    width = max(place for place, _ in columns.values()) + 1
    in_order = (
        SheetCell(line, cells[place], factor < 1)
        for line, cells in _rows(path, lines, header + 1, separator)
        for name, (place, factor) in columns.items()
        if place < len(cells) and name != "loop_hz"
    )
    mark = decimal_mark(path, in_order, separator)

    rows, numbers = [], []
    for line, cells in _rows(path, lines, header + 1, separator):
        if cells in (headings, units):
            continue
        if "".join(cells[len(headings) :]).strip():
            raise ValueError(
                f"{path}, line {line}: {len(cells)} values under {len(headings)} headings. "
                "With decimal commas, separate the values by semicolons."
            )
        cells += [""] * (width - len(cells))
        row = []
        for name, (place, factor) in columns.items():
            try:
                row.append(number_in(cells[place], mark) * factor)
            except ValueError:
                raise ValueError(
                    f"{path}, line {line}: {cells[place][:40]!r} under {name} is not a number "
                    f'with the decimal mark "{mark}".'
                ) from None
        rows.append(row)
        numbers.append(line)
    places = {place for place, _ in columns.values()}
    return Sheet(
        dict(zip(columns, np.reshape(rows, (-1, len(columns))).T, strict=True)),
        np.array(numbers),
        [text.strip() for place, text in enumerate(headings) if place not in places and text],
    )
