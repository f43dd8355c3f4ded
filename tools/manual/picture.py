"""A labelled module, and two that are docked. Lengths are in mm, and SVG's are in pixels."""

import math
from collections.abc import Iterator, Sequence

Point = tuple[float, float]
Place = tuple[float, float, float]

_HALF_MM, _PLATE_MM, _THICK_MM, _TUBE_MM = 30, 26, 3, 6
_OUT_MM = (34, 0, 34)  # of the three arms in view: east, south and up
_SCALE, _CENTRE = 2.1, (270, 265)
_BODY, _TUBE, _PLATE = (84, 94, 110), (170, 176, 186), (240, 243, 248)
_MAGNET, _IR, _INK = "#d9822b", "#14aa96", "#26303d"
_SHADES = (0.86, 0.72, 1.0)  # of a side that looks east, south or up


def _flat(place: Place) -> Point:
    """Projects a point as seen from the south-east and above. The axes are east, south and up."""
    east, south, up = place
    across, down = (east - south) * math.cos(math.pi / 6), (east + south) / 2 - up
    return _CENTRE[0] + _SCALE * across, _CENTRE[1] + _SCALE * down


def _on(axis: int, out_mm: float, first_mm: float = 0, second_mm: float = 0) -> Point:
    place = [first_mm, second_mm]
    place.insert(axis, out_mm)
    return _flat((place[0], place[1], place[2]))


def _polygon(points: Sequence[Point], fill: str) -> str:
    corners = " ".join(f"{x:.0f},{y:.0f}" for x, y in points)
    return f'<polygon points="{corners}" fill="{fill}" stroke="{_INK}" stroke-width=".6"/>'


def _rgb(colour: Sequence[int], shade: float = 1) -> str:
    return "#" + "".join(f"{round(part * shade):02x}" for part in colour)


def _box(
    axis: int, from_mm: float, to_mm: float, half_mm: float, colour: Sequence[int]
) -> Iterator[str]:
    spans = [(from_mm, to_mm) if each == axis else (-half_mm, half_mm) for each in range(3)]
    for side, shade in enumerate(_SHADES):
        (a, b), (c, d) = (span for each, span in enumerate(spans) if each != side)
        corners = [_on(side, spans[side][1], *at) for at in ((a, c), (b, c), (b, d), (a, d))]
        yield _polygon(corners, _rgb(colour, shade))


def _disc(axis: int, out_mm: float, at: Point, radius_mm: float, fill: str) -> str:
    turns = [step * math.tau / 16 for step in range(16)]
    rim = [(at[0] + radius_mm * math.cos(t), at[1] + radius_mm * math.sin(t)) for t in turns]
    return _polygon([_on(axis, out_mm, *point) for point in rim], fill)


def _label(text: str, at: Point, to: Point | None = None, anchor: str = "middle") -> str:
    words = f'<text x="{at[0]:.0f}" y="{at[1]:.0f}" text-anchor="{anchor}">{text}</text>'
    if to is None:
        return words
    side = {"start": (-5, -5), "end": (5, -5), "middle": (0, 6 if to[1] > at[1] else -16)}[anchor]
    ends = f"M{at[0] + side[0]:.0f} {at[1] + side[1]:.0f}L{to[0]:.0f} {to[1]:.0f}"
    return f'{words}<path d="{ends}" stroke="#286ee6" stroke-width="1.3"/>'


def _module() -> Iterator[str]:
    yield from _box(0, -_HALF_MM, _HALF_MM, _HALF_MM, _BODY)
    for axis in (1, 0, 2):
        face_mm = _HALF_MM + _OUT_MM[axis] + _THICK_MM
        yield from _box(axis, _HALF_MM, face_mm - _THICK_MM, _TUBE_MM, _TUBE)
        yield from _box(axis, face_mm - _THICK_MM, face_mm, _PLATE_MM, _PLATE)
        for at in ((-15, -15), (-15, 15), (15, -15), (15, 15)):
            yield _disc(axis, face_mm, at, 5, _MAGNET)
        yield _disc(axis, face_mm, (0, 0), 3, _IR)
    top_mm, east_mm = (_HALF_MM + _OUT_MM[axis] + _THICK_MM for axis in (2, 0))
    yield _label("face “up” (+z)", (270, 40), _on(2, top_mm, -24, -24))
    yield _label("latch: magnets", (400, 75), _on(2, top_mm, 15, -15), "start")
    yield _label("IR transceiver", (140, 75), _on(2, top_mm), "end")
    yield _label("arm, 34 mm out", (140, 185), _on(1, _TUBE_MM, 0, 35), "end")
    yield _label("body, 60 mm", (410, 195), _on(0, _HALF_MM, -26, 26), "start")
    yield _label("face “south” (−y), fully in", (120, 420), _on(1, _HALF_MM + _THICK_MM, 0, -22))
    yield _label("face “east” (+x)", (420, 450), _on(0, east_mm, 0, -24))


def _pair() -> Iterator[str]:
    def block(left: float, right: float, half: float, fill: str) -> str:
        return _polygon(
            [(left, 250 - half), (right, 250 - half), (right, 250 + half), (left, 250 + half)], fill
        )

    for middle, way in ((640, 1), (850, -1)):
        yield block(middle, 745, 10, _rgb(_TUBE))
        yield block(middle - 55, middle + 55, 55, _rgb(_BODY))
        yield block(middle - 55 * way, middle - 61 * way, 48, _rgb(_PLATE))
        yield block(745 - 6 * way, 745, 48, _rgb(_PLATE))
        for top in (213, 269):
            x = 745 - 6 * (way > 0)
            yield f'<rect x="{x}" y="{top}" width="6" height="18" fill="{_MAGNET}"/>'
    yield _label("Two modules, docked", (745, 120))
    yield _label("joint: two faces, latched", (745, 165), (745, 202))
    yield '<path d="M695 312v10h100v-10" fill="none" stroke="#286ee6" stroke-width="1.3"/>'
    yield _label("link: the joint and its two arms", (745, 360), (745, 322))


def picture() -> str:
    shapes = "\n".join((*_module(), *_pair()))
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 940 470" width="940" '
        f'font-family="sans-serif" font-size="16" fill="{_INK}">\n'
        f'<rect width="940" height="470" fill="white"/>\n{shapes}\n</svg>\n'
    )
