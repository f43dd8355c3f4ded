"""JSON from users' files: bounded in depth, with keys in any letter case."""

import json
import re
from typing import Any

MAX_DEPTH = 32


def brief(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def parse(text: str) -> Any:
    """A JSON document, with its keys in lower case."""
    depth = 0
    for mark in re.findall(r"[\[\]{}]", re.sub(r'"(?:[^"\\]|\\.)*+"?', "", text)):
        depth += 1 if mark in "[{" else -1
        if depth > MAX_DEPTH:
            raise ValueError(f"it is nested more than {MAX_DEPTH} deep")
    try:
        return json.loads(text, object_pairs_hook=_table)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(
            f"it is not valid JSON: {error.msg.removesuffix(' at')} at {place}"
        ) from None


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for name, value in pairs:
        key = name.strip().lower()
        if key in table:
            raise ValueError(f"the key {brief(key)} is given twice")
        table[key] = value
    return table
