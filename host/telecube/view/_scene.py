"""Draws modules: one batch for each kind of part, however many there are."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import viser
from numpy.typing import NDArray
from viser.transforms import SO3

from telecube._model.structure.beams import Floats
from telecube._model.structure.loads import cell_mm
from telecube.view import _markup
from telecube_shared.faces import DIRECTIONS

if TYPE_CHECKING:
    from telecube.sim.mujoco.scenery import Thing

WAYS = np.array(DIRECTIONS, dtype=float)
_HALF = 0.5**0.5
# For each face, the quaternion that turns +z to it.
_TURNS = np.array(
    [
        (_HALF, 0, _HALF, 0),
        (_HALF, 0, -_HALF, 0),
        (_HALF, -_HALF, 0, 0),
        (_HALF, _HALF, 0, 0),
        (1, 0, 0, 0),
        (0, 1, 0, 0),
    ]
)
_FIELD_RAD = 0.6
_EYE = np.array([0.7, -0.61, 0.37])
_SHRUNK = 0.36
_WIDENED = 1.25
_HIDDEN = 1e-4


@dataclass(frozen=True)
class Picture:
    """Arrays run over the modules, then over the faces. The floor is at z = 0."""

    centres_mm: Floats
    arms_mm: Floats
    body_colours: NDArray[Any]
    plate_colours: NDArray[Any]
    marked: NDArray[np.bool_]  # plates that are drawn wide, and show between the bodies
    axes: Floats | None = None  # each body's own, as columns, if it can turn
    things: tuple[Floats, Floats] | None = None  # places in mm and axes of a scene's things


class Scene:
    """Its unit of length is a module's edge."""

    def __init__(
        self, server: viser.ViserServer, spec: Mapping[str, float], things: Sequence["Thing"] = ()
    ) -> None:
        self._server = server
        self._size_mm = spec["body.size_mm"]
        self._cell = cell_mm(spec) / self._size_mm
        radius = spec["tube.outer_diameter_mm"] / self._size_mm / 2
        length = min(0.9, spec["arm.stroke_mm"] / self._size_mm + 0.15)
        # Plates are drawn narrower than they are, so that the bodies and joints show.
        self._meshes = {
            "bodies": _prism(4, [(0.42, -0.42), (0.42, 0.42)]),
            "plates": _prism(4, [(0.375, -0.07), (0.375, 0)]),
            "tubes": _prism(8, [(radius, -length), (radius, -0.03)]),
            "shadows": _prism(4, [(self._cell / 2, 0), (self._cell / 2, 0.002)]),
        }
        self._batches: dict[str, viser.BatchedMeshHandle] = {}
        self._things = [self._add_thing(index, thing) for index, thing in enumerate(things)]
        self._count = 0
        self.see_through = False
        self.on_click: Callable[[int], None] | None = None  # gets the module's index
        # Plain lights keep colours close to the legend's, and the page quick with no GPU.
        server.scene.configure_environment_map(None)
        server.scene.configure_default_lights(False, cast_shadow=False)
        server.scene.add_light_ambient("/light", intensity=1.5)
        server.scene.add_light_directional("/sun", intensity=1.7, position=(3, -5, 8))
        server.scene.add_light_directional("/fill", intensity=1.1, position=(-1, 6, 2))

    def frame(self, low_mm: Floats, high_mm: Floats) -> Floats:
        """Lays the floor and aims the camera at centres within a box. Returns a point near the
        top of the view."""
        low, high = low_mm / self._size_mm, high_mm / self._size_mm
        middle, radius = (low + high) / 2, float(np.linalg.norm(high - low)) / 2 + 1.2
        distance = (0.85 * radius + 0.5) / np.tan(_FIELD_RAD / 2)
        camera = self._server.initial_camera
        camera.fov, camera.near, camera.far = _FIELD_RAD, 0.1, 200 + 20 * distance
        aim = middle - (0, 0, radius / 10)  # the nearest corner is also the lowest
        camera.look_at, camera.position = aim, aim + _EYE * distance
        x, y = (np.round(middle[:2] / self._cell) + 0.5) * self._cell
        side = 2 * self._cell * np.ceil(3 * radius)
        self._server.scene.add_grid(
            "/floor",
            side,
            side,
            cell_size=self._cell,
            cell_color=(215, 220, 228),
            section_thickness=0,
            shadow_opacity=0,
            fade_distance=2.5 * distance,
            position=(x, y, -0.002),
        )
        places = {"east": (high[0] + 1, middle[1], 0), "south": (middle[0], low[1] - 1, 0)}
        for name, place in places.items():
            self._server.scene.add_label(f"/{name}", name, position=place, anchor="center-center")
        up = np.cross(_EYE, np.cross((0, 0, 1), _EYE))
        reach = np.linalg.norm(_EYE) * distance * np.tan(_FIELD_RAD / 2)
        return aim + up / np.linalg.norm(up) * 0.88 * reach

    def show(self, picture: Picture) -> None:
        centres = picture.centres_mm / self._size_mm
        reach = 0.5 + picture.arms_mm / self._size_mm
        ways = WAYS if picture.axes is None else WAYS @ picture.axes.transpose(0, 2, 1)
        ends = (centres[:, None] + reach[:, :, None] * ways).reshape(-1, 3)
        count, marked = len(centres), picture.marked.ravel()
        parts = {
            "bodies": (centres, _linear(picture.body_colours)),
            "plates": (ends, _linear(picture.plate_colours).reshape(-1, 3)),
            "tubes": (ends, _linear(np.array(_markup.TUBE))),
            "shadows": (centres * (1, 1, 0), _linear(np.array(_markup.SHADOW))),
        }
        scales = {name: np.ones(positions.shape) for name, (positions, _) in parts.items()}
        scales["plates"][marked, :2] = _WIDENED
        if self.see_through:
            scales["bodies"] *= _SHRUNK
            scales["plates"][:] = 0.36, 0.36, 2
            idle = ~marked & (picture.arms_mm.ravel() < 0.5)
            scales["plates"][idle] = scales["tubes"][idle] = _HIDDEN
            scales["tubes"][:, 2] *= np.minimum(1, reach.ravel() / 0.75)
        with self._server.atomic():
            for name, (positions, colours) in parts.items():
                if count != self._count:
                    self._add(name, positions, colours, scales[name])
                batch = self._batches[name]
                batch.batched_positions = positions.astype(np.float32)
                batch.batched_colors = colours
                batch.batched_scales = scales[name].astype(np.float32)
            if picture.axes is not None:
                self._turn(picture.axes)
            for handle, place_mm, axes in zip(
                self._things, *picture.things or ((), ()), strict=True
            ):
                handle.position, handle.wxyz = place_mm / self._size_mm, SO3.from_matrix(axes).wxyz
        self._count = count

    def _turn(self, axes: Floats) -> None:
        bodies = SO3.from_matrix(axes).wxyz
        faces = (SO3(bodies[:, None]) @ SO3(_TURNS[None])).wxyz.reshape(-1, 4)
        for name, turns in (("bodies", bodies), ("plates", faces), ("tubes", faces)):
            self._batches[name].batched_wxyzs = turns.astype(np.float32)

    def _add_thing(self, index: int, thing: "Thing") -> viser.MeshHandle:
        from telecube.view._things import mesh_of

        vertices_m, faces = mesh_of(thing)
        red, green, blue, alpha = (min(max(part, 0), 1) for part in thing.rgba)
        return self._server.scene.add_mesh_simple(
            f"/things/{index}",
            np.asarray(vertices_m) * 1000 / self._size_mm,
            np.asarray(faces),
            color=(round(255 * red), round(255 * green), round(255 * blue)),
            opacity=None if alpha == 1 else alpha,
            flat_shading=True,
            side="double",
            cast_shadow=False,
            receive_shadow=False,
        )

    def _add(self, name: str, positions: Floats, colours: NDArray[Any], scales: Floats) -> None:
        turns = _TURNS if name in ("plates", "tubes") else _TURNS[4:5]
        self._batches[name] = batch = self._server.scene.add_batched_meshes_simple(
            f"/{name}",
            *self._meshes[name],
            np.tile(turns, (len(positions) // len(turns), 1)),
            positions,
            batched_scales=scales,
            batched_colors=colours,
            flat_shading=True,
            lod="off",
            cast_shadow=False,
            receive_shadow=False,
        )

        async def clicked(event: Any) -> None:
            if self.on_click and event.instance_index is not None:
                self.on_click(event.instance_index // len(turns))

        if self.on_click and name in ("bodies", "plates"):
            batch.on_click(clicked)


def _linear(colours: NDArray[Any]) -> NDArray[np.uint8]:
    """viser takes the colours of a batch as linear light, not as sRGB."""
    return np.round(255 * (colours / 255) ** 2.2).astype(np.uint8)


def _prism(sides: int, rings: list[tuple[float, float]]) -> tuple[Floats, NDArray[np.int64]]:
    """A closed solid through regular polygons, each given by its inner radius and its height."""
    angles = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    corners = np.column_stack([np.cos(angles), np.sin(angles)]) / np.cos(np.pi / sides)
    vertices = np.array([(x * radius, y * radius, z) for radius, z in rings for x, y in corners])
    top = sides * (len(rings) - 1)
    faces = []
    for here in range(top):
        beside = here - here % sides + (here + 1) % sides
        faces += [(here, beside, beside + sides), (here, beside + sides, here + sides)]
    for corner in range(1, sides - 1):
        faces += [(0, corner + 1, corner), (top, top + corner, top + corner + 1)]
    return vertices, np.array(faces)
