"""Which joints to tug at once.

A tug strains the whole loop that its joint closes. Tugs side by side add up, as in a pair of
tweezers; but a tug on one side alone can shift weight onto a joint that has none to spare. So the
load model picks between the two.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from telecube._model.lattice import Cell
from telecube.reconfigure.judge.effort import TUG_N
from telecube.reconfigure.plan import Link
from telecube.reconfigure.run.crew import ArmPair, Crew

_FREELY_TUGGED_JOINT = 0.55


def turns(
    crew: Crew, cells: Sequence[Cell], new: Collection[Link], links: Collection[Link]
) -> list[list[ArmPair]]:
    """`links` includes the new ones. A joint that is in no loop is left out."""
    tugged, joints = crew.joints(cells, new), crew.joints(cells, links)
    together = list(_turns(cells, tugged, joints, apart=False))
    worst = max((_strain(crew, cells, turn, joints) for turn in together), default=0)
    if worst > _FREELY_TUGGED_JOINT:
        apart = list(_turns(cells, tugged, joints, apart=True))
        if max(_strain(crew, cells, turn, joints) for turn in apart) < worst - 0.02:
            return apart
    return together


def _strain(crew: Crew, cells: Sequence[Cell], turn: list[ArmPair], joints: list[ArmPair]) -> float:
    """The worst joint during these tugs. A tugged link gives along its length, and pulls."""
    links = list(dict.fromkeys(joint.link for joint in [*turn, *joints]))
    forces_n = np.zeros((len(cells), 3))
    for (lower, face), (upper, _), _ in turn:
        forces_n[lower, face // 2] += TUG_N
        forces_n[upper, face // 2] -= TUG_N
    shares = crew.loads(cells, links, forces_n=forces_n, sliding=len(turn)).joint
    return float(max(shares.max(), shares[: len(turn)].max() + TUG_N / crew.spec["latch.hold_n"]))


def _turns(
    cells: Sequence[Cell], new: list[ArmPair], joints: list[ArmPair], apart: bool
) -> Iterator[list[ArmPair]]:
    """Sets of joints to tug at once, while the others hold firm. If `apart`, none side by side."""

    def plane(joint: ArmPair) -> tuple[int, int]:
        index, face = joint.first
        return face, cells[index][face // 2]

    def beside(joint: ArmPair, other: ArmPair) -> bool:
        near = math.dist(cells[joint.first[0]], cells[other.first[0]]) <= 1
        return near and plane(joint) == plane(other)

    across = Counter(map(plane, joints))
    linked: list[set[int]] = [set() for _ in cells]
    for one, other in (joint.link for joint in joints):
        linked[one].add(other)
        linked[other].add(one)
    while new:
        turn: list[ArmPair] = []
        later = []
        rest, taken = [set(others) for others in linked], Counter[tuple[int, int]]()
        for joint in new:
            room = taken[plane(joint)] < max(1, across[plane(joint)] // 2)
            crowded = apart and any(beside(joint, other) for other in turn)
            if room and not crowded and _cut(rest, joint.link):
                taken[plane(joint)] += 1
                turn.append(joint)
            else:
                later.append(joint)
        if not turn:
            return
        yield turn
        new = later


def _cut(linked: list[set[int]], link: Link) -> bool:
    """Takes the link out, if there is a way round it."""
    one, other = link
    edge = linked[one] - {other}
    reached = edge | {one}
    while edge and other not in edge:
        edge = {beyond for module in edge for beyond in linked[module]} - reached
        reached |= edge
    if edge:
        linked[one].remove(other)
        linked[other].remove(one)
    return bool(edge)
