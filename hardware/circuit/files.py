"""The files of docs/circuit/."""

import csv
import io
from collections import Counter, defaultdict

from hardware.circuit.bench import draw_bench
from hardware.circuit.board import SHEETS
from hardware.circuit.drawing import draw
from hardware.circuit.parts import Kind


def files() -> dict[str, str]:
    pages = {name: draw(sheet) for name, sheet in SHEETS.items()} | {"bench": draw_bench()}
    drawings = {
        f"{name}.svg": page.get_imagedata("svg").decode() + "\n" for name, page in pages.items()
    }
    return {**drawings, "parts.md": _parts_list(), "netlist.csv": _netlist()}


def _parts_list() -> str:
    counts = Counter(part.kind for sheet in SHEETS.values() for part in sheet.fitted())
    names: dict[Kind, list[str]] = defaultdict(list)
    for sheet in SHEETS.values():
        for part in sheet.parts:
            names[part.kind].append(part.name + "x" * sheet.for_each_face)
    rows = [
        f"| {counts[kind]} | {kind.label} | {kind.order} | {kind.note} | {' '.join(names[kind])} |"
        for kind in sorted(counts, key=lambda kind: (kind.letter, kind.value, kind.label))
    ]
    head = (
        "<!-- Made by `make generate` from circuit/. -->\n# Parts for one module\n\n"
        "For [the circuit](../circuit.md). A name that ends in x stands for six parts, one a face."
        "\n\n| Count | Part | Order as | Note | Names |\n|---|---|---|---|---|"
    )
    return "\n".join([head, *rows, ""])


def _netlist() -> str:
    rows = [
        (part.nets[name], part.name, number, name)
        for sheet in SHEETS.values()
        for part in sheet.fitted()
        for name, numbers in part.kind.pins
        if name in part.nets
        for number in numbers.split(",")
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([("net", "part", "pin", "name"), *sorted(rows)])
    return text.getvalue()
