"""Works out how the hall lines are wired, from the codes that they show while the motor turns."""

from collections.abc import Iterable, Sequence
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from telecube._bench.selftest.findings import Miswired

LINES = "ABC"
TURN = 6  # changes of code; fewer would not show whether every line works

_SECTORS = {3: (1, 3, 2, 6, 4, 5), 2: (4, 5, 7, 6)}  # by the number of lines; no line reads high
_AGREEMENT = 0.8


class HallWiring(NamedTuple):
    invert: int  # a bit for the line to invert
    counts_down: bool  # under a positive voltage


def changes(codes: Iterable[float]) -> list[int]:
    return [int(code) for code, _ in groupby(codes)]


def _check_lines(seen: set[int], lines: int) -> None:
    levels = [{code >> line & 1 for code in seen} for line in range(lines)]
    stuck = [
        f"{LINES[line]} stays {'high' if 1 in level else 'low'}"
        for line, level in enumerate(levels)
        if len(level) == 1
    ]
    if stuck:
        raise Miswired(
            "hall_stuck",
            f"hall line {' and '.join(stuck)} while the motor turns. Look for a break or a short.",
        )
    for one, other in combinations(range(lines), 2):
        if len({(code >> one ^ code >> other) & 1 for code in seen}) == 1:
            raise Miswired(
                "hall_shorted",
                f"hall lines {LINES[one]} and {LINES[other]} always change together. "
                "Look for a short between them.",
            )


def check_part_turn(codes: Sequence[int]) -> None:
    """Looks for a lost hall line, which stops the motor within a turn, where its torque ends."""
    seen = set(codes)
    quiet = [line for line in range(3) if len({code >> line & 1 for code in seen}) == 1]
    lost = seen & {0, 7}
    if len(seen) > 1 and quiet and (lost or len(quiet) == 1):
        high = 7 in lost or (not lost and codes[0] >> quiet[0] & 1)
        names = " or ".join(LINES[line] for line in quiet if codes[0] >> line & 1 == high)
        raise Miswired(
            "hall_stuck",
            f"hall line {names} stays {'high' if high else 'low'}, and the motor stops within a "
            "turn. Look for a break or a short, and check that the motor is free.",
        )


def _steps(codes: Sequence[int], invert: int, order: Sequence[int]) -> list[int]:
    """Sectors from each code to the next, or 0 where that has no direction."""
    sectors = [order.index(c ^ invert) if c ^ invert in order else None for c in codes]
    ways = (0, 1, 2, 0, -2, -1) if len(order) == 6 else (0, 1, 0, -1)
    return [
        0 if old is None or new is None else ways[(new - old) % len(order)]
        for old, new in pairwise(sectors)
    ]


def identify(forward: Sequence[int], backward: Sequence[int], lines: int = 3) -> HallWiring:
    """From the changes under a positive and a negative voltage.

    Inverting all three lines is only half a turn's offset, so two inverted lines read as the third
    one inverted. Any other order of the lines is an offset too, or a reversed count. Of an
    encoder's two lines, one that is inverted only reverses the count.
    """
    seen, order = [*forward, *backward], _SECTORS[lines]
    _check_lines(set(seen), lines)
    invert = min((0, 1, 2, 4), key=lambda bit: sum(code ^ bit not in order for code in seen))
    runs = [_steps(codes, invert, order) for codes in (forward, backward)]
    steps = runs[0] + [-step for step in runs[1]]
    inputs = "its driver's DIR line" if lines == 3 else "both inputs of its driver"
    up, down = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    if max(up, down) < _AGREEMENT * len(steps):
        if min(map(abs, map(sum, runs))) >= TURN and sum(runs[0]) * sum(runs[1]) > 0:
            raise Miswired("one_way", f"the motor turns one way only. Check {inputs}.")
        raise Miswired(
            "hall_order",
            "the hall codes come in no steady order. Check the lines for noise or a loose contact"
            + ("." if lines == 3 else f", and {inputs}."),
        )
    if {code ^ invert for code in seen} < set(order):
        raise Miswired("hall_order", "one of the hall codes never shows. Check the sensors.")
    return HallWiring(invert, down > up)
