"""Draws a sheet from its netlist alone, so that the two cannot differ.

Chips stand in a row, with the name of a net at each pin. Below them, parts that follow one another
in the sheet are drawn joined where they are in series or in parallel.
"""

from itertools import groupby

import schemdraw
from schemdraw import elements as elm
from schemdraw.types import Halign

from hardware.circuit import parts as p
from hardware.circuit.netlist import Part, Sheet

_RAILS = ("P9V", "P5V", "P3V3", "VSYS")
_NET_COLOUR = "#0b57d0"
_PAGE_WIDTH = 36.0
_PIN_PITCH = 0.7
_CHIP_WIDTH, _CHIP_MARGIN = 4.0, 3.9
_STAGE_HEIGHT, _STAGE_PITCH = 2.6, 3.1
_SYMBOLS = {"R": elm.Resistor, "C": elm.Capacitor, "L": elm.Inductor2, "D": elm.Schottky}

Stage = list[Part]  # in parallel
Point = tuple[float, float]


def draw(sheet: Sheet) -> schemdraw.Drawing:
    page = schemdraw.Drawing(canvas="svg", show=False)
    page.config(fontsize=11, lw=1.3, bgcolor="white", inches_per_unit=0.42, margin=0.5)
    title = sheet.title + (": one for each face, x" if sheet.for_each_face else "")
    put_text(page, (0, 1.6), title, "left", size=16)
    chips = [part for part in sheet.parts if _is_chip(part)]
    chains = _chains([part for part in sheet.parts if not _is_chip(part)])

    x = top = bottom = 0.0
    blocks: list[Part | list[Stage]] = [*chips, *chains]
    for block in blocks:
        if isinstance(block, Part):
            width = _CHIP_WIDTH + 2 * _CHIP_MARGIN
        else:
            indent = 2.4 if block[-1][0].kind == p.MOSFET else 0.8  # room for a gate's net
            width = _STAGE_PITCH * max(map(len, block)) + indent
        if x + width > _PAGE_WIDTH:
            x, top = 0.0, bottom - 2.0
        if isinstance(block, Part):
            height = _chip(page, block, x + _CHIP_MARGIN, top)
        else:
            height = _chain(page, block, x + indent, top)
        x, bottom = x + width, min(bottom, top - height)
    return page


def _is_chip(part: Part) -> bool:
    return part.kind.letter not in (*_SYMBOLS, "Q") and part.kind != p.WIRE


def _ends(part: Part) -> tuple[str, str]:
    upper, lower = ("D", "S") if part.kind == p.MOSFET else (name for name, _ in part.kind.pins)
    return part.nets[upper], part.nets[lower]


def _chains(parts: list[Part]) -> list[list[Stage]]:
    chains: list[list[Stage]] = []
    for (upper, _), stage in groupby(parts, _ends):
        if chains and _ends(chains[-1][-1][0])[1] == upper:
            chains[-1].append(list(stage))
        else:
            chains.append([list(stage)])
    return chains


def _chain(page: schemdraw.Drawing, chain: list[Stage], x: float, top: float) -> float:
    upper = _ends(chain[0][0])[0]
    page.add(elm.Vdd().at((x, top - 0.4)) if upper in _RAILS else elm.Dot(open=True).at((x, top)))
    put_text(page, (x, top + 0.4), upper, "center", _NET_COLOUR)
    y = top - 0.4
    if upper not in _RAILS:
        page.add(elm.Line().endpoints((x, top), (x, y)))
    for stage in chain:
        below = y - _STAGE_HEIGHT
        for column, part in enumerate(stage):
            _symbol(page, part, x + column * _STAGE_PITCH, y, below)
            for level in (y, below) if column else ():
                left = (x + (column - 1) * _STAGE_PITCH, level)
                page.add(elm.Line().endpoints(left, (left[0] + _STAGE_PITCH, level)))
                page.add(elm.Dot().at(left))
        y = below
        net = _ends(stage[0])[1]
        if net == "GND":
            page.add(elm.Ground().at((x, y)).theta(0))
        else:
            page.add(elm.Dot(open=stage is chain[-1]).at((x, y)))
            put_text(page, (x + 0.25, y + 0.28), net, "left", _NET_COLOUR)
    return top - y + 0.4


def _symbol(page: schemdraw.Drawing, part: Part, x: float, top: float, bottom: float) -> None:
    middle = (top + bottom) / 2
    if part.kind == p.MOSFET:
        fet = page.add(elm.NFet().theta(0).reverse().anchor("drain").at((x, top - 0.5)))
        page.add(elm.Line().endpoints((x, top), fet.drain))
        page.add(elm.Line().endpoints(fet.source, (x, bottom)))
        put_text(page, (fet.gate[0] - 0.1, fet.gate[1]), part.nets["G"], "right", _NET_COLOUR)
    elif part.kind == p.SCHOTTKY:
        page.add(elm.Schottky().endpoints((x, bottom), (x, top)))
    elif part.kind == p.C_100U:
        page.add(elm.Capacitor2(polar=True).endpoints((x, top), (x, bottom)))
    else:
        page.add(_SYMBOLS.get(part.kind.letter, elm.RBox)().endpoints((x, top), (x, bottom)))
    put_text(page, (x + 0.5, middle + 0.23), part.name, "left")
    put_text(page, (x + 0.5, middle - 0.23), part.kind.label, "left")


def _chip(page: schemdraw.Drawing, part: Part, x: float, top: float) -> float:
    rows = (len(part.kind.pins) + 1) // 2
    height = (rows + 0.4) * _PIN_PITCH
    page.add(elm.Rect((0, 0), (_CHIP_WIDTH, -height), fill="#fff8dc").at((x, top)).theta(0))
    put_text(page, (x + _CHIP_WIDTH / 2, top + 0.4), f"{part.name}  {part.kind.label}", "center")
    for index, (name, numbers) in enumerate(part.kind.pins):
        y = top - (index % rows + 0.7) * _PIN_PITCH
        edge, out = (x, -1) if index < rows else (x + _CHIP_WIDTH, 1)
        inward: Halign = "left" if out < 0 else "right"
        outward: Halign = "right" if out < 0 else "left"
        page.add(elm.Line().endpoints((edge, y), (edge + out * 0.9, y)))
        put_text(page, (edge - out * 0.15, y), name, inward, size=10)
        put_text(page, (edge + out * 0.1, y + 0.25), numbers, outward, size=8)
        net = part.nets.get(name)
        colour = _NET_COLOUR if net else "grey"
        put_text(page, (edge + out * 1.05, y - 0.05), net or "open", outward, colour, size=10)
    return height


def put_text(
    page: schemdraw.Drawing,
    at: Point,
    text: str,
    align: Halign,
    colour: str = "black",
    size: int = 11,
) -> None:
    label = elm.Label().at(at).theta(0)
    page.add(
        label.label(text, halign=align, valign="center", ofst=(0, 0), color=colour, fontsize=size)
    )
