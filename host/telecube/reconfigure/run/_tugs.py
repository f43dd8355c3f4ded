"""Which joints to tug at once.

A tug strains the whole loop that its joint closes. So at most half of the joints across any plane
are tugged together, and the others take their pull close by.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from telecube._model.lattice import Cell
from telecube.reconfigure.plan import Link
from telecube.reconfigure.run.crew import BEARABLE_JOINT, ArmPair, Crew
from telecube_shared.joints.latching import TUG_N

_TRUE_TUG_N = 2 * TUG_N  # an arm may have needed more than its setting to move at all


def turns(
    cells: Sequence[Cell], new: list[ArmPair], joints: list[ArmPair]
) -> Iterator[list[ArmPair]]:
    """`joints` includes the new ones. A joint that is in no loop is left out."""

    def plane(joint: ArmPair) -> tuple[int, int]:
        index, face = joint.first
        return face, cells[index][face // 2]

    across = Counter(map(plane, joints))
    linked: list[set[int]] = [set() for _ in cells]
    for one, other in (joint.link for joint in joints):
        linked[one].add(other)
        linked[other].add(one)
    # Like the black squares of a chessboard first, so that each has firm joints beside it.
    new = sorted(new, key=lambda joint: sum(cells[joint.first[0]]) % 2)
    while new:
        turn: list[ArmPair] = []
        later = []
        rest, taken = [set(others) for others in linked], Counter[tuple[int, int]]()
        for joint in new:
            room = taken[plane(joint)] < max(1, across[plane(joint)] // 2)
            if room and _cut(rest, joint.link):
                taken[plane(joint)] += 1
                turn.append(joint)
            else:
                later.append(joint)
        if not turn:
            return
        yield turn
        new = later


def bearable(
    crew: Crew, cells: Sequence[Cell], turn: list[ArmPair], tensions_n: Mapping[Link, float]
) -> Iterator[list[ArmPair]]:
    """The turn, in parts that the robot can bear. To tug a joint that bears weight hands that
    weight to the others, so one that they cannot do without is left out."""
    forces_n = np.zeros((len(cells), 3))
    for joint in turn:
        pull_n = max(0, tensions_n.get(joint.link, 0)) + _TRUE_TUG_N
        forces_n[joint.first[0], joint.first[1] // 2] += pull_n
        forces_n[joint.second[0], joint.first[1] // 2] -= pull_n
    links = list(dict.fromkeys([*(joint.link for joint in turn), *tensions_n]))
    tugged = crew.loads(cells, links, forces_n=forces_n, sliding=len(turn))
    most = max(BEARABLE_JOINT, crew.worst_joint(cells, tensions_n) + 0.01)
    if not tugged.tips and tugged.joint.max(initial=0) <= most:
        yield turn
    elif len(turn) > 1:
        for half in (turn[::2], turn[1::2]):
            yield from bearable(crew, cells, half, tensions_n)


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
