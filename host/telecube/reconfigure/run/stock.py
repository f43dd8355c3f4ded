"""Takes stock of a robot in any state, with no body moved: what is latched, and how long each is.

The robot is the record. A journal or a plan only saves some of the tugs.

Measuring or tugging a link strains the robot a little. While a joint carries over 0.7 of what it
holds, links at rest are measured later, when they are needed.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from telecube._client.handle import Scan
from telecube._model.cells import set_down
from telecube._model.graph import pieces_of
from telecube._model.lattice import DOCKED_MM, DOWN, UP, Cell, cell_text, plus
from telecube._model.structure.loads import G_M_S2
from telecube._wording import explain
from telecube.errors import Error
from telecube.reconfigure.judge.margin import MARGIN_JOINT
from telecube.reconfigure.plan import Link
from telecube.reconfigure.run import _free_arms, _joints
from telecube.reconfigure.run.arms import ArmPair, arms_of
from telecube.reconfigure.run.crew import Crew
from telecube_shared.faces import DIRECTIONS
from telecube_shared.protocol.messages import ANY_MM, MEASURE

OFF_CELLS = "It stopped in mid-move, so the robot cannot come to rest in whole cells."
_APART_MM = 0.5  # two arms that are no further out than this together touch nothing
_WHOLE_MM = 1.2  # a link that is at rest, or in mid-procedure, is within this of its length


class Impasse(Error):
    """What has failed leaves no way on."""


class Stock(NamedTuple):
    crew: Crew
    cells: tuple[Cell, ...]  # of its modules: the nearest, for those in mid-move. The floor is 0
    lengths_mm: dict[Link, float]  # of each link that is latched: both its arms together

    def off_mm(self, link: Link) -> float:
        """How much longer a link is than its cells say."""
        (joint,) = self.crew.joints(self.cells, [link])
        return self.lengths_mm[link] - 2 * joint.mm

    def in_mid_move(self) -> list[Link]:
        return [link for link in self.lengths_mm if abs(self.off_mm(link)) > _WHOLE_MM]


def measured_scan(crew: Crew) -> Scan:
    """A scan that need not guess the length of any link that it sees. It follows another."""
    crew.read_places()
    _measure_in_sight(crew)
    return crew.root.scan()


def take_stock(crew: Crew) -> Stock:
    """For a robot of which nothing is known but what its modules have just said of themselves. It
    leaves every arm homed, and free ones in."""
    cells = _cells(crew, measured_scan(crew))
    at = {cell: index for index, cell in enumerate(cells)}
    facing = set()
    for index, cell in enumerate(cells):
        for way in DIRECTIONS[::2]:
            other = at.get(plus(cell, way), at.get(plus(cell, way, 2)))
            if other is not None:
                facing.add((min(index, other), max(index, other)))
    likely = [joint.link for joint in crew.joints(cells, facing) if _may_touch(crew, joint, True)]
    crew.note_dark(facing)
    return stock_of(crew, cells, likely, facing)


def stock_of(
    crew: Crew, cells: Sequence[Cell], likely: Collection[Link], facing: Collection[Link]
) -> Stock:
    """For modules whose cells are known. `likely` links give the loads, and any that are `facing`
    may be latched too."""
    home_in_place(crew, [cells], likely, facing)

    def length_mm(joint: ArmPair) -> float:
        return 2 * joint.mm if (mm := crew.length_mm(joint)) is None else mm

    pairs = [
        joint
        for joint in crew.joints(cells, {*likely, *facing})
        if (joint.link in likely if crew.damage.kept(joint) else _may_touch(crew, joint, False))
    ]
    whole = [joint for joint in pairs if abs(length_mm(joint) - 2 * joint.mm) <= _WHOLE_MM]
    # Only a driving link has its arms out between two pieces that are off the lattice. Within
    # one piece, arms that are far too short cannot touch.
    piece = pieces_of(len(cells), [joint.link for joint in whole])
    across = [joint for joint in pairs if piece[joint.link[0]] != piece[joint.link[1]]]
    driving = [joint for joint in across if length_mm(joint) > 2 * DOCKED_MM - _WHOLE_MM]
    near = [j for j in pairs if j not in across and length_mm(j) > 2 * j.mm - _joints.CATCH_MM]
    pairs = near + driving
    # A move that was cut short may have left its links strained, with nothing to spare for a tug.
    doubted = [
        joint for joint in near if not ((driving and joint in whole) or crew.damage.kept(joint))
    ]
    if len(set(pieces_of(len(cells), [joint.link for joint in whole + driving]))) == 1:
        crew.route_by(whole + driving)  # a tug may take other faces out of sight
    loose = _loose(crew, cells, doubted, whole + driving, likely)

    # A tug meets no hold if nothing else joins the two sides, but the robot is one piece.
    piece = list(range(len(cells)))
    lengths_mm = {}
    for joint in sorted(pairs, key=lambda j: (j in loose, abs(length_mm(j) - 2 * j.mm))):
        one, other = (piece[index] for index in joint.link)
        if one != other or joint not in loose:
            lengths_mm[joint.link] = length_mm(joint)
            piece = [one if number == other else number for number in piece]
    if len(set(piece)) > 1:
        stray = crew.modules[next(at for at, number in enumerate(piece) if number != piece[0])]
        raise Error(
            explain(f"No joint holds module {cell_text(stray.cell)} to the rest.", "dock it first")
        )
    crew.route_by(crew.joints(cells, lengths_mm))
    return Stock(crew, tuple(cells), lengths_mm)


def _loose(
    crew: Crew,
    cells: Sequence[Cell],
    doubted: list[ArmPair],
    firm: list[ArmPair],
    likely: Collection[Link],
) -> set[ArmPair]:
    """Those of the doubted pairs that do not hold when tugged. Only `firm` ones close a loop."""
    links = [joint.link for joint in firm]

    def alone(joint: ArmPair) -> set[ArmPair]:
        return _joints.tug(crew, cells, [joint.link], {*links, joint.link}, likely)

    loose = _joints.tug(crew, cells, [j.link for j in doubted if j in firm], links, likely)
    if len(loose) > 1:  # latched joints give too, if the way round them was by a loose one
        loose = set().union(*map(alone, sorted(loose)))
    return loose.union(*(alone(joint) for joint in doubted if joint not in firm))


def home_in_place(
    crew: Crew,
    poses: Sequence[Sequence[Cell]],
    links: Collection[Link],
    facing: Collection[Link] = (),
    moving: Collection[Link] = (),
) -> None:
    """Homes every arm that needs it, and draws in those of no pair. `poses` has the modules'
    cells, at both ends if a move is under way. `moving` links keep their length, and the others are
    made exact.

    Homing a link strains the robot a little. So if a joint has nothing to spare, links at rest are
    left for later, as is one that bears more than an arm can lift.
    """
    cells = poses[0]
    pairs = crew.joints(cells, {*links, *facing})
    tensions_n = crew.tensions_n(cells, links)
    others = sorted(set(crew.places_mm) - set(arms_of(pairs)))
    floor = {index for pose in poses for index, cell in enumerate(pose) if crew.ground.bears(cell)}
    feet = [(index, face) for index, face in others if face == DOWN and index in floor]
    free = [arm for arm in others if arm not in feet]

    laden = max(crew.worst_joint(pose, links) for pose in poses) > MARGIN_JOINT

    def in_order(joint: ArmPair) -> bool:
        if crew.damage.stiff(joint):
            return True
        first_mm, second_mm = (crew.places_mm[arm] for arm in joint.arms)
        if laden and joint.link in links and joint.link not in moving:
            return True
        if first_mm is None or second_mm is None:
            return not crew.can_work(tensions_n.get(joint.link, 0))
        if joint.link in moving:  # it may be strained until its group has been levelled
            return True
        exact = not 0.03 < abs(first_mm - joint.mm) < _WHOLE_MM
        return exact and abs(first_mm - second_mm) < 0.06

    with _free_arms.homing(crew, [arm for arm in free if crew.places_mm[arm] is None]):
        _free_arms.lower_feet(crew, feet)
        untidy = [
            j._replace(mm=ANY_MM) if j.link in moving else j for j in pairs if not in_order(j)
        ]
        crew.work_in_batches(MEASURE, untidy, tensions_n)
    crew.draw_in(free)


def finish_moves(stock: Stock) -> None:
    """Draws in the arms that hold nothing, and takes modules in mid-move to their cells."""
    crew, cells, links = stock.crew, stock.cells, stock.lengths_mm
    joined = set(arms_of(crew.joints(cells, links)))
    crew.draw_in([arm for arm in crew.places_mm if arm not in joined])
    driving = [link for link in links if abs(stock.off_mm(link)) > 0.1]
    ways = {j: -math.copysign(1, stock.off_mm(j.link)) for j in crew.joints(cells, driving)}
    tensions_n = crew.tensions_n(cells, links)
    for group in _side_by_side(ways, cells, links):
        if not any(map(crew.damage.stiff, group)):
            crew.level({joint: ways[joint] for joint in group})
        elif not all(crew.can_reach(joint) for joint in group if crew.damage.stiff(joint)):
            raise Impasse(OFF_CELLS)
        load_n = max(abs(tensions_n[joint.link]) for joint in group)
        crew.glide({joint: joint.mm for joint in group}, 2 * load_n)


def _side_by_side(
    driving: Collection[ArmPair], cells: Sequence[Cell], links: Iterable[Link]
) -> Iterable[list[ArmPair]]:
    """The driving links, by the two pieces that they join."""
    piece = pieces_of(len(cells), [*set(links) - {joint.link for joint in driving}])
    groups: dict[frozenset[int], list[ArmPair]] = {}
    for joint in driving:
        groups.setdefault(frozenset(piece[index] for index in joint.link), []).append(joint)
    return groups.values()


def _may_touch(crew: Crew, joint: ArmPair, in_sight: bool) -> bool:
    if (length_mm := crew.length_mm(joint)) is not None:
        return length_mm > _APART_MM
    if crew.damage.stiff(joint):  # then the arm that works must tell
        return any(abs((crew.places_mm.get(a) or 0) - joint.mm) < _APART_MM for a in joint.arms)
    return crew.sees(joint.first, joint.second[0]) or not in_sight


def _measure_in_sight(crew: Crew) -> None:
    """Each pair of faces that see each other, if it is not homed."""
    by_id = {module.peer.id: index for index, module in crew.live.items()}

    def beyond(index: int, face: int) -> int | None:
        other = by_id.get(crew.modules[index].hello.neighbours[face].id)
        if other is None or other == index:
            return None
        back = crew.modules[other].hello.neighbours[face ^ 1].id
        return other if back == crew.modules[index].peer.id else None

    def weight_n(index: int | None) -> float:
        """Of this module and the stack on it."""
        above = 0
        while index is not None and above < len(crew.modules):
            index, above = beyond(index, UP), above + 1
        return above * crew.spec["body.mass_kg"] * G_M_S2

    pairs, tensions_n = [], {}
    for index, face in crew.places_mm:
        if not face & 1 and (other := beyond(index, face)) is not None:
            joint = ArmPair((index, face), (other, face + 1), ANY_MM)
            tensions_n[joint.link] = -weight_n(other) * (face == UP)
            unknown = crew.length_mm(joint) is None and not crew.damage.stiff(joint)
            if unknown and crew.can_work(tensions_n[joint.link]):
                pairs.append(joint)
    crew.work_in_batches(MEASURE, pairs, tensions_n)


def _cells(crew: Crew, scan: Scan) -> tuple[Cell, ...]:
    if scan.warnings:
        raise Error(" ".join(scan.warnings))
    if set(scan.modules.values()) != set(crew.live.values()):
        raise Error(
            explain("Some modules were lost from sight meanwhile.", "check their power and IR")
        )
    cells = [module.cell for module in crew.modules]
    corner = plus(min(cells), set_down(cells)[0], -1)
    return tuple(plus(cell, corner, -1) for cell in cells)
