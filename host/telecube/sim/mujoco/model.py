"""Builds the MuJoCo model. Everything in this folder is in SI units unless a name says otherwise.

A module is one free body with seven boxes: six plates, which are put where the arms hold them, and
a core. Each face that looks up an axis has a weld, which is given a partner when it latches. The
modules come first among the bodies, and the floor is at z = 0.
"""

from collections.abc import Mapping

import mujoco
import numpy as np

from telecube.sim._bodies import FRICTION, Floats
from telecube_shared.faces import DIRECTIONS

OUTWARD = np.array(DIRECTIONS, dtype=float)
GRAVITY_M_S2 = 9.81
GEOMS = 7  # to a module
PLATE_M = 0.01  # thicker inward than a real plate, so that nothing falls through it
SCENE = "scene/"  # the prefix of every name from a scene
MODULE_GROUP = 5  # of geoms
SOLID, PLANE = 1, 2  # bits of contype and conaffinity

_CORE_INSET_M = 0.003
_SIDE_INSET_M = 0.002  # keeps side plates off the floor, as their chamfers do
_MARGIN_M = 1e-4  # else what lifts off by a hair would fall for a whole step, and then knock
_STIFFEST_N_M = 5e5  # the motors' loads are updated too seldom for a stiffer link
_DAMPING_S = 0.02  # of every spring, as a share of its stiffness


def link_n_m(spec: Mapping[str, float]) -> float:
    """A link's stiffness: that of two drives end to end. The tubes are far stiffer."""
    return min(1000 * spec["arm.stop_n_mm"] / 2, _STIFFEST_N_M)


def spring(stiffness: Floats | float, inverse_mass: float, step_s: float) -> tuple[Floats, Floats]:
    """The solref and solimp that make a constraint a damped spring, stepped by implicit Euler.

    A constraint's force is -D (a + b v + k x), where D = d / (1 - d) / inverse_mass. The spring's
    force a step from now is the same with D = K h (h + damping), b = 1 / h and k = K / D.
    """
    inertia_s2 = step_s * (step_s + _DAMPING_S)
    ratio = np.atleast_1d(stiffness) * inertia_s2 * inverse_mass
    d = np.clip(ratio / (1 + ratio), mujoco.mjMINIMP, mujoco.mjMAXIMP)
    return np.column_stack([-d / inertia_s2, -d / step_s]), np.column_stack([d, d])


def build(
    centres_m: Floats, spec: Mapping[str, float], scene: mujoco.MjSpec | None
) -> mujoco.MjModel:
    size, mass = spec["body.size_mm"] / 1000, spec["body.mass_kg"]
    world = mujoco.MjSpec()
    world.memory = 30_000_000 + 400_000 * len(centres_m)
    option, off = world.option, mujoco.mjtDisableBit
    option.cone, option.impratio = mujoco.mjtCone.mjCONE_ELLIPTIC, 10
    option.jacobian = mujoco.mjtJacobian.mjJAC_SPARSE
    # The midphase would look for the plates where they were compiled.
    option.disableflags = off.mjDSBL_MIDPHASE | off.mjDSBL_AUTORESET | off.mjDSBL_ISLAND
    box = {
        "type": mujoco.mjtGeom.mjGEOM_BOX,
        "friction": [FRICTION, 0, 0],
        "priority": 1,
        "margin": _MARGIN_M,
        "group": MODULE_GROUP,
    }
    for index, centre in enumerate(centres_m):
        body = world.worldbody.add_body(name=str(index), pos=centre, explicitinertial=True)
        body.mass, body.inertia, body.ipos = mass, [mass * size**2 / 6] * 3, [0, 0, 0]
        body.add_freejoint()
        for way in OUTWARD:
            half = np.where(way, PLATE_M / 2, size / 2 - _SIDE_INSET_M * (way[2] == 0))
            body.add_geom(size=half, pos=way * size / 2, **box)
        body.add_geom(size=[size / 2 - _CORE_INSET_M] * 3, **box)
        for _ in range(3):
            world.add_equality(
                type=mujoco.mjtEq.mjEQ_WELD,
                objtype=mujoco.mjtObj.mjOBJ_BODY,
                name1=str(index),
                active=False,
            )
    floor = world.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1])
    floor.friction[0], floor.group = FRICTION, MODULE_GROUP
    if scene:
        world.attach(scene, prefix=SCENE, frame=world.worldbody.add_frame())
    return world.compile()
