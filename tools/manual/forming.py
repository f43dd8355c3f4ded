"""Draws docs/images/forming.png from the moves of a run: python -m tools.manual.forming"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from telecube import programs
from telecube.reconfigure.judge.replay import Stage, replay

_STILL, _MOVED, _MOVING, _TUBE = (206, 212, 222), (122, 160, 224), (240, 150, 50), (90, 98, 112)
_SHADES = (0.86, 0.68, 1.0)  # of a side that looks east, south or up
_FLAT = np.array([(0.94, -0.2), (0.5, 0.42), (0, 1.0)])
_TOWARD_EYE = np.array([0.5, -0.94, 0.495])
_FRAMES = (
    (0.0, "The goal is sent"),
    (0.1, "The cable is out"),
    (0.55, "Blocks climb"),
    (1.0, "Formed"),
)

Colour = tuple[int, int, int]


def _boxes(
    stage: Stage, first: Sequence, last: bool
) -> Iterator[tuple[np.ndarray, np.ndarray, Colour]]:
    cells = np.array(first if stage.number == 1 else stage.after)
    busy = set() if last or stage.number == 1 else stage.movers
    for index, cell in enumerate(cells):
        colour = _MOVING if index in busy else _STILL if tuple(cell) == first[index] else _MOVED
        yield cell, np.full(3, 0.45), colour
    for one, other in stage.links_after_release:
        span = np.abs(cells[one] - cells[other])
        if span.sum() == 2:
            yield (cells[one] + cells[other]) / 2, 0.09 + 0.23 * span, _TUBE


def draw(path: Path) -> None:
    plan = programs.try_form("10x6x2", "10x2x6", seed=1).plan
    stages = list(replay(plan))
    figure = Figure(figsize=(12, 2.7), dpi=110)
    figure.subplots_adjust(0, 0, 1, 0.92, 0)
    for axes, (share, title) in zip(figure.subplots(1, len(_FRAMES)), _FRAMES, strict=True):
        at = round(share * (len(stages) - 1))
        stage = max(stages[at : at + 9], key=lambda s: len(s.movers)) if at else stages[0]
        sides, colours = [], []
        boxes = _boxes(stage, plan.modules, share == 1)
        for centre, half, colour in sorted(boxes, key=lambda box: box[0] @ _TOWARD_EYE):
            for axis, shade in enumerate(_SHADES):
                rim = [
                    np.insert(at, axis, -1 if axis == 1 else 1)
                    for at in ((-1, -1), (1, -1), (1, 1), (-1, 1))
                ]
                sides.append((centre + half * np.array(rim)) @ _FLAT)
                colours.append(np.array(colour) * shade / 255)
        axes.add_collection(
            PolyCollection(sides, facecolors=colours, edgecolors="#26303d", linewidths=0.4)
        )
        axes.set(xlim=(-1.2, 12.2), ylim=(-2.8, 7.4), aspect=1, title=title)
        axes.set_axis_off()
    figure.savefig(path)


if __name__ == "__main__":
    draw(Path(__file__).parents[2] / "docs" / "images" / "forming.png")
