"""The number in a sheet's cell, and whether the sheet has decimal points or decimal commas."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' ]\d{3})+(,\d*)?"),
}
_USUAL_MARK = {",": ".", ";": ","}  # by the separator
_ENOUGH_CELLS = 500  # so that a mistyped one is outvoted


class SheetCell(NamedTuple):
    line: int
    text: str
    may_be_thousands: bool  # true in ms and µm, where values over 1,000 are common


def number_in(text: str, mark: str) -> float:
    text = unicodedata.normalize("NFKC", text).strip().lstrip("'").replace("\u2212", "-")
    if text.lower() in MISSING:
        return math.nan
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-\d{mark}]", "", text)
    elif "_" in text or (mark == "," and "." in text):
        raise ValueError
    value = float(text.replace(mark, "."))
    if not abs(value) < 1e15:
        raise ValueError
    return value


def _reads(text: str, mark: str) -> bool:
    try:
        number_in(text, mark)
    except ValueError:
        return False
    return True


def decimal_mark(path: object, cells: Iterable[SheetCell], separator: str) -> str:
    """The sheet's decimal mark, by a vote of its cells. Raises ValueError if it is in doubt.

    A cell such as 2.5 or 1.000,5 shows the mark. One such as 1.500 reads with either.
    """
    sure: Counter[str] = Counter()
    likely: Counter[str] = Counter()
    doubtful = None
    for cell in cells:
        if not (inside := [mark for mark in ".," if mark in cell.text]):
            continue
        marks = [mark for mark in ".," if _reads(cell.text, mark)]
        if len(marks) < 2:
            sure.update(marks)
        elif not cell.may_be_thousands:
            likely.update(inside)
        elif not doubtful and inside[0] != _USUAL_MARK.get(separator):
            doubtful = cell
        if sure.total() == _ENOUGH_CELLS:
            break
    if votes := sure or likely:
        return max(".,", key=votes.__getitem__)
    if doubtful:
        text = doubtful.text.strip()
        raise ValueError(
            f"{path}, line {doubtful.line}: {text!r} can be read in two ways. "
            f"Write thousands as in {re.sub('[.,]', '', text)}, or decimals as in {text}0."
        )
    return _USUAL_MARK.get(separator, ".")
