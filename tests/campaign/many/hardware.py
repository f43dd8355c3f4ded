"""What the simulated hardware truly does. A module is named by the cell that it started in."""

import itertools
import math
from collections import defaultdict

from telecube_shared.faces import DIRECTIONS, FACES

PHASES = ("homing", "meeting", "tugging", "heating", "parting", "moving")
PITCH_MM = 64
_SAG_CELLS = 0.15  # a module this near a cell is in it
_WARM_K = 15  # a wire this far above the air has just released its magnets
_TRAVEL_MM_S = 2.6  # joints are worked more slowly than this, and bodies moved faster


class Violation(AssertionError):
    """The product broke one of the campaign's rules."""


def require(condition, complaint):
    if not condition:
        raise Violation(complaint)


def plus(cell, way, times=1):
    return tuple(at + times * step for at, step in zip(cell, way, strict=True))


def opposite(face):
    return FACES[FACES.index(face) ^ 1]


def text(cell, face=""):
    return f"{','.join(map(str, cell))} {face}".strip()


class Hardware:
    def __init__(self, sim, modules, ambient_c):
        self.sim = sim
        self.modules = list(modules)
        self.arms = {(module, face): sim.arm(face, module) for module in modules for face in FACES}
        self.by_id = {f"{n.board.module_id:08x}": cell for cell, n in sim._rig.nodes.items()}
        self._warm_c = ambient_c + _WARM_K

    def id_of(self, module):
        return next(id_ for id_, cell in self.by_id.items() if cell == module)

    def outputs_on(self):
        return [end for end, arm in self.arms.items() if arm.powered or arm.heating]

    def at_work(self):
        """The arms with an output on, by what they are doing."""
        found = defaultdict(list)
        for end in self.outputs_on():
            found[self._phase(*end)].append(end)
        return found

    def _phase(self, module, face):
        arm, other = self.arms[module, face], self.sim.latched(face, module)
        if not arm.powered:
            return "heating"
        if other is None:
            if arm.speed_mm_s > 0 and face != "down":
                return "meeting"
            return "parting" if arm.wire_c > self._warm_c else "homing"
        partner = self.arms[other, opposite(face)]
        if partner.powered and arm.speed_mm_s * partner.speed_mm_s < 0:
            return "homing"
        return "moving" if partner.powered and abs(arm.speed_mm_s) > _TRAVEL_MM_S else "tugging"

    def joints(self):
        """Each latched pair of modules."""
        ends = ((module, face) for module in self.modules for face in FACES[::2])
        pairs = ((module, self.sim.latched(face, module)) for module, face in ends)
        return {frozenset(pair) for pair in pairs if pair[1] is not None}

    def joins_all(self, joints):
        beside = defaultdict(set)
        for one, other in joints:
            beside[one].add(other)
            beside[other].add(one)
        reached = self.modules[:1]
        for module in reached:
            reached += beside[module].difference(reached)
        return len(reached) == len(self.modules)

    def places(self):
        """Where each module is, in cells from the cabled one."""
        origin_mm = self.sim.centre_mm()
        return {
            module: tuple(mm / PITCH_MM for mm in plus(self.sim.centre_mm(module), origin_mm, -1))
            for module in self.modules
        }

    def cells(self):
        """The cells that each module is in: two, if it is between them."""
        return {
            module: set(
                itertools.product(
                    *({math.floor(at + _SAG_CELLS), math.ceil(at - _SAG_CELLS)} for at in place)
                )
            )
            for module, place in self.places().items()
        }

    def facing(self, module, face):
        """The end that this face is latched to, or else the nearest that it could reach."""
        other = self.sim.latched(face, module)
        if other is None:
            cells = self.cells()
            way = DIRECTIONS[FACES.index(face)]
            line = [plus(cell, way, apart) for apart in (1, 2) for cell in sorted(cells[module])]
            ahead = (m for cell in line for m in self.modules if m != module and cell in cells[m])
            other = next(ahead, None)
        return None if other is None else (other, opposite(face))
