"""Joints: how they are made, what they carry, and how they fade and break.

A joint is a weld between the middles of two plates, as springy as the link. Its slot is
3 * body + axis, for the `lower` body, the one that looks up the axis.
"""

import math
from collections.abc import Mapping

import mujoco
import numpy as np

from telecube.sim._bodies import SLIDER_PLAY, Bools, Floats, Ints, Record
from telecube.sim.mujoco.model import link_n_m, spring

_MOST_TILT_RAD = 0.1  # between plates that latch
_LOOSE = 1e-3  # the share of its stiffness that a new joint starts with
_SEATING_S = 1.0  # chamfers and magnets take this long to draw with their whole hold
_DRAWING_M_S = 0.001  # the magnets close the last of the gap at this speed
_DRAWING_JOINT = 0.2  # but only while the joint bears less than this share of its hold
_REGAIN = 1.2  # the factor by which a loose or faded joint may stiffen in one step
_WEAKEST = 1e-5
_SHORTEST_TUBE_M = 0.001
_REBOUND_S = 0.5  # a broken joint stays open for at least this long
_EYE = np.eye(3)


class Welds:
    def __init__(
        self,
        model: mujoco.MjModel,
        data: mujoco.MjData,
        count: int,
        spec: Mapping[str, float],
        record: Record,
    ) -> None:
        self._model, self._data, self._spec, self._record = model, data, spec, record
        self._places = data.xpos[1 : count + 1]
        self._axes = data.xmat[1 : count + 1].reshape(-1, 3, 3)
        self._welds = model.eq_data[: 3 * count, :11]
        self._half_m = spec["body.size_mm"] / 2000
        outer_m = spec["tube.outer_diameter_mm"] / 1000
        inner_m = max(0.0, outer_m - spec["tube.wall_mm"] / 500)
        self._tube_n_m2 = spec["tube.modulus_gpa"] * 1e9 * math.pi * (outer_m**4 - inner_m**4) / 64
        self._link_n_m = link_n_m(spec)
        per_kg, per_kg_m2 = 2 * model.body_invweight0[1]
        self._per_kg, self._lever2 = per_kg, 4 * per_kg_m2 / per_kg / self._link_n_m

        self._partner = np.full(3 * count, -1)
        self._strength = np.ones(3 * count)  # the share of its stiffness that a joint has
        self._slack_m = np.zeros(3 * count)  # the gap that it has still to close
        self._latched_s = np.zeros(3 * count)
        self._broken_s: dict[tuple[int, int], float] = {}
        self._step_s = 0.0
        self.by_arm: dict[int, int] = {}
        self.changes = 0  # goes up when a joint is made or parted, or starts or stops fading
        self.settling = False
        self.shares = np.full(6 * count, np.nan)  # of its hold, for each arm that is latched
        self._list()

    def _list(self) -> None:
        self._slots = slots = np.flatnonzero(self._partner >= 0)
        self.lower, self._axis, self.upper = slots // 3, slots % 3, self._partner[slots]
        self.lower_arm = 6 * self.lower + 2 * self._axis
        self.upper_arm = 6 * self.upper + 2 * self._axis + 1
        self._along = _EYE[self._axis]
        self.firm = self._strength[slots] == 1  # neither seating nor fading
        lower, upper = self.lower_arm.tolist(), self.upper_arm.tolist()
        self.by_arm = dict(zip(lower + upper, upper + lower, strict=True))
        self._data.eq_active[: len(self._partner)] = self._partner >= 0
        self._tuned = False
        self.changes += 1

    def _offsets_m(self, lower: Ints, upper: Ints, axis: Ints, arms_m: Floats) -> Floats:
        """Where each lower plate is from the upper one, in the upper body's own axes."""
        out_m = self._half_m + arms_m[6 * lower + 2 * axis]
        plate = self._places[lower] + self._axes[lower, :, axis] * out_m[:, None]
        seen = np.einsum("nij,ni->nj", self._axes[upper], plate - self._places[upper])
        return seen + _EYE[axis] * (self._half_m + arms_m[6 * upper + 2 * axis + 1])[:, None]

    def latch(self, near: Ints, arms_m: Floats, on: Bools, now_s: float) -> None:
        """Latches facing plates whose magnets are both on. `near` has rows of lower body, upper
        body and axis."""
        lower, upper, axis = near.T
        free = on.copy()
        free[self.lower_arm] = free[self.upper_arm] = False
        ready = free[6 * lower + 2 * axis] & free[6 * upper + 2 * axis + 1]
        if not ready.any():
            return
        lower, upper, axis = near[ready].T
        offset_m, along = self._offsets_m(lower, upper, axis, arms_m), _EYE[axis]
        gap_m, aside_m = -(offset_m * along).sum(axis=1), offset_m * (1 - along)
        turn = self._axes[lower].transpose(0, 2, 1) @ self._axes[upper]
        off_mm = 1000 * np.linalg.norm(aside_m, axis=1)
        meeting = (
            (np.trace(turn, axis1=1, axis2=2) > 1 + 2 * math.cos(_MOST_TILT_RAD))
            & (gap_m <= self._spec["latch.gap_mm"] / 1000)
            & (off_mm <= self._spec["latch.misalignment_mm"])
        )
        made = False
        for i in np.flatnonzero(meeting):
            slot = 3 * lower[i] + axis[i]
            broken_s = self._broken_s.get((slot, upper[i]))
            if broken_s is not None and (now_s < broken_s + _REBOUND_S or gap_m[i] > 0):
                continue  # what tore it open still holds it open
            self._broken_s.pop((slot, upper[i]), None)
            self._partner[slot], self._model.eq_obj2id[slot] = upper[i], upper[i] + 1
            self._strength[slot], self._slack_m[slot] = _LOOSE if now_s else 1, max(0, gap_m[i])
            self._latched_s[slot] = now_s
            record = self._record
            record.worst_misalignment_mm = max(record.worst_misalignment_mm, float(off_mm[i]))
            self.settling = made = True
        if made:
            self._list()

    def place(self, arms_m: Floats, step_s: float) -> None:
        """Puts the welds where the arms hold the plates."""
        slots, along = self._slots, self._along
        lower_m, upper_m = arms_m[self.lower_arm], arms_m[self.upper_arm]
        welds = np.zeros((len(slots), 11))
        welds[:, :3] = along * (-self._half_m - upper_m)[:, None]
        welds[:, 3:6] = along * (self._half_m + lower_m)[:, None]
        welds[:, 6] = 1
        tube_m = np.maximum(lower_m + upper_m, _SHORTEST_TUBE_M)
        welds[:, 10] = np.sqrt(self._lever2 * self._tube_n_m2 / tube_m)
        if self._slack_m.any():
            gap_m = -(self._offsets_m(self.lower, self.upper, self._axis, arms_m) * along).sum(1)
            self._slack_m[slots] = slack_m = np.clip(gap_m, 0, self._slack_m[slots])
            welds[:, 3:6] += along * slack_m[:, None]
        self._welds[slots], self._lever_m = welds, welds[:, 10] / 2
        if not self._tuned or step_s != self._step_s:
            self._tuned, self._step_s = True, step_s
            solref, solimp = spring(self._link_n_m * self._strength[slots], self._per_kg, step_s)
            self._model.eq_solref[slots], self._model.eq_solimp[slots, :2] = solref, solimp

    def bear(self, arms_m: Floats, on: Bools, sliders: Floats, now_s: float) -> Floats:
        """After a step: lets joints seat, fade, part and break. Returns the push on each arm."""
        slots, along, spec = self._slots, self._along, self._spec
        rows = self._data.efc_force[: 6 * len(slots)].reshape(-1, 6)
        tension_n = (rows[:, :3] * self._axes[self.lower, :, self._axis]).sum(axis=1)
        moment_nm = rows[:, 3:] * self._lever_m[:, None]
        bending_nm = np.sqrt((moment_nm * moment_nm * (1 - along)).sum(axis=1))
        pull = np.maximum(tension_n, 0) / spec["latch.hold_n"]
        share = pull + bending_nm / spec["latch.hold_nm"]
        push_n = np.zeros(len(arms_m))
        self.shares = np.full(len(arms_m), np.nan)
        self.shares[self.lower_arm] = self.shares[self.upper_arm] = share
        push_n[self.lower_arm] = push_n[self.upper_arm] = -tension_n

        self.settling = False
        if self._slack_m.any():
            drawing = (self._slack_m[slots] > 0) & (pull < _DRAWING_JOINT)
            closed_m = drawing * self._step_s * _DRAWING_M_S
            self._slack_m[slots] = np.maximum(self._slack_m[slots] - closed_m, 0)
            self.settling = bool(drawing.any())
        hold = 1 - np.minimum(sliders[self.lower_arm], sliders[self.upper_arm])
        whole = hold > 1 - SLIDER_PLAY
        worst = float((share * whole).max(initial=0))
        self._record.worst_joint = max(self._record.worst_joint, worst)
        parting = whole & (share > 1)
        for i in np.flatnonzero(parting) if worst > 1 else ():
            self._record.note("overloaded", self.lower[i], self.upper[i])
        firm = whole & (self._strength[slots] == 1)
        if (firm != self.firm).any():
            self.firm = firm
            self.changes += 1
        if not firm.all():
            shear_n = np.sqrt(np.maximum((rows[:, :3] ** 2).sum(axis=1) - tension_n**2, 0))
            twist_nm = np.abs(moment_nm * along).sum(axis=1)
            carried = share + shear_n / spec["latch.hold_n"] + twist_nm / spec["latch.hold_nm"]
            seated = _DRAWING_JOINT + (now_s - self._latched_s[slots]) / _SEATING_S
            self._give(carried, np.where(whole, seated, hold))
            parting |= ~whole & self._opened(arms_m) | ~(on[self.lower_arm] | on[self.upper_arm])
        if parting.any():
            for i in np.flatnonzero(parting & on[self.lower_arm] & on[self.upper_arm]):
                self._broken_s[slots[i], self.upper[i]] = now_s
            self._partner[slots[parting]], self._slack_m[slots[parting]] = -1, 0
            self._list()
            self.settling = True
        return push_n

    def _give(self, carried: Floats, most: Floats) -> None:
        """Softens each seating or fading joint until its load is at most `most` of its hold."""
        before = self._strength[self._slots]
        after = before * np.minimum(most / np.maximum(carried, 1e-9), _REGAIN)
        self._strength[self._slots] = after = np.where(self.firm, 1, np.clip(after, _WEAKEST, 1))
        if (after != before).any():
            self._tuned, self.settling = False, True

    def _opened(self, arms_m: Floats) -> Bools:
        """The joints whose plates are beyond each other's reach."""
        slots, spec = self._slots, self._spec
        offset_mm = 1000 * self._offsets_m(self.lower, self.upper, self._axis, arms_m)
        gap_mm = -(offset_mm * self._along).sum(axis=1) - 1000 * self._slack_m[slots]
        aside_mm = np.linalg.norm(offset_mm * (1 - self._along), axis=1)
        return (gap_mm > spec["latch.gap_mm"]) | (aside_mm > spec["latch.misalignment_mm"])
