"""A simulation in MuJoCo as it truly is: turned, sagging or fallen, and with its scene."""

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from telecube._client.module import Module, handle_of
from telecube._model.structure.beams import Floats
from telecube.view import _markup
from telecube.view._scene import Picture
from telecube.view.film import load_colours

if TYPE_CHECKING:
    from telecube.sim.mujoco.physics import Physics
    from telecube.sim.rig import Rig

_MOST_MISHAPS = 3
_IN_VIEW_MM = 600  # of the robot; a thing that is further off does not widen the view


class TruePicture:
    def __init__(self, rig: "Rig") -> None:
        self.rig = rig
        self._bodies = cast("Physics", rig.world.bodies)
        self.things = self._bodies.scenery.things() if self._bodies.scenery else []

    @classmethod
    def of(cls, cube: Module) -> "TruePicture | None":
        """The truth behind a MuJoCo simulation. None for a real robot and for the lattice model."""
        rig = getattr(handle_of(cube).link.port, "rig", None)
        return cls(rig) if rig and rig.world.bodies and rig.world.bodies.sags else None

    def picture(self) -> Picture:
        """Joints have the colours of their loads, and modules that had a mishap are purple."""
        bodies = self._bodies
        shares = bodies.joint_shares()
        latched = ~np.isnan(shares)
        plates = np.where(latched[:, None], load_colours(np.nan_to_num(shares)), _markup.PLATE)
        colours = np.tile(_markup.BODY, (len(bodies.centres_mm), 1))
        for _, first, second in self.rig.world.record.mishaps[:1]:
            colours[[first, second]] = _markup.PURPLE
        return Picture(
            bodies.centres_mm - (0, 0, bodies.floor_mm),
            bodies.arms_mm.reshape(-1, 6),
            colours,
            plates.reshape(-1, 6, 3).astype(np.uint8),
            latched.reshape(-1, 6),
            bodies.axes,
            bodies.scenery.poses() if bodies.scenery else None,
        )

    def worst_joint(self) -> float:
        return float(np.nan_to_num(self._bodies.joint_shares()).max())

    def behind(self, told: Picture, ids: list[int]) -> Picture:
        """The true picture, coloured by the status that the modules of these ids reported.

        Modules that no scan has found come last.
        """
        true = self.picture()
        index_of = {node.board.module_id: node.index for node in self.rig.world.nodes}
        rows = [index_of.pop(id_) for id_ in ids] + list(index_of.values())
        lost = len(index_of)
        assert true.axes is not None
        return replace(
            true,
            centres_mm=true.centres_mm[rows],
            arms_mm=true.arms_mm[rows],
            axes=true.axes[rows],
            body_colours=np.vstack([told.body_colours, np.tile(_markup.PURPLE, (lost, 1))]),
            plate_colours=np.vstack([told.plate_colours, np.tile(_markup.UNKNOWN, (lost, 6, 1))]),
            marked=np.vstack([told.marked, np.zeros((lost, 6), bool)]),
        )

    def problems(self) -> list[str]:
        world = self.rig.world
        mishaps = list(dict.fromkeys(world.record.mishaps))
        more = [f"And {len(mishaps) - _MOST_MISHAPS} more."] * (len(mishaps) > _MOST_MISHAPS)
        texts = (world.sentence(mishap) for mishap in mishaps[:_MOST_MISHAPS])
        return [f"{text[0].upper()}{text[1:]}." for text in texts] + more


def extent_mm(pictures: list[Picture]) -> tuple[Floats, Floats]:
    """The corners of a box round the modules, and round the things that start near them."""
    first = pictures[0]
    points = np.vstack([picture.centres_mm for picture in pictures])
    if first.things is not None:
        points = np.vstack([points, first.things[0]])
    low, high = first.centres_mm.min(axis=0), first.centres_mm.max(axis=0)
    points = points[((points > low - _IN_VIEW_MM) & (points < high + _IN_VIEW_MM)).all(axis=1)]
    return points.min(axis=0), points.max(axis=0)
