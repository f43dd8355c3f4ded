"""How the bodies follow the arms, and what the arms feel. docs/physics.md states the model.

Bodies never turn, so each axis is a problem of its own. Arrays named for a "pair" run over faces
that look at each other: `lower` is the body that looks up the axis, and `upper` the other.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from telecube._model.lattice import DOWN
from telecube._model.structure.loads import FLOOR_N_M, G_M_S2, solve_loads
from telecube.sim._bodies import FRICTION, SLIDER_PLAY, Bools, Floats, Ints, Record
from telecube.sim._springs import Chain

JOINT_N_MM = 40.0  # two arms and their plates, end to end
_FLOOR_GIVE_MM = 0.5  # a foot this near the floor stands on it
_CABLE_DRAG = 1.02  # the cabled module grips a little more, so of two modules the other slides
_NEAR_MM = 10.0  # faces count as a pair once their arms could bring them this near
_EDGE_MM = 2.0  # plates that overlap by less slide past each other
_SURVEY_MM = 2.0  # after so much travel, pairs and gravity's loads are worked out again
_FALL_MM = 5.0  # in one update
_SEATING_S = 0.1  # the chamfers take this long to draw a new joint into line, and load it
_PROP_N = 0.5  # plates that bear this much weight as they unlatch still prop each other up
_PROP_MM = (0.2, 0.6)  # that support fades out as their gap grows through this range
_TOUCH_MM = 0.01
_CORNERS = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)]) / 2


def _parts(count: int, lower: Ints, upper: Ints) -> tuple[int, Ints]:
    graph = coo_array((np.ones(len(lower)), (lower, upper)), shape=(count, count))
    return connected_components(graph, directed=False)


class Mechanics:
    scenery = None
    sags = False

    def __init__(
        self, centres_mm: ArrayLike, arms_mm: ArrayLike, spec: dict[str, float], record: Record
    ) -> None:
        self.centres_mm = np.array(centres_mm, dtype=float)
        self.forces_n = np.zeros(6 * len(self.centres_mm))  # against each arm's extension
        self.joints: dict[int, int] = {}  # an arm, as 6 * body + face, to the one latched to it
        self.updates = 0
        self.axes = np.tile(np.eye(3), (len(self.centres_mm), 1, 1))

        self._record = record
        self._amiss: dict[str, list[tuple[int, int]]] = {}  # by kind, the mishaps that still last
        self._read: tuple[bytes, ...] = ()
        self._spec = spec
        self._size_mm = spec["body.size_mm"]
        self._count = len(self.centres_mm)
        self.arms_mm = np.array(arms_mm, dtype=float).ravel()
        self._floor_mm = self._soles_mm().min()
        self._keys = np.zeros(0, np.intp)
        self._slack_mm = np.zeros(0)  # the gap that a joint has still to close
        self._latched = self._clashing = self._propping = np.zeros(0, bool)
        self._outside_n = np.zeros((self._count, 6))  # against each arm's extension
        self._sliding = np.zeros(6 * self._count, bool)
        self._falling = False
        self._weigh_at_s = math.inf
        self._contact: Bools | None = None
        self._find_pairs()
        self._join(np.flatnonzero(self._gaps_mm() < _TOUCH_MM))
        self._regroup()
        self._weigh()
        self._report()

    @property
    def at_rest(self) -> bool:
        """Whether an update would change nothing while arms and magnets stay as they are."""
        return not self._falling and self._weigh_at_s == math.inf

    def update(
        self, arms_mm: Floats, magnets_on: Floats, sliders: Floats, loads_n: Floats, now_s: float
    ) -> None:
        sliding = np.ravel(sliders) > SLIDER_PLAY
        read = arms_mm.tobytes(), magnets_on.tobytes(), sliding.tobytes(), loads_n.tobytes()
        if read == self._read and self.at_rest:
            return
        if (loads_n != self._outside_n).any():
            self._outside_n, self._weigh_at_s = loads_n.copy(), now_s
        self._read, self._sliding = read, sliding
        self.updates += 1
        arms = np.array(arms_mm, dtype=float).ravel()
        moved, self.arms_mm = arms != self.arms_mm, arms
        gaps_mm = self._gaps_mm()
        met, parted = self._switch(np.ravel(magnets_on) != 0, gaps_mm)
        if met:
            self._weigh_at_s = min(self._weigh_at_s, now_s + _SEATING_S)
        if self._propping.any() and (gaps_mm[self._propping] > _PROP_MM[1]).any():
            self._propping &= gaps_mm < _PROP_MM[0]
            self._weigh_at_s = now_s
        if parted:
            self._weigh_at_s = now_s
        if rejoined := met or parted:
            self._regroup()
        np.minimum(self._slack_mm, np.maximum(gaps_mm, 0), out=self._slack_mm)
        bearing = self._latched | (gaps_mm < _TOUCH_MM) | (self._push_n != 0)
        stirred = bearing & (moved[self._lower_arm] | moved[self._upper_arm])
        axes = {0, 1, 2} if rejoined else set(self._axis[stirred].tolist())
        for axis in axes:
            self._settle(axis, gaps_mm)
        shifted = (2 in axes or self._falling or moved[DOWN::6].any()) and self._drop()
        travelled = np.abs(self.centres_mm - self._surveyed_mm).max() > _SURVEY_MM
        if shifted or travelled or now_s >= self._weigh_at_s:
            self._find_pairs()
            self._weigh()
        self._report()

    def _soles_mm(self) -> Floats:
        return self.centres_mm[:, 2] - self._size_mm / 2 - self.arms_mm[DOWN::6]

    def _gaps_mm(self) -> Floats:
        places, arms = self.centres_mm.ravel(), self.arms_mm
        apart = places[self._upper_place] - places[self._lower_place]
        return apart - arms[self._lower_arm] - arms[self._upper_arm] - self._size_mm

    def _sideways_mm(self, pairs: Ints) -> Floats:
        offset = self.centres_mm[self._upper[pairs]] - self.centres_mm[self._lower[pairs]]
        offset[np.arange(len(pairs)), self._axis[pairs]] = 0
        return np.sqrt((offset * offset).sum(axis=1))

    def _bodies(self, pairs: Ints | Bools) -> list[tuple[int, int]]:
        return list(zip(self._lower[pairs].tolist(), self._upper[pairs].tolist(), strict=True))

    def _both_ways(self, pairs: Ints | Bools) -> dict[int, int]:
        lower, upper = self._lower_arm[pairs].tolist(), self._upper_arm[pairs].tolist()
        return dict(zip(lower + upper, upper + lower, strict=True))

    def _find_pairs(self) -> None:
        """Lists the faces whose plates overlap and can come near. Known pairs keep their state."""
        centres, spec = self.centres_mm, self._spec
        reach_mm = self._size_mm + 2 * spec["arm.stroke_mm"] + _NEAR_MM
        near = cKDTree(centres).query_pairs(reach_mm, p=np.inf, output_type="ndarray")
        span = centres[near[:, 1]] - centres[near[:, 0]]
        facing = (np.abs(span) < self._size_mm - _EDGE_MM).sum(axis=1) >= 2
        near, span = near[facing], span[facing]
        axis = np.abs(span).argmax(axis=1)
        lower, upper = np.where(span[np.arange(len(span)), axis] > 0, near.T, near.T[::-1])
        keys = (lower * self._count + upper) * 3 + axis
        _, new, old = np.intersect1d(keys, self._keys, assume_unique=True, return_indices=True)
        self._keys, self._lower, self._upper, self._axis = keys, lower, upper, axis
        self._lower_place, self._upper_place = 3 * lower + axis, 3 * upper + axis
        self._lower_arm, self._upper_arm = 6 * lower + 2 * axis, 6 * upper + 2 * axis + 1

        # Plates that are already past each other when they come to overlap have met edge on.
        clashing = self._gaps_mm() < -spec["latch.gap_mm"]
        clashing[new] &= self._clashing[old]
        latched, slack_mm = np.zeros(len(keys), bool), np.zeros(len(keys))
        latched[new], slack_mm[new] = self._latched[old], self._slack_mm[old]
        propping = np.zeros(len(keys), bool)
        propping[new] = self._propping[old]
        self._latched, self._slack_mm, self._clashing = latched, slack_mm, clashing
        self._propping = propping
        self._note("collided", self._bodies(clashing))
        self._surveyed_mm = centres.copy()
        self._chains: dict[int, tuple[bytes, Chain]] = {}

    def _join(self, pairs: Ints) -> None:
        self._latched[pairs] = True
        self._slack_mm[pairs] = np.maximum(self._gaps_mm()[pairs], 0)

    def _switch(self, on: Bools, gaps_mm: Floats) -> tuple[bool, bool]:
        """Latches and parts joints, and returns whether any latched and whether any parted. A joint
        needs both magnets on to latch, and only one to hold."""
        parting = self._latched & ~(on[self._lower_arm] | on[self._upper_arm])
        near = on[self._lower_arm] & on[self._upper_arm] & (gaps_mm <= self._spec["latch.gap_mm"])
        meeting = np.flatnonzero(near & ~(self._latched | self._clashing))
        if len(meeting):
            off_mm = self._sideways_mm(meeting) + self._loads.misalignment_mm(self._bodies(meeting))
            in_line = off_mm <= self._spec["latch.misalignment_mm"]
            meeting = meeting[in_line]
            worst_mm = off_mm[in_line].max(initial=self._record.worst_misalignment_mm)
            self._record.worst_misalignment_mm = float(worst_mm)
            self._join(meeting)
        self._latched &= ~parting
        self._propping = (
            self._propping | parting & (self._weight_push_n > _PROP_N)
        ) & ~self._latched
        self._slack_mm[parting] = 0
        return len(meeting) > 0, bool(parting.any())

    def _regroup(self) -> None:
        """Groups the bodies that move as one along each axis: those joined at right angles to it.
        The chamfers line each group up."""
        latched, lower, upper = self._latched, self._lower, self._upper
        self._pieces, self._piece = _parts(self._count, lower[latched], upper[latched])
        self._slabs = []
        for axis in range(3):
            across = latched & (self._axis != axis)
            count, slab = _parts(self._count, lower[across], upper[across])
            mean_mm = np.bincount(slab, self.centres_mm[:, axis]) / np.bincount(slab)
            self.centres_mm[:, axis] = mean_mm[slab]
            self._slabs.append((count, slab))
        self._chains = {}
        self.joints = self._both_ways(latched)

    def _springy(self) -> Bools:
        """The pairs that can press on each other, less loose stacked pieces, which `_drop`
        handles."""
        if self._pieces == 1:
            return ~self._clashing
        stacked = (self._axis == 2) & (self._piece[self._lower] != self._piece[self._upper])
        return ~self._clashing & ~stacked

    def _settle(self, axis: int, gaps_mm: Floats) -> None:
        count, slab = self._slabs[axis]
        grip_mm = np.bincount(slab, self._grip_mm * (axis < 2)).astype(float)
        springs = (self._axis == axis) & (self._latched | (gaps_mm < 0) & self._springy())
        while True:
            lower, upper = slab[self._lower[springs]], slab[self._upper[springs]]
            if self._chains.get(axis, (b"",))[0] != springs.tobytes() or not len(springs):
                self._chains[axis] = springs.tobytes(), Chain(count, lower, upper)
            stretch_mm = (gaps_mm - self._slack_mm)[springs]
            shift_mm = self._chains[axis][1].settle(stretch_mm, grip_mm)
            pulling = (stretch_mm + shift_mm[upper] - shift_mm[lower] > 1e-6) & ~self._latched[
                springs
            ]
            if not pulling.any():
                break
            springs[springs] = ~pulling
        self.centres_mm[:, axis] += shift_mm[slab]

    def _drop(self) -> bool:
        """Sets each piece on the floor or on another. Returns whether what bears it changed."""
        fall_mm = np.full(self._pieces, _FALL_MM)
        np.minimum.at(fall_mm, self._piece, self._soles_mm() - self._floor_mm)
        if self._pieces > 1:
            stacked = ~self._springy() & ~self._clashing
            below, above = self._piece[self._lower[stacked]], self._piece[self._upper[stacked]]
            gaps_mm = self._gaps_mm()[stacked]
            for _ in range(self._pieces):
                np.minimum.at(fall_mm, above, gaps_mm + fall_mm[below])
        self.centres_mm[:, 2] -= fall_mm[self._piece]
        self._falling = fall_mm.max() >= _FALL_MM
        standing, resting = self._supports()
        return bool((standing != self._standing).any() or (resting != self._resting).any())

    def _supports(self) -> tuple[Bools, Bools]:
        """The bodies on the floor, and the pairs by which one piece rests on another."""
        resting = ~self._springy() & ~self._clashing
        if self._pieces > 1:
            resting &= self._gaps_mm() < _TOUCH_MM
        return self._soles_mm() - self._floor_mm < _FLOOR_GIVE_MM, resting

    def _weigh(self) -> None:
        self._weigh_at_s = math.inf
        self._standing, self._resting = self._supports()
        beams = self._latched | self._resting | self._propping & self._springy()
        links = np.column_stack([self._lower[beams], self._upper[beams]])
        outside_n = self._outside_n[:, 1::2] - self._outside_n[:, ::2]
        self._loads = loads = solve_loads(
            self.centres_mm,
            links,
            self._standing,
            1.0,
            self._spec,
            contact=self._contact,
            forces_n=outside_n,
        )
        self._contact = loads.contact | ~self._standing[:, None]
        self._weight_push_n, self._bending = np.zeros((2, len(beams)))
        self._weight_push_n[beams] = -loads.axial_n
        self._bending[beams] = loads.bending_nm / self._spec["latch.hold_nm"]

        tilt_mm = loads.rotation_rad[:, 1::-1] * (-1, 1) @ _CORNERS.T * self._size_mm
        sunk_mm = -(loads.displacement_mm[:, 2:] + tilt_mm) * loads.contact
        weight_n = self._count * self._spec["body.mass_kg"] * G_M_S2 + np.abs(outside_n[:, 2]).sum()
        self._foot_n = np.clip(sunk_mm.sum(axis=1) * FLOOR_N_M / 1000, 0, weight_n)
        self._grip_mm = self._foot_n * FRICTION / JOINT_N_MM
        self._grip_mm[0] *= _CABLE_DRAG
        if not -math.inf < loads.tip_margin_mm <= 0:
            self._note("tipped", [])
        elif not self._amiss.get("tipped"):
            foot = np.where(self._standing, sunk_mm.sum(axis=1), -np.inf).argmax()
            feet_mm = self.centres_mm[self._standing, :2].mean(axis=0)
            way = self.centres_mm[:, :2].mean(axis=0) - feet_mm
            self._note("tipped", [(int(foot), int((self.centres_mm[:, :2] @ way).argmax()))])

    def _report(self) -> None:
        gaps_mm, latched, arms = self._gaps_mm(), self._latched, len(self.forces_n)
        pressing = latched | (gaps_mm < 0) & self._springy()
        self._push_n = (self._slack_mm - gaps_mm) * JOINT_N_MM * pressing + self._weight_push_n
        self.forces_n = np.bincount(self._lower_arm, self._push_n, arms).astype(float)
        self.forces_n += np.bincount(self._upper_arm, self._push_n, arms)
        self.forces_n[DOWN::6] += self._foot_n

        # A joint that is being released gives way, and breaks nothing.
        whole = latched & ~(self._sliding[self._lower_arm] & self._sliding[self._upper_arm])
        joint = (self._bending - np.minimum(self._push_n, 0) / self._spec["latch.hold_n"]) * whole
        worst = float(joint.max(initial=0))
        self._note("overloaded", self._bodies(joint > 1) if worst > 1 else [])
        self._record.worst_joint = max(self._record.worst_joint, worst)

    def _note(self, kind: str, pairs: list[tuple[int, int]]) -> None:
        for pair in pairs:
            if pair not in self._amiss.get(kind, ()):
                self._record.note(kind, *pair)
        self._amiss[kind] = pairs
