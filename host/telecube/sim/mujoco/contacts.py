"""What touches what: plates, cores, the floor and the scene.

Boxes lie 4 mm apart all through a robot, and to test them all would take most of a step. So a
survey lets only those collide that are near something, and is made again when anything has moved.
"""

from collections.abc import Mapping

import mujoco
import numpy as np
from scipy.spatial import cKDTree

from telecube.sim._bodies import Floats, Ints, Record
from telecube.sim.mujoco.joints import Welds
from telecube.sim.mujoco.model import GEOMS, OUTWARD, PLANE, PLATE_M, SOLID, link_n_m, spring

_NEAR_M = 0.003
TRAVEL_M = 0.0007  # of a body, and of an arm, between surveys
_SUNK_M = 0.0025  # a latched plate is drawn back by this, since its weld does the pushing
_SINKING_M, _SINKING = 1e-6, 1.15  # slowly at first, or a tilted plate's edge lets go with a jolt
_SIDES = np.array([[1], [-1]])  # a contact's normal points from its first geom to its second
_KNOCK_N = 1.0
_FLAT = 0.95  # the cosine within which a contact is square on a plate


class Contacts:
    def __init__(
        self,
        model: mujoco.MjModel,
        data: mujoco.MjData,
        count: int,
        spec: Mapping[str, float],
        record: Record,
    ) -> None:
        self._model, self._data, self._count, self._record = model, data, count, record
        first = model.body_geomadr[1]
        self._own = own = slice(first, first + GEOMS * count)
        self._plates = model.geom_pos[own].reshape(count, GEOMS, 3)[:, :6]
        self._axes = data.xmat[1 : count + 1].reshape(-1, 3, 3)
        self._inward_m = (spec["body.size_mm"] / 1000 - PLATE_M) / 2
        self._corner_n_m = link_n_m(spec) / 4
        self._step_s = 0.0
        self._speeds_m_s = np.zeros(6 * count + 1)
        self._sunk_m = np.zeros(6 * count)
        self._sunk_at = -1  # the joints' count of changes when all plates were last in place
        self._collided: set[tuple[int, int]] = set()

        # For each geom: its module, and its arm. The last of each stands for none.
        self._module = np.full(model.ngeom, count)
        self._module[own] = np.repeat(np.arange(count), GEOMS)
        self._arm = np.full(model.ngeom, 6 * count)
        self._arm[own].reshape(count, GEOMS)[:, :6] = np.arange(6 * count).reshape(-1, 6)
        self._outward = np.vstack([np.tile(OUTWARD, (count, 1)), np.zeros(3)])

        solid = (self._module == count) & ((model.geom_contype | model.geom_conaffinity) != 0)
        planes = solid & (model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE)
        model.geom_conaffinity[planes] |= PLANE
        np.bitwise_or.at(model.body_conaffinity, model.geom_bodyid[planes], PLANE)
        self._things = np.flatnonzero(solid & ~planes)
        self.facing: Ints = np.zeros((0, 3), np.intp)  # lower body, upper body, axis

    def place(self, arms_m: Floats, step_s: float) -> None:
        """Puts the plates where the arms hold them."""
        out_m = (self._inward_m + arms_m - self._sunk_m).reshape(-1, 6, 1)
        np.multiply(out_m, OUTWARD, out=self._plates)
        if step_s != self._step_s:
            # Against the floor, which has no give, this makes one arm twice as stiff as two.
            self._step_s, model = step_s, self._model
            solref, solimp = spring(self._corner_n_m, 2 * model.body_invweight0[1, 0], step_s)
            model.geom_solref[self._own], model.geom_solimp[self._own, :2] = solref, solimp

    def sink(self, joints: Welds, at_once: bool) -> bool:
        """Draws the plates of firm joints back by one step. Returns whether any has further to
        go."""
        if joints.changes == self._sunk_at:
            return False
        firm = np.concatenate([joints.lower_arm[joints.firm], joints.upper_arm[joints.firm]])
        sunk_m = np.minimum(self._sunk_m[firm] * _SINKING + _SINKING_M + at_once, _SUNK_M)
        self._sunk_m[:] = 0
        self._sunk_m[firm] = sunk_m
        if (sunk_m == _SUNK_M).all():
            self._sunk_at = joints.changes
        return True

    def _boxes(self, geoms: slice | Ints) -> tuple[Floats, Floats]:
        """The middles and half sizes of upright boxes round the geoms."""
        axes, box = self._data.geom_xmat[geoms].reshape(-1, 3, 3), self._model.geom_aabb[geoms]
        middles = self._data.geom_xpos[geoms] + (axes @ box[:, :3, None])[:, :, 0]
        return middles, (np.abs(axes) @ box[:, 3:, None])[:, :, 0]

    def survey(self, arms_m: Floats, reach_m: float) -> None:
        """Turns collisions on for the boxes near something. `reach_m` widens what counts as
        near."""
        model, count, near_m = self._model, self._count, _NEAR_M + reach_m
        self.place(arms_m, self._step_s)
        mujoco.mj_kinematics(model, self._data)
        middles, halves = (each.reshape(count, GEOMS, 3) for each in self._boxes(self._own))
        low, high = (middles - halves).min(axis=1), (middles + halves).max(axis=1)
        centres, sizes = (low + high) / 2, (high - low) / 2

        tree = cKDTree(centres)
        one, other = tree.query_pairs(2 * sizes.max() + near_m, np.inf, output_type="ndarray").T
        close = (np.abs(centres[one] - centres[other]) < sizes[one] + sizes[other] + near_m).all(1)
        one, other = one[close], other[close]
        apart_m = np.abs(middles[one, :, None] - middles[other, None])
        close = (apart_m < halves[one, :, None] + halves[other, None] + near_m).all(axis=3)
        pair, mine, theirs = np.nonzero(close)
        one, other = one[pair], other[pair]
        awake = np.zeros((count, GEOMS), bool)
        awake[one, mine] = awake[other, theirs] = True
        facing = (mine ^ 1 == theirs) & (mine < 6)
        bodies = np.where(mine & 1, (other, one), (one, other))
        self.facing = np.vstack([bodies, mine // 2]).T[facing]

        if len(self._things):
            at, half = self._boxes(self._things)
            close = np.abs(centres[:, None] - at) < sizes[:, None] + half + near_m
            body, thing = np.nonzero(close.all(axis=2))
            apart_m = np.abs(middles[body] - at[thing, None])
            close = (apart_m < halves[body] + half[thing, None] + near_m).all(axis=2)
            np.logical_or.at(awake, body, close)
        for geoms, bodies, always in (
            (model.geom_contype, model.body_contype, PLANE),
            (model.geom_conaffinity, model.body_conaffinity, 0),
        ):
            geoms[self._own] = awake.ravel() * SOLID | always
            bodies[1 : count + 1] = awake.any(axis=1) * SOLID | always

    def correct(self, speeds_m_s: Floats) -> None:
        """Between the halves of a step, mends three things in what MuJoCo wants of each contact.

        It does not know that the plates move, at these speeds. And its friction lifts whatever
        slides, which would load a stiff robot heavily: De Saxcé's correction takes that out.
        Lastly it would hold things apart by the margin, which is there only to see them coming.
        """
        contact, wanted = self._data.contact, self._data.efc_aref
        addresses = contact.efc_address
        live = np.flatnonzero(addresses >= 0)
        geoms, frames = contact.geom[live], contact.frame[live].reshape(-1, 3, 3)
        rough = contact.dim[live] >= 3
        rows = addresses[live, None] + np.arange(3) * rough[:, None]
        bodies, arms = self._module[geoms], self._arm[geoms]
        outward = self._axes[bodies % self._count] @ self._outward[arms][..., None]
        facing = outward[..., 0] @ frames.transpose(0, 2, 1) * _SIDES  # in the contact's own axes
        self._speeds_m_s[:-1] = speeds_m_s
        closing_m_s = (facing[:, :, 0] * self._speeds_m_s[arms]).sum(axis=1)
        lift = contact.friction[live, 0] * rough * np.hypot(wanted[rows[:, 1]], wanted[rows[:, 2]])
        stiffness, _, impedance, _ = self._data.efc_KBIP[rows[:, 0]].T
        apart = stiffness * impedance * contact.includemargin[live]
        wanted[rows[:, 0]] += closing_m_s / self._step_s - lift - apart
        self._touches = rows, rough, bodies, arms, facing

    def feel(self) -> Floats:
        """After a step: notes collisions, and returns the push on each arm."""
        count, (rows, rough, bodies, arms, facing) = self._count, self._touches
        local_n = self._data.efc_force[rows]
        local_n[~rough, 1:] = 0
        push_n = (facing @ local_n[:, :, None])[:, :, 0]

        between = np.flatnonzero((bodies < count).all(axis=1) & (local_n[:, 0] > _KNOCK_N))
        if len(between) or self._collided:
            square = facing[between, :, 0] > _FLAT
            pairs = set(map(tuple, np.sort(bodies[between[~square.all(axis=1)]]).tolist()))
            for pair in sorted(pairs - self._collided):
                self._record.note("collided", *pair)
            self._collided = pairs
        return np.bincount(arms.ravel(), push_n.ravel(), 6 * count + 1)[:-1].astype(
            float, copy=False
        )
