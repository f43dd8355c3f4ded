"""How good the planner's plans are, and how its time and memory grow.

    python benchmarks/planning.py [wall] [growth] [random]

All three parts take about six minutes. Times are CPU seconds on one thread.
"""

import math
import multiprocessing
import os
import random
import resource
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from _report import at_least, at_most, show

from telecube._lattice import Cell, plus
from telecube.reconfigure import NoPlan, Plan, check_plan, make_plan
from telecube.shapes import load_shape
from telecube_shared.faces import DIRECTIONS

# Each family goes from the paper's 120 modules to 1,200. With no start it is a square slab.
_FAMILIES = {
    "a longer wall": [("10x6x2", "10x2x6"), ("100x6x2", "100x2x6")],
    "a solid box": [(None, "10x2x6"), (None, "10x10x12")],
}


def _measure(start: str | None, goal: str, gravity: float) -> tuple[int, int, float, float, float]:
    """Steps, moves, seconds to plan, seconds to read and check, and peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        make_plan(start, goal, gravity)[0].save(Path(folder) / "plan.json")
        planned = time.process_time()
        report = check_plan(Plan.load(Path(folder) / "plan.json"), gravity)
        checked = time.process_time()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return report.steps, report.moves, planned - began, checked - planned, peak_mb


def _afresh(start: str | None, goal: str, gravity: float) -> tuple[int, int, float, float, float]:
    """In a new process, so that no case inherits another's memory or caches."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measure, (start, goal, gravity))


def wall() -> None:
    for start, most_steps, one_by_one in (
        ("10x6x2", 40, "220 steps, 640 moves"),
        ("30x2x2", 174, "348 steps, 1,040 moves"),
    ):
        steps, moves, plan_s, _, _ = _afresh(start, "10x2x6", 1)
        at_most(f"{start} to the wall: steps", steps, most_steps)
        show("  moves", moves, f"one block at a time: {one_by_one}")
        at_most("  planning", plan_s, 10, "s")


def growth() -> None:
    for gravity in (0, 1):
        for name, cases in _FAMILIES.items():
            small, large = (_afresh(*case, gravity) for case in cases)
            power = math.log10(sum(large[2:4]) / sum(small[2:4]))
            show(f"{name} at {gravity} g, 1,200 modules: steps", large[0])
            show("  planning, and checking", f"{large[2]:.1f}, {large[3]:.1f} s")
            at_most("  memory", large[4], 2000, "MB")
            at_most("  from 120 modules, time grows as the power", power, 2)


def _shape(draw: random.Random, count: int) -> list[Cell]:
    blocks = [(0, 0, 0)]
    while len(blocks) < count:
        block = plus(draw.choice(blocks), draw.choice(DIRECTIONS))
        if block[2] >= 0 and block not in blocks:
            blocks.append(block)
    return load_shape(blocks, blocks=True)


def random_pairs() -> None:
    for gravity, pairs, most in ((0, 200, 30), (1, 50, 15)):
        solved = standing = 0
        for draw in map(random.Random, range(pairs)):
            count = draw.randint(4, most)
            start, goal = _shape(draw, count), _shape(draw, count)
            try:
                solved += load_shape(make_plan(start, goal, gravity)[1].end) == goal
                standing += 1
            except NoPlan as error:
                standing += "cannot stand" not in str(error)
        show(f"{pairs} random pairs of 4 to {most} blocks at {gravity} g: can stand", standing)
        at_least("  solved", solved, standing)


def main() -> None:
    parts = {"wall": wall, "growth": growth, "random": random_pairs}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
