"""Goals that can surely be reached: the ends of random walks, each step passed by the check."""

import random

from telecube._model.cells import pieces
from telecube._model.lattice import Cell, neighbours, plus
from telecube.reconfigure import BrokenRule, Move, Plan, Step, check_plan
from telecube.reconfigure.judge.replay import replay
from telecube.reconfigure.planner._change import out_of_place
from telecube.shapes import load_shape
from telecube_shared.faces import DIRECTIONS

STARTS = ("3x2x1", "4x2x1", "2x2x2", "3x3x1", "5x2x1", "3x2x2", "4x3x1", "4x2x2", "3x3x2", "5x2x2")
_MOST_STEPS = 15

Links = set[tuple[int, int]]


def _links(cells: list[Cell], apart: int) -> Links:
    """The pairs that are in line so many cells apart, with no module between."""
    at = {cell: name for name, cell in enumerate(cells)}
    return {
        (min(name, at[far]), max(name, at[far]))
        for name, cell in enumerate(cells)
        for way in DIRECTIONS[::2]
        if (far := plus(cell, way, apart)) in at and (apart == 1 or plus(cell, way) not in at)
    }


def _step(
    draw: random.Random, cells: list[Cell], links: Links, short: Links, long: Links
) -> tuple[Step, Links]:
    """One to three modules go any way, with every joint that lets them. It may be illegal."""
    group = [draw.randrange(len(cells))]
    for _ in range(draw.choice((0, 0, 0, 1, 1, 2))):
        near = neighbours(cells[draw.choice(group)])
        group += draw.sample([n for n, cell in enumerate(cells) if cell in near] or group, 1)
    way = draw.choice(DIRECTIONS)
    entered = {plus(cells[name], way) for name in group}
    kept = set()
    for a, b in short | long:
        mover, other = (cells[a], cells[b]) if a in group else (cells[b], cells[a])
        if (a in group) != (b in group):
            holds = other in (plus(mover, way, -1), plus(mover, way, 2))
        else:
            mid = tuple((p + q) // 2 for p, q in zip(mover, other, strict=True))
            holds = (a, b) in short or ((a, b) in links and mid not in entered)
        if holds:
            kept.add((a, b))
    move = Move(tuple(sorted(set(group))), way)
    return Step(tuple(sorted(kept - links)), tuple(sorted(links - kept)), (move,)), kept


def _after(cells: list[Cell], links: Links, step: Step) -> list[Cell] | None:
    plan = Plan(tuple(cells), tuple(links), (step,))
    try:
        next(replay(plan))  # most steps fail here, and quickly
        return list(check_plan(plan).end)
    except BrokenRule:
        return None


def walk(seed: int) -> tuple[list[Cell], list[Cell], int]:
    """A start, the last shape on a walk from it that could be a goal, and the steps to that."""
    draw = random.Random(seed)
    start = load_shape(STARTS[seed % len(STARTS)])
    while True:
        cells, links, found, seen = start, _links(start, 1), None, {frozenset(start)}
        for number in range(1, _MOST_STEPS + 1):
            near = _links(cells, 1), _links(cells, 2)
            for _ in range(300):
                step, kept = _step(draw, cells, links, *near)
                if (end := _after(cells, links, step)) and frozenset(end) not in seen:
                    break
            else:
                break
            cells, links, short = end, kept, _links(end, 1)
            seen.add(frozenset(cells))
            rest = Step(tuple(short - links), tuple(links - short))
            if len(pieces(cells)) == 1 and _after(cells, links, rest):
                found = load_shape(cells), number
        if found and out_of_place(found[0], start) >= min(4, len(start) // 3):  # no easy ones
            return start, *found
