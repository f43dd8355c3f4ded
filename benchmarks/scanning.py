"""Scans of random shapes and of the wall, with IR that reaches ever further."""

import random
from collections import Counter

from _report import at_least, at_most, show

import telecube
from telecube._client.module import handle_of
from telecube._model.lattice import Cell, neighbours
from telecube.sim import Simulation

SHAPES = 50


def random_shape(seed: int) -> list[Cell]:
    """8 to 30 modules: by turns a lump, a flat patch, and one that winds and branches."""
    dice = random.Random(seed)
    cells, count = [(0, 0, 0)], dice.randint(8, 30)
    while len(cells) < count:
        winding = seed % 3 == 2 and dice.random() > 0.15
        beside = neighbours(dice.choice(cells[-2:] if winding else cells))
        cell = dice.choice(beside[:4] if seed % 3 == 1 else beside)
        if cell not in cells:
            cells.append(cell)
    return cells


def scan(shape: list[Cell] | str, seed: int, range_mm: float) -> tuple[str, float]:
    """How a scan straight after power-on came out, and the robot's time."""
    sim = Simulation(shape, seed=seed, plant={"ir.range_mm": range_mm})
    truth = {cell: node.board.module_id for cell, node in sim._rig.nodes.items()}
    with telecube.connect(sim) as cube:
        found = handle_of(cube).scan()
    right = {cell: module.peer.id for cell, module in found.modules.items()} == truth
    return "warned" if found.warnings else "exact" if right else "wrong", sim.time_s


def main() -> None:
    for range_mm in 10, 50, 300:
        name = f"range {range_mm} mm: "
        results = [scan(random_shape(seed), seed, range_mm) for seed in range(SHAPES)]
        counts = Counter(outcome for outcome, _ in results)
        at_least(name + f"exact, of {SHAPES} shapes", counts["exact"], 45)
        at_most(name + "wrong in silence", counts["wrong"], 0)
        show(name + "slowest", f"{max(time_s for _, time_s in results):.1f} s")
        outcome, time_s = scan("10x2x6", 2, range_mm)
        show(name + "the wall", outcome, f"in {time_s:.1f} s")


if __name__ == "__main__":
    main()
