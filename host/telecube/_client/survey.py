"""Works out each module's cell from who sees whom and from the arms' positions."""

from collections import Counter, deque
from collections.abc import Mapping
from typing import NamedTuple

from telecube._client.status import Hello
from telecube._lattice import Cell, plus
from telecube_shared.faces import DIRECTIONS


class Layout(NamedTuple):
    cells: dict[int, Cell]  # by id
    turned: list[int]  # mounted the wrong way round
    assumed_short: bool  # some link was taken as short, and has an arm that is not homed


def _turned(hellos: Mapping[int, Hello]) -> list[int]:
    """A link whose faces are not opposite has a turned module at one end. Blame the fewest."""
    wrong = {
        frozenset((module, neighbour.id))
        for module, hello in hellos.items()
        for face, neighbour in enumerate(hello.neighbours)
        if neighbour.id in hellos and neighbour.their_face != face ^ 1
    }
    order = {module: i for i, module in enumerate(hellos)}  # nearest the cable first
    turned = []
    while wrong:
        counts = Counter(module for link in wrong for module in link)
        turned.append(max(counts, key=lambda module: (counts[module], order[module])))
        wrong = {link for link in wrong if turned[-1] not in link}
    return turned


def lay_out(hellos: Mapping[int, Hello]) -> Layout:
    """`hellos` is by id, in order of distance from the cabled module."""
    turned = _turned(hellos)
    root = next(iter(hellos))
    cells = {root: (0, 0, 0)}
    assumed_short = False
    queue = deque([root])
    doubtful: deque[int] = deque()  # their own faces place a neighbour only as a last resort
    while queue or doubtful:
        module = (queue or doubtful).popleft()
        for face, neighbour in enumerate(hellos[module].neighbours):
            if neighbour.id not in hellos or neighbour.id in cells:
                continue
            theirs = hellos[neighbour.id].neighbours[neighbour.their_face % 6].position_mm
            known = [mm for mm in (neighbour.position_mm, theirs) if mm is not None]
            apart = 2 if known and sum(known) / len(known) > hellos[module].stroke_mm / 2 else 1
            assumed_short |= apart == 1 and len(known) < 2
            trust_theirs = module in turned and neighbour.id not in turned
            way = DIRECTIONS[neighbour.their_face % 6 ^ 1 if trust_theirs else face]
            cells[neighbour.id] = plus(cells[module], way, apart)
            (doubtful if neighbour.id in turned else queue).append(neighbour.id)
    return Layout(cells, turned, assumed_short)
