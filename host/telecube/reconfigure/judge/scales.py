"""Weighs a robot on the lattice, in one state after another."""

from collections.abc import Collection, Mapping, Sequence
from itertools import chain

import numpy as np

from telecube._model.ground import FLAT, Ground
from telecube._model.lattice import Cell
from telecube._model.structure.beams import Bools, Floats, Ints
from telecube._model.structure.loads import (
    G_M_S2,
    REUSE_FROM,
    LoadModel,
    Loads,
    cell_mm,
    solve_loads,
)
from telecube.reconfigure.plan import Link

_ALL_CORNERS = [True] * 4
_ROUGHNESS = 0.005


class Posture:
    """Where the modules are, counted in cells, which of them stand, and the `kg` that some carry.

    `firm` modules cannot give way, as if each were glued to a floor. `lifted` ones do not stand.
    """

    def __init__(
        self,
        cells: Sequence[Cell],
        firm: Collection[int] = (),
        lifted: Collection[int] = (),
        ground: Ground = FLAT,
        kg: Mapping[int, float] | None = None,
    ) -> None:
        self.cells, self.firm, self.ground, self.kg = cells, firm, ground, kg or {}
        self.places: Floats = np.array(cells, dtype=float)
        self.standing: Bools = self.places[:, 2] == ([*map(ground.height, cells)] if ground else 0)
        self.standing[list(firm)] = True
        self.standing[list(lifted)] = False

    def lifting(self, modules: Collection[int]) -> "Posture":
        return Posture(self.cells, self.firm, modules, self.ground, self.kg)


def as_pairs(links: Collection[Link]) -> Ints:
    return np.fromiter(chain.from_iterable(links), np.intp, 2 * len(links)).reshape(-1, 2)


class Scales:
    """`reuse` pays only if each module keeps its number from one state to the next. `whole`
    promises that the links always join all the modules."""

    def __init__(
        self, gravity: float, spec: Mapping[str, float], reuse: bool = False, whole: bool = True
    ) -> None:
        self.gravity, self.spec, self._whole = gravity, spec, whole
        self.weighed = 0  # states so far
        self._models = [LoadModel(gravity, spec, reuse, springy) for springy in (False, True)]
        self._slipping = LoadModel(gravity, spec, reuse, springy=True, slipping=True)
        self._cell_mm = cell_mm(spec)
        self._feet: dict[Cell, list[bool]] = {}  # the corners that touched last time

    def weigh(
        self,
        posture: Posture,
        pairs: Ints,
        springy: bool,
        moved: Floats | float = 0.0,
        pulls_n: Sequence[float] = (),
        pressed: Collection[Link] = (),
        slipping: bool = False,
    ) -> Loads:
        """The loads once the modules have `moved` so far. `springy` adds the give of the arms'
        drives, which the rules leave out. `slipping` has that give, and feet with no grip.

        For each of `pulls_n`, one of the first links gives way and pulls its ends together. The
        `pressed` pairs have no link, and push each other apart with 1 N.
        """
        places, standing = posture.places + moved, posture.standing
        forces_n = np.zeros_like(places)
        for module, kg in posture.kg.items():
            forces_n[module, 2] = -kg * G_M_S2 * self.gravity
        pulling = zip(pairs[: len(pulls_n)].tolist(), pulls_n, strict=True)
        for (one, other), pull_n in (*pulling, *((pair, -1.0) for pair in pressed)):
            way = np.sign(places[other] - places[one])
            forces_n[one] += pull_n * way
            forces_n[other] -= pull_n * way
        feet = np.flatnonzero(standing)
        own = [posture.cells[foot] for foot in feet.tolist()]
        guess = np.ones((len(places), 4), dtype=bool)
        if own:
            guess[feet] = [self._feet.get(cell, _ALL_CORNERS) for cell in own]
        loads = (self._slipping if slipping else self._models[springy]).solve(
            places * self._cell_mm,
            pairs,
            standing,
            contact=guess,
            glued=bool(posture.firm),
            forces_n=forces_n,
            sliding=len(pulls_n),
            whole=self._whole,
        )
        # A large robot is solved by iteration. Near rule 6's limit, only exact loads may decide.
        if len(places) >= REUSE_FROM and not springy and abs(loads.joint.max() - 1) < _ROUGHNESS:
            args = loads.centres_mm, pairs, standing, self.gravity, self.spec
            loads = solve_loads(*args, contact=loads.contact, forces_n=forces_n)
        if pulls_n:
            loads.joint[: len(pulls_n)] += np.maximum(pulls_n, 0) / self.spec["latch.hold_n"]
        self._feet = dict(zip(own, loads.contact[feet].tolist(), strict=True))
        self.weighed += 1
        return loads
