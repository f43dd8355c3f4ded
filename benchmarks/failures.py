"""Runs of 24 to 48 modules, each with one part that fails for good at a random place and time.

    python benchmarks/failures.py [--seeds 0-49] [--needed] [--physics mujoco]

A run that stops is resumed with `replan`. Most faces are never used, so `--needed` draws only from
the parts that the rest of the plan works.
"""

import argparse
import logging
import os
import random
import re
import tempfile
from functools import cache
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from _goals import stacks
from _report import at_least, at_most, show

from telecube import Error
from telecube._model.lattice import Cell
from telecube.reconfigure import NoPlan, Plan, make_plan, run_plan
from telecube.reconfigure.judge.marks import link_arms
from telecube.reconfigure.judge.replay import replay
from telecube.sim import Simulation
from telecube_shared.faces import FACES

JOBS = (
    ("4x3x2", "2x3x4"),
    ("6x2x2", "2x2x6"),
    ("4x4x2", "4x2x4"),
    ("4x6x2", "4x2x6"),
    ("5x3x2", stacks("43210 43210 43210")),
    ("6x3x2", "4x3x3"),
    ("5x4x2", stacks("23212 23212 23212 23212")),
    ("6x4x2", "4x4x3"),
)
KINDS = "dead", "jam", "wire_open"
_NAMED = re.compile(rf"[Mm]odule (-?\d+),(-?\d+),(-?\d+)(?: ({'|'.join(FACES)}))?")


@cache
def planned(job: int) -> tuple[Plan, float]:
    plan, report = make_plan(*JOBS[job])
    return plan, report.time_s


class Witness(logging.Handler):
    """Holds each message about a failure against where the failed module has truly been."""

    def __init__(self, sim: Simulation, cell: Cell, face: str | None) -> None:
        super().__init__(logging.WARNING)
        self._sim, self._cell, self._face = sim, cell, face
        self._been: set[tuple[int, ...]] = set()
        self.named: list[str] = []
        self.wrong: list[str] = []

    def look(self) -> None:
        apart_mm = zip(self._sim.centre_mm(self._cell), self._sim.centre_mm(), strict=True)
        cells = [(own - cabled) / 64 for own, cabled in apart_mm]
        # In mid-move, a module goes by the cell that it is leaving.
        self._been = {
            tuple(round(v + way * 0.49 * (axis == along)) for axis, v in enumerate(cells))
            for along in range(3)
            for way in (-1, 1)
        }

    def hear(self, message: str) -> None:
        self.look()
        found = _NAMED.search(message)
        cabled = self._cell == (0, 0, 0) and "on the simulation does not answer" in message
        right = found and tuple(map(int, found.groups()[:3])) in self._been
        right = cabled or (right and found and found[4] == self._face)
        (self.named if right else self.wrong).append(message)

    def emit(self, record: logging.LogRecord) -> None:
        if not record.getMessage().startswith("Warning"):
            self.hear(record.getMessage())


def _draw(plan: Plan, dice: random.Random, needed: bool) -> tuple[str, Cell, str | None, float]:
    """A kind, a place, and a share of the run's time."""
    kind, share = dice.choice(KINDS), dice.random()
    ends = [(module, face) for module in range(len(plan.modules)) for face in range(6)]
    if needed:
        stages = [*replay(plan)][int(share * len(plan.steps)) :][1:]
        ends = [end for s in stages for k in s.release for end in link_arms(s.before, k)] or ends
    module, face = dice.choice(ends)
    return kind, plan.modules[module], None if kind == "dead" else FACES[face], share


def play(seed: int, needed: bool, physics: str) -> tuple[bool, bool, bool, bool]:
    """Whether it ended in the goal, broke anything, named a part, and named a wrong one."""
    plan, time_s = planned(seed % len(JOBS))
    kind, cell, face, share = _draw(plan, random.Random(seed), needed)
    sim = Simulation(plan.modules, seed=seed, physics=physics)
    timer = sim.every(share * time_s + 0.01, lambda: (timer.cancel(), sim.inject(kind, face, cell)))
    witness, reached, words = Witness(sim, cell, face), False, ""
    logging.getLogger("telecube").addHandler(witness)
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder, "journal.json")
        for again in (False, True):
            try:
                outcome = run_plan(
                    plan, sim, journal=journal, resume=again and journal.exists(), replan=again
                )
            except Error as error:
                witness.hear(words := error.cause)
                words += " It offers the nearest shape." * isinstance(error, NoPlan)
            else:
                reached, words = outcome.reached_goal, "replanned" * again
                break
    logging.getLogger("telecube").removeHandler(witness)
    name = f"{seed}: {len(plan.modules)} modules, {kind} at {cell} {face or ''} {share:.0%} in"
    told = [
        *witness.named[:1],
        words,
        *(f"WRONG: {w}" for w in witness.wrong),
        *map(str, sim.mishaps[:1]),
    ]
    show(name, "reached" if reached else "MISSED", " | ".join(dict.fromkeys(filter(None, told))))
    return reached, bool(sim.mishaps), bool(witness.named), bool(witness.wrong)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", default="0-49")
    parser.add_argument("--needed", action="store_true")
    parser.add_argument("--physics", default="lattice")
    given = parser.parse_args()
    first, _, last = given.seeds.partition("-")
    seeds = range(int(first), int(last or first) + 1)
    results = [play(seed, given.needed, given.physics) for seed in seeds]
    reached, broke, named, wrong = map(sum, zip(*results, strict=True))
    at_least(f"of {len(seeds)} runs, those that end in the goal", reached, 0.8 * len(seeds))
    at_most("  that break anything", broke, 0)
    show("  in which the failure shows, and is named", named)
    at_most("  that name a wrong part", wrong, 0)
