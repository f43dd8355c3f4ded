"""The things of a scene, as meshes."""

from typing import TYPE_CHECKING, Any

import numpy as np
import trimesh

if TYPE_CHECKING:
    from telecube.sim.mujoco.scenery import Thing

_PLANE_M = 0.5  # half of what is drawn of one that has no end


def mesh_of(thing: "Thing") -> tuple[Any, Any]:
    """Its vertices, in metres, and its faces."""
    if thing.mesh:
        return thing.mesh
    x, y, z = thing.size_m
    if thing.kind in ("sphere", "ellipsoid"):
        ball = trimesh.creation.icosphere(2)
        return ball.vertices * (x if thing.kind == "sphere" else (x, y, z)), ball.faces
    if thing.kind == "capsule":
        solid = trimesh.creation.capsule(2 * y, x, [12, 12])
    elif thing.kind == "cylinder":
        solid = trimesh.creation.cylinder(x, 2 * y, sections=24)
    elif thing.kind == "plane":
        solid = trimesh.creation.box(2 * np.array([x or _PLANE_M, y or _PLANE_M, 1e-4]))
    else:
        solid = trimesh.creation.box(2 * np.array([x, y, z]))
    return solid.vertices, solid.faces
