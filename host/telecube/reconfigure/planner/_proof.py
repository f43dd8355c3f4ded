"""Reasons why no plan can exist, whatever the loads."""

from collections.abc import Collection, Iterator
from itertools import product

from telecube._model.cells import set_down
from telecube._model.lattice import Cell, plus
from telecube._wording import counted
from telecube.reconfigure.planner._budget import Budget
from telecube.reconfigure.planner._linking import MODULES_A_DRIVE
from telecube.reconfigure.planner._tree import moved
from telecube.reconfigure.planner.poses import Moves
from telecube_shared.faces import DIRECTIONS

MOST_TO_LIST = 12  # for up to so many, every set of movers can be listed
_MOST_SHAPES = 5_000


def flat_axes(cells: Collection[Cell]) -> set[int]:
    """The axes along which the robot is one module thick. No link can drive along those."""
    return {axis for axis in range(3) if len({cell[axis] for cell in cells}) == 1}


def flatness(start: Collection[Cell], goal: Collection[Cell]) -> str | None:
    for axis in sorted(flat_axes(start) ^ flat_axes(goal)):
        flat, other = ("start", "goal") if axis in flat_axes(start) else ("goal", "start")
        return (
            f"the {flat} is one module thick along {'xyz'[axis]}, and the {other} is not. Modules "
            "move only along their links, so such a robot can neither leave its plane nor be made "
            "from a thicker one"
        )
    return None


def every_move(cells: frozenset[Cell]) -> Iterator[Moves]:
    """Each set of modules that has room to go one way together, and links enough to drive it."""
    for way in DIRECTIONS:
        choices = []
        for front in sorted(cells):
            if (ahead := plus(front, way)) not in cells and ahead[2] >= 0:
                row = [front]
                while (behind := plus(row[-1], way, -1)) in cells:
                    row.append(behind)
                choices.append([row[:count] for count in range(len(row) + 1)])
        for rows in product(*choices):
            movers = [cell for row in rows for cell in row]
            still = cells.difference(movers)
            ends = [(plus(row[0], way, 2), plus(row[-1], way, -1)) for row in rows if row]
            drives = sum(end in still for both in ends for end in both)
            if 0 < len(movers) <= MODULES_A_DRIVE * drives and any(z == 0 for _, _, z in still):
                yield tuple((cell, way) for cell in movers)


def closed_off(start: frozenset[Cell], goal: frozenset[Cell], budget: Budget) -> str | None:
    """Lists all that can be reached from either shape, by more moves than the rules allow.

    Links may cross, and gravity is off. Moves in several directions at once need no listing, as
    they can be made one after another. And every move can be made backwards.
    """
    if len(start) > MOST_TO_LIST:
        return None
    ends = {"start": (start, goal), "goal": (goal, start)}
    seen = {name: {own} for name, (own, _) in ends.items()}
    waiting = {name: [own] for name, (own, _) in ends.items()}
    while len(seen["start"]) + len(seen["goal"]) < _MOST_SHAPES:
        for name, (_, other) in ends.items():
            if other in seen[name]:
                return None
            if not waiting[name]:
                count = len(seen[name]) - 1
                return (
                    f"even without gravity, moves lead from the {name} to only "
                    f"{counted(count, 'other arrangement')}, and not to the other shape"
                )
            budget.tick()
            cells = waiting[name].pop()
            for moves in every_move(cells):
                after = frozenset(set_down(moved(cells, moves)))
                if after not in seen[name] and _may_hold(cells, moves):
                    seen[name].add(after)
                    waiting[name].append(after)
    return None


def _may_hold(cells: frozenset[Cell], moves: Moves) -> bool:
    """Whether the robot is in one piece with every link that its ends allow."""
    by = dict(moves)
    left = set(cells)
    reached = [left.pop()]
    for cell in reached:
        for way in DIRECTIONS:
            apart = 1 if plus(cell, way) in cells else 2
            if (other := plus(cell, way, apart)) not in left:
                continue
            # A link to a still module must grow from short or shrink from long.
            drives = plus((0, 0, 0), way, 1 if (apart == 2) == (cell in by) else -1)
            if (cell in by) == (other in by) or moves[0][1] == drives:
                left.remove(other)
                reached.append(other)
    return not left
