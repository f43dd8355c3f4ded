"""Which joints to tug at once.

A tug strains the whole loop that its joint closes. So at most half of the joints across any plane
are tugged together, and the others take their pull close by.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from telecube._model.lattice import Cell
from telecube.reconfigure.plan import Link
from telecube.reconfigure.run.crew import ArmPair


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
