"""Joins and parts two modules.

IR only says whom a face looks at. It may cross a metre, so every proof is by what the arms feel.
"""

from telecube._client import teams
from telecube._client.ends import End, engage, fault, home, magnets_off, wait_for_magnets
from telecube._client.feeling import (
    DRAG_N,
    EASE_MM,
    FEEL_MM,
    FEEL_MM_S,
    close_and_prove,
    feel,
    is_held,
    stalled,
)
from telecube._client.handle import Handle, Scan
from telecube._client.routes import Routes
from telecube._client.teams import Leg
from telecube._model.lattice import DOCKED_MM, cell_text, plus
from telecube_shared.faces import DIRECTIONS, FACES, face_index

_STRIDE_MM = 3.0
_PING_S = 0.9  # a face finds a new neighbour within this
_UP = FACES.index("up")


def _partner(module: Handle, face: int, scan: Scan) -> Handle | None:
    """The next module in line that arms could reach. One that is merely in sight may be far off."""
    near, far = (plus(module.cell, DIRECTIONS[face], apart) for apart in (1, 2))
    other = scan.modules.get(near) or scan.modules.get(far)
    seen = module.family.get(module.hello.neighbours[face].id)
    if seen and seen is not other:
        sentence = f"sees module {cell_text(seen.cell)}, which is out of its reach."
        raise fault((module, face), "no_neighbour", sentence)
    return other


def _sees(module: Handle, face: int) -> bool:
    return module.state().faces[face].neighbour


def _come_into_sight(ends: list[End]) -> bool:
    """Returns whether the arms had to go out, which shows that the plates are not docked."""
    moving, strode = list(ends), False
    while not _sees(*ends[0]):
        if not moving:
            raise fault(ends[0], "no_neighbour", "found no module within reach to dock with.")
        moving = [end for end, felt in feel(moving, _STRIDE_MM, 3.0).items() if not felt.stalled]
        ends[0][0].sleep(_PING_S)
        strode = True
    return strode


def dock(module: Handle, face_name: str) -> None:
    face = face_index(face_name)
    other, apart = _partner(module, face, scan := module.scan()), False
    if other is None:  # one that is no part of the robot yet shows itself only within range
        apart = _come_into_sight([(module, face)])
        other = _partner(module, face, scan := module.scan())
        if other is None:
            raise fault((module, face), "no_neighbour", "the module in sight does not answer.")
    ends = [(module, face), (other, face ^ 1)]
    with teams.stopping_on_failure(module.robot):
        engage(ends)
        wait_for_magnets(ends)
        apart |= _come_into_sight(ends) or other.cell != plus(module.cell, DIRECTIONS[face])
        floor = min(z for _, _, z in scan.modules)
        if not close_and_prove(ends, apart, module.cell[2] == other.cell[2] == floor):
            sentence = (
                "the tug met no hold. Check that the faces are in line and clean. No tug can "
                + (
                    "prove a joint that only bears weight."
                    if face >= _UP
                    else "prove the joint of a module that hangs free."
                )
            )
            raise fault(ends[0], "not_latched", sentence)
    module.link.routes.join(module.peer.id, face, other.peer.id)


def _way_round(module: Handle, other: Handle) -> bool:
    """Whether other joints hold the two together. If so, messages go by those from now on."""
    robot = module.robot
    routes, proven = Routes(), set()
    routes.links = dict(robot.link.routes.links)
    routes.part(module.peer.id, other.peer.id)
    while (route := routes.route(module.peer.id, other.peer.id, 0)) is not None:
        here = module.peer.id
        for face in route:
            beyond = routes.links[here][face]
            if (here, face) not in proven and not is_held((module.family[here], face)):
                routes.part(here, beyond)
                break
            proven.add((here, face))
            here = beyond
        else:
            robot.link.routes.part(module.peer.id, other.peer.id)
            return True
    return False


def undock(module: Handle, face_name: str, force: bool = False) -> None:
    face = face_index(face_name)
    other = _partner(module, face, module.scan())
    if other is None or not module.hello.neighbours[face].id:
        raise fault((module, face), "no_neighbour", "has no neighbour to undock from.")
    ends = [(module, face), (other, face ^ 1)]
    whole = _way_round(module, other)
    if not whole and not force:
        sentence = (
            "no other joints were felt to hold the robot together, or this one is apart already. "
            "To split it anyway, use --force, or force=True in Python."
        )
        raise fault(ends[0], "would_split", sentence)
    places_mm = [one.state().faces[own].position_mm for one, own in ends]
    cramped = [e for e, mm in zip(ends, places_mm, strict=True) if mm is not None and mm < 1.5]
    if not whole:  # arms that are right in have no room to back away
        teams.drive([Leg(*end, DOCKED_MM, FEEL_MM_S) for end in cramped])
    backing = [end for end in ends if end not in cramped or not whole] or ends

    before = feel(backing, -FEEL_MM)
    feel(backing, EASE_MM if stalled(before) else FEEL_MM)
    with magnets_off(ends):
        after = feel(backing, -2 * FEEL_MM)
        let_go = any(
            not felt.stalled
            and (before[end].stalled or felt.force_n < max(DRAG_N, before[end].force_n - DRAG_N))
            for end, felt in after.items()
        )
        if not let_go:
            feel(backing, EASE_MM if stalled(after) else 2 * FEEL_MM)
            sentence = (
                "the arms did not feel the faces come apart. Unless they were apart already, "
                "check both latches, and what rests on them."
            )
            raise fault(ends[0], "still_latched", sentence)
    if whole:
        home(ends)
    else:  # the far part still hears the host across this gap
        feel(ends, -2 * FEEL_MM)
