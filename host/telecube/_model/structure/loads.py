"""The load model: rigid bodies, joined by beams, standing on springs that only push.

A link's stretch at its plates gives the joint's forces directly. Inside this file everything is in
SI units.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from telecube._model.lattice import DOCKED_MM
from telecube._model.structure.beams import Beams, Bools, Floats, Ints, at
from telecube._model.structure.footing import settle, tip_margin
from telecube._model.structure.frame import Frame
from telecube._model.structure.reuse import Reuse
from telecube._wording import explain, option
from telecube_shared.equations.sections import round_tube
from telecube_shared.spec import defaults

G_M_S2 = 9.81
FLOOR_N_M = 2e5
SHORT_GAP_MM = 2 * DOCKED_MM
MAX_MISALIGNMENT_MM = 2.0  # a plan's limit; the chamfers can take 3 mm
MAX_BODIES = 5_000

_PAPER_TUBE = np.array([1.2e5, 1.3, 0.93])  # EA in N, EI and GJ in N·m², as the rules round them
_SLIPPING_GRIP = 1e-4  # of the floor's stiffness: just enough to keep the robot in one place
_SHORTEST_BEAM_M = 1e-3  # a beam of no length would be infinitely stiff
_CORNERS = np.array([(-1, -1, -1), (1, -1, -1), (-1, 1, -1), (1, 1, -1)]) / 2
_DEFAULTS = defaults()
_ALONG = np.eye(3, dtype=bool)
_NEXT, _LAST = np.array([(1, 2, 0), (2, 0, 1)])  # for a cross product: np.cross is slow
REUSE_FROM = 400  # bodies


@dataclass(frozen=True)
class Loads:
    """Arrays run over the links, or over the bodies, in the order given."""

    centres_mm: Floats
    axial_n: Floats
    """Tension is positive."""
    bending_nm: Floats
    """The resultant, at the plates."""
    joint: Floats
    """Tension and bending as a share of what the magnets hold. Over 1, the joint parts."""
    displacement_mm: Floats
    rotation_rad: Floats
    tip_margin_mm: float
    """How far the centre of mass is inside the feet's outline. Minus infinity with no feet."""
    contact: Bools
    """Which of each body's four lower corners press on the floor."""

    @property
    def tips(self) -> bool:
        """Whether the robot tips. If so, the other figures are for one glued to the floor."""
        return self.tip_margin_mm <= 0

    def sunk_mm(self, size_mm: float) -> Floats:
        """How far each of a body's four lower corners lies below its place."""
        tilt_mm = self.rotation_rad[:, 1::-1] * (-1, 1) @ _CORNERS[:, :2].T * size_mm
        return -(self.displacement_mm[:, 2:] + tilt_mm)

    def foot_n(self, size_mm: float) -> Floats:
        """How hard each body presses on the floor."""
        return (self.sunk_mm(size_mm) * self.contact).sum(axis=1) * FLOOR_N_M / 1000

    def gap_mm(self, pairs: ArrayLike) -> Floats:
        """How much further apart sag leaves each pair of facing bodies."""
        first, second = np.asarray(pairs, dtype=np.intp).reshape(-1, 2).T
        span = self.centres_mm[second] - self.centres_mm[first]
        along = np.arange(len(span)), np.abs(span).argmax(axis=1)
        offset = self.displacement_mm[second] - self.displacement_mm[first]
        return offset[along] * np.sign(span[along])

    def misalignment_mm(self, pairs: ArrayLike) -> Floats:
        """How far sideways sag puts the plates of each pair of facing bodies, where they meet."""
        first, second = np.asarray(pairs, dtype=np.intp).reshape(-1, 2).T
        half = (self.centres_mm[second] - self.centres_mm[first]) / 2
        offset = self.displacement_mm[second] - self.displacement_mm[first]
        turn = self.rotation_rad[first] + self.rotation_rad[second]
        offset -= turn[:, _NEXT] * half[:, _LAST] - turn[:, _LAST] * half[:, _NEXT]
        offset[np.arange(len(half)), np.abs(half).argmax(axis=1)] = 0
        return np.linalg.norm(offset, axis=1)


def cell_mm(spec: Mapping[str, float] | None = None) -> float:
    """The pitch of the lattice."""
    return (spec or _DEFAULTS)["body.size_mm"] + SHORT_GAP_MM


def rigidities(spec: Mapping[str, float]) -> Floats:
    """EA, EI and GJ of a link. Another tube than the paper's scales them."""
    return _PAPER_TUBE * _tube(spec) / _tube(_DEFAULTS)


def _tube(spec: Mapping[str, float]) -> Floats:
    moduli = [spec["tube.modulus_gpa"]] * 2 + [spec["tube.shear_modulus_gpa"]]
    return np.multiply(moduli, _ring(spec["tube.outer_diameter_mm"], spec["tube.wall_mm"]))


@cache
def _ring(diameter_mm: float, wall_mm: float) -> tuple[float, float, float]:
    ring = round_tube(outer_diameter=diameter_mm / 1000, wall=wall_mm / 1000)
    return ring["area"], ring["area_moment"], ring["torsion_constant"]


def solve_loads(
    centres_mm: ArrayLike,
    links: ArrayLike,
    standing: ArrayLike,
    gravity: float = 1.0,
    spec: Mapping[str, float] | None = None,
    **options: Any,
) -> Loads:
    """`LoadModel.solve`, for a single state."""
    return LoadModel(gravity, spec).solve(centres_mm, links, standing, **options)


class LoadModel:
    """Solves one state of a robot after another, with `gravity` in g. For one thread.

    `reuse` pays only if each body keeps its number from one state to the next. `springy` adds the
    give of the arms' drives, which the rules leave out. It puts more of a loop's load into bending.
    `slipping` feet have no sideways grip, so the joints alone keep them from spreading.
    """

    def __init__(
        self,
        gravity: float,
        spec: Mapping[str, float] | None = None,
        reuse: bool = True,
        springy: bool = False,
        slipping: bool = False,
    ) -> None:
        self._spec = spec = spec or _DEFAULTS
        self._give_m_n = springy * 2e-3 / spec["arm.stop_n_mm"]
        self._size = spec["body.size_mm"] / 1000
        self._weight_n = spec["body.mass_kg"] * G_M_S2 * gravity
        ea, ei, gj = rigidities(spec)
        # For a link along each axis: the springs that go as 1 / length, and as 1 / length³.
        self._plain = np.hstack([np.where(_ALONG, ea, 0), np.where(_ALONG, gj, ei)])
        self._shear = np.hstack([np.where(_ALONG, 0, 12 * ei), np.zeros((3, 3))])
        corners = at(_CORNERS * self._size)[:, :3]
        self._lift = corners[:, 2]
        springs = FLOOR_N_M * np.where(_ALONG[2] | (not slipping), 1, _SLIPPING_GRIP)
        self._floor = (springs * corners.transpose(0, 2, 1) @ corners).reshape(4, 36)
        self._reuse: Reuse | None = None
        self._reuse_from = REUSE_FROM if reuse else np.inf

    def solve(
        self,
        centres_mm: ArrayLike,
        links: ArrayLike,
        standing: ArrayLike,
        *,
        contact: Bools | None = None,
        glued: bool = False,
        forces_n: ArrayLike = 0.0,
        sliding: int = 0,
        whole: bool = False,
    ) -> Loads:
        """The loads on bodies at any positions.

        `links` holds pairs of indices, and `standing` is true for each body that is on the floor.
        The `contact` of a similar state saves time. `glued` feet pull as well as push. A part that
        is linked to nothing that stands carries no load, and counts as tipping. `forces_n` acts on
        each body's centre, besides its weight. The first `sliding` links have no axial stiffness.
        `whole` promises that the links join all the bodies, which saves looking.
        """
        given = np.array(centres_mm, dtype=float).reshape(-1, 3)
        pairs = np.asarray(links, dtype=np.intp).reshape(-1, 2)
        feet = np.asarray(standing, dtype=bool)
        count = len(given)
        if feet.shape != (count,):
            raise ValueError(f"standing needs one truth value for each of the {count} bodies.")
        if count > MAX_BODIES:
            raise ValueError(
                explain(
                    f"{count:,} modules are more than the load model's limit of {MAX_BODIES:,}.",
                    "try " + option("gravity", 0),
                )
            )
        centres = given / 1000
        span = centres[pairs[:, 1]] - centres[pairs[:, 0]]
        axis = abs(span).argmax(axis=1)
        along = np.arange(len(pairs)), axis
        length = np.maximum(abs(span[along]) - self._size, _SHORTEST_BEAM_M)[:, None]
        beams = Beams(pairs, span / 2, (self._plain[axis] + self._shear[axis] / length**2) / length)
        if self._give_m_n:
            beams.stiffness[:, :3] /= 1 + self._give_m_n * beams.stiffness[:, :3]
        beams.stiffness[along[0][:sliding], axis[:sliding]] = 0
        weight = np.zeros((count, 6))
        weight[:, :3] = forces_n
        weight[:, 2] -= self._weight_n
        if weight.any():
            margins = self._margins(centres, weight, pairs, feet, whole)
            margin = np.inf if glued else margins.min()
            falling = margins == -np.inf
            weight[falling] = 0
            solve = self._solver(given / cell_mm(self._spec), beams, weight)
            stuck = (margins <= 0) | glued
            motion, touching = settle(solve, self._lift, feet | falling, stuck, contact)
            touching &= feet[:, None]
        else:
            motion, margin, touching = np.zeros((count, 6)), np.inf, feet[:, None].repeat(4, axis=1)
        force = beams.forces(motion)
        axial = force[along] * np.sign(span[along])
        force[:, 3:][along] = 0  # torsion
        bending = np.sqrt((force[:, 3:] ** 2).sum(axis=1))
        joint = np.maximum(axial, 0) / self._spec["latch.hold_n"]
        joint += bending / self._spec["latch.hold_nm"]
        sag_mm, turn = motion[:, :3] * 1000, motion[:, 3:]
        return Loads(given, axial, bending, joint, sag_mm, turn, float(margin) * 1000, touching)

    def _margins(
        self, centres: Floats, forces: Floats, pairs: Ints, feet: Bools, whole: bool
    ) -> Floats:
        """For each body, the margin against tipping of the part that it belongs to."""
        count = len(centres)
        if whole:
            return np.full(count, self._margin(centres, forces, feet))
        graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count)).tocsr()
        parts, part = connected_components(graph, directed=False)
        each = (part == k for k in range(parts))
        return np.array([self._margin(centres[k], forces[k], feet[k]) for k in each])[part]

    def _margin(self, centres: Floats, forces: Floats, feet: Bools) -> float:
        standing, down = centres[feet], -forces[:, 2]
        if not len(standing):
            return -np.inf
        if (total := down.sum()) <= 0:  # pulled off the floor
            return -self._size
        heights = centres[:, 2] - (standing[0, 2] - self._size / 2)
        pressed_at = (down @ centres[:, :2] + heights @ forces[:, :2]) / total
        return tip_margin(standing[:, :2], pressed_at, self._size)

    def _solver(self, cells: Floats, beams: Beams, weight: Floats) -> Callable[[Bools], Floats]:
        """A function from the corners that touch the floor to the bodies' motions."""
        frame: Frame | None = None
        if self._reuse and self._reuse.bodies != len(cells):
            self._reuse = None

        def solve(touching: Bools) -> Floats:
            nonlocal frame
            own = touching @ self._floor
            if self._reuse:
                motion = self._reuse.solve(cells, beams, own, weight)
                if motion is not None:
                    return motion
            frame = frame or Frame(cells, beams)
            if not self._reuse and frame.wide and len(cells) >= self._reuse_from:
                self._reuse = Reuse(len(cells))
            return frame.factor(own)(weight)

        return solve
