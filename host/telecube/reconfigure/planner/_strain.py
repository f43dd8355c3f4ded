"""The planner's own test of a step against gravity."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from telecube._model.lattice import Cell
from telecube._model.structure.footing import tip_margin
from telecube._model.structure.loads import MAX_MISALIGNMENT_MM, LoadModel, Loads, cell_mm
from telecube.reconfigure.judge.check import overdrive, overload
from telecube.reconfigure.judge.effort import TUG_N, arm_out_mm, tug_mm
from telecube.reconfigure.planner.poses import Joint, Pose
from telecube_shared import derived

# Loads change smoothly during a move, so only a joint this near its limit can pass it halfway.
_NEAR_LIMIT = 0.85
# A mover may sag this many times what a latch allows, which is 3.1 mm. At 3.5 mm, the magnets of
# the module below catch hold of it.
_CLEARANCE = 1.55
# A tug may load a joint this far over --max-joint. With no allowance, no block can roll up a wall
# at 0.65.
_TUG_ALLOWANCE = 0.1
_EASY_TUG = 0.45  # a joint under this load in a tug also bears the hardest tug
# A run can reach across a gap of this share of the sag that a latch allows: 1.4 mm.
_GAP_SHARE = 0.7
_HARD_TUG_ALLOWANCE = 0.25  # as _TUG_ALLOWANCE, for the hardest tug, with springy drives
_ALL_CORNERS = [True] * 4


class LoadLimits(NamedTuple):
    joint: float
    """As a share of what the magnets hold."""
    drive_n: float
    sag_mm: float = MAX_MISALIGNMENT_MM


@dataclass(frozen=True)
class Trouble:
    """A limit that a step exceeds: by what ratio, and the reason in words."""

    ratio: float
    reason: str
    limit: str
    """A field of `LoadLimits`, or "tipping"."""


def oversag(offset_mm: float, limit_mm: float) -> str:
    return f"sags {offset_mm:.1f} mm out of line, {offset_mm - limit_mm:.1f} mm too far to latch"


class Judge:
    """Weighs steps against the limits, and returns the first Trouble or None.

    Modules in `firm` cells cannot give way, as if each were glued to a floor. A `careful` judge
    asks more of searched moves than the rules do, so that they run safely.
    """

    def __init__(
        self, gravity: float, spec: Mapping[str, float], limits: LoadLimits, careful: bool = True
    ) -> None:
        self.gravity = gravity
        self.spec = spec
        self.limits = limits
        self.careful = careful and gravity > 0
        self._model = LoadModel(gravity, spec, reuse=False)  # poses number their modules afresh
        self._springy = LoadModel(gravity, spec, reuse=False, springy=True)
        self._helped_share = derived.helped_share(dict(spec))
        self._cell_mm = cell_mm(spec)
        self._feet: dict[Cell, list[bool]] = {}  # the corners that touched last time
        self._met = Counter[str]()
        self._first: dict[str, Trouble] = {}

    @property
    def commonest(self) -> Trouble | None:
        """The first case of the trouble that it has met most often."""
        return next((self._first[limit] for limit, _ in self._met.most_common(1)), None)

    def steps(self, poses: Iterable[Pose], firm: Collection[Cell] = ()) -> Trouble | None:
        """The first trouble in a run of poses."""
        last = None
        for pose in poses:
            if trouble := self.step(last, pose, firm):
                return trouble
            last = pose
        return None

    def step(self, last: Pose | None, pose: Pose, firm: Collection[Cell] = ()) -> Trouble | None:
        """What goes wrong, if anything, on latching after `last` and then making the move."""
        return (last and self.latch(last, pose, firm)) or self.move(pose, firm)[0]

    def latch(self, last: Pose, pose: Pose, firm: Collection[Cell] = ()) -> Trouble | None:
        if not self.gravity:
            return None
        held = last.undone().joints
        if not (new := sorted(pose.joints - held)):
            return None
        cells, index, standing = _numbered(pose, firm)
        loads = self._solve(cells, np.array(cells), _pairs(index, held), standing, bool(firm))
        offsets_mm, limit_mm = loads.misalignment_mm(_pairs(index, new)), self.limits.sag_mm
        if (offset_mm := offsets_mm.max()) <= limit_mm:
            return None
        reason = f"{_named(new[offsets_mm.argmax()])} {oversag(offset_mm, limit_mm)}"
        return self._noted(Trouble(offset_mm / limit_mm, reason, "sag_mm"))

    def tug(
        self, last: Pose, pose: Pose, firm: Collection[Cell] = (), most_before: float = math.inf
    ) -> Trouble | None:
        """What goes wrong, if anything, when the joints that `pose` adds are tugged.

        A run tugs each new joint to see that it holds, which bends the loop that it closes. Before
        they are latched, no joint may carry over `most_before`.
        """
        held = last.undone().joints
        if not (new := sorted(pose.joints - held)):
            return None
        cells, index, standing = _numbered(pose, firm)
        places, most = np.array(cells), min(1, self.limits.joint + _TUG_ALLOWANCE)
        before = self._solve(cells, places, _pairs(index, held), standing, bool(firm))
        if trouble := self._gaping(new, index, before):
            return self._noted(trouble)
        if (joint := before.joint.max(initial=0)) > most_before:
            named = _named(list(held)[before.joint.argmax()])
            reason = (
                f"{named} carries {joint:.3f} of what its magnets hold, too much for a latching"
            )
            return self._noted(Trouble(joint / most_before, reason, "joint"))
        for pair in new:
            joints = [pair, *(other for other in (*new, *held) if other != pair)]
            links, way = _pairs(index, joints), np.sign(np.subtract(pair[1], pair[0]))
            solve = partial(self._solve, cells, places, links, standing, bool(firm))
            loads = solve(self._model, TUG_N * way)
            joint, limit = loads.joint.max(), max(self.limits.joint, most)
            give_mm = np.subtract(*loads.displacement_mm[links[0]]) @ way
            if _EASY_TUG < joint <= limit <= 1:
                # A plate that bears weight is tugged harder, so that it could move if it were free.
                harder_n = TUG_N + self._helped_share * max(0, -solve().axial_n[0])
                loads = solve(self._springy, harder_n * way)
                joint, limit = loads.joint.max(), min(1, self.limits.joint + _HARD_TUG_ALLOWANCE)
            if joint > limit:
                named = _named(joints[loads.joint.argmax()])
                reason = f"in a tug, {named} carries {joint:.3f} of what its magnets hold"
                return self._noted(Trouble(joint / limit, reason, "joint"))
            apart = abs(np.subtract(*pair)).sum()
            if give_mm > (most_mm := tug_mm(arm_out_mm(self.spec, apart))):
                reason = f"{_named(pair)} gives {give_mm:.1f} mm in a tug, too much to prove it"
                return self._noted(Trouble(give_mm / most_mm, reason, "sag_mm"))
        return None

    def move(
        self, pose: Pose, firm: Collection[Cell] = (), must_clear: bool = False
    ) -> tuple[Trouble | None, float]:
        """What goes wrong in the move, and a bound in mm on how far any face sags.

        Movers that `must_clear` may not sag onto the modules that they pass over.
        """
        if not self.gravity:
            return None, 0.0
        cells, index, standing = _numbered(pose, firm)
        places, by = np.array(cells, dtype=float), np.zeros((len(cells), 3))
        moving = np.zeros(len(cells), dtype=bool)
        for cell, way in pose.moves:
            by[index[cell]], moving[index[cell]] = way, True
        standing &= ~moving
        if not firm and (trouble := self._tipping(places, by, standing)):
            return self._noted(trouble), 0.0
        joints = list(pose.joints)
        links = _pairs(index, joints)
        drives = moving[links[:, 0]] != moving[links[:, 1]]
        worst = sag_mm = 0.0
        for share in (1, 0, 0.5) if pose.moves else (0,):
            if share == 0.5 and worst < _NEAR_LIMIT * self.limits.joint:
                break
            loads = self._solve(cells, places + share * by, links, standing, bool(firm))
            if trouble := self._overloaded(loads, joints, drives):
                return self._noted(trouble), 0.0
            if must_clear and (trouble := self._scraping(pose, index, loads)):
                return self._noted(trouble), 0.0
            worst = max(worst, loads.joint.max(initial=0))
            turn_mm = self._cell_mm * abs(loads.rotation_rad).max()
            sag_mm = max(sag_mm, abs(loads.displacement_mm).max() + turn_mm)
        return None, sag_mm

    def _noted(self, trouble: Trouble) -> Trouble:
        self._met[trouble.limit] += 1
        self._first.setdefault(trouble.limit, trouble)
        return trouble

    def _solve(
        self,
        cells: list[Cell],
        places: np.ndarray,
        links: np.ndarray,
        standing: np.ndarray,
        glued: bool,
        model: LoadModel | None = None,
        tug_n: np.ndarray | None = None,
    ) -> Loads:
        """With `tug_n`, the first link gives way and pulls its ends together."""
        forces_n = np.zeros((len(cells), 3))
        if tug_n is not None:
            forces_n[links[0]] = tug_n, -tug_n
        feet = np.flatnonzero(standing)
        own = [cells[foot] for foot in feet.tolist()]
        guess = np.ones((len(cells), 4), dtype=bool)
        guess[feet] = [self._feet.get(cell, _ALL_CORNERS) for cell in own]
        centres = places * self._cell_mm
        loads = (model or self._model).solve(
            centres,
            links,
            standing,
            contact=guess,
            glued=glued,
            forces_n=forces_n,
            sliding=int(tug_n is not None),
            whole=True,
        )
        if tug_n is not None:
            loads.joint[0] += abs(tug_n).sum() / self.spec["latch.hold_n"]
        self._feet = dict(zip(own, loads.contact[feet].tolist(), strict=True))
        return loads

    def _tipping(self, places: np.ndarray, by: np.ndarray, standing: np.ndarray) -> Trouble | None:
        feet, size = places[standing, :2], self.spec["body.size_mm"] / self._cell_mm
        centre, way = places[:, :2].sum(axis=0), by[:, :2].sum(axis=0)
        margin = min(tip_margin(feet, at / len(places), size) for at in (centre, centre + way))
        if margin > 1e-9:
            return None
        beyond_mm = abs(margin) * self._cell_mm
        reason = f"the robot tips, its centre of mass {beyond_mm:.0f} mm beyond its feet"
        return Trouble(2 - margin, reason, "tipping")

    def _gaping(self, new: list[Joint], index: Mapping[Cell, int], loads: Loads) -> Trouble | None:
        """Sag along a link leaves its plates too far apart, and too tilted, for the magnets."""
        gaps_mm, most_mm = loads.gap_mm(_pairs(index, new)), _GAP_SHARE * self.limits.sag_mm
        if (gap_mm := gaps_mm.max()) <= most_mm:
            return None
        reason = f"{_named(new[gaps_mm.argmax()])} sags {gap_mm:.1f} mm apart, too far to latch"
        return Trouble(gap_mm / most_mm, reason, "sag_mm")

    def _scraping(self, pose: Pose, index: Mapping[Cell, int], loads: Loads) -> Trouble | None:
        rise_mm, limit_mm = loads.displacement_mm[:, 2], _CLEARANCE * self.limits.sag_mm
        for (x, y, z), (dx, dy, dz) in pose.moves:
            for below in () if dz else ((x, y, z - 1), (x + dx, y + dy, z - 1)):
                drop_mm = rise_mm[index[below]] - rise_mm[index[x, y, z]] if below in index else 0
                if drop_mm > limit_mm:
                    reason = f"the module at {x, y, z} sags {drop_mm:.1f} mm, onto the one below"
                    return Trouble(drop_mm / limit_mm, reason, "sag_mm")
        return None

    def _overloaded(self, loads: Loads, joints: list[Joint], drives: np.ndarray) -> Trouble | None:
        most, most_n, _ = self.limits
        if (joint := loads.joint.max(initial=0)) > most:
            reason = f"{_named(joints[loads.joint.argmax()])} {overload(joint, most)}"
            return Trouble(joint / most, reason, "joint")
        forces_n = np.abs(loads.axial_n) * drives
        if (force_n := forces_n.max(initial=0)) > most_n:
            reason = f"{_named(joints[forces_n.argmax()])} {overdrive(force_n, most_n)}"
            return Trouble(force_n / most_n, reason, "drive_n")
        return None


def _numbered(pose: Pose, firm: Collection[Cell]) -> tuple[list[Cell], dict[Cell, int], np.ndarray]:
    """The modules in order, each one's number, and which of them stand."""
    cells = sorted(pose.cells)
    standing = np.array([cell[2] == 0 or cell in firm for cell in cells])
    return cells, {cell: number for number, cell in enumerate(cells)}, standing


def _pairs(index: Mapping[Cell, int], joints: Iterable[Joint]) -> np.ndarray:
    return np.array([index[cell] for pair in joints for cell in pair], np.intp).reshape(-1, 2)


def _named(pair: Joint) -> str:
    return f"the joint between the modules at {pair[0]} and {pair[1]}"
