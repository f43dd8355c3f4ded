"""Proves joints by what the arms feel.

No sensor shows a latch. A neighbour that is held stalls a gentle tug, and one that is free to
slide adds its friction to the motor's own, so forces are judged by how they change.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import permutations
from typing import NamedTuple

from telecube._client import requests, teams
from telecube._client.ends import End
from telecube._client.teams import Leg
from telecube._model.lattice import DOCKED_MM, DOWN
from telecube_shared.faces import FACES

DRAG_N = 0.6  # under half of what it takes to slide one module
FEEL_MM = 0.5
FEEL_MM_S = 1.5
EASE_MM = 0.08  # takes the strain out of a joint after a stall
_GENTLE_N = 4.0
_SHUTTLE_MM = 0.45  # less than the first step, which may have begun at the inner stop
_NEAR_MM = 10.0  # modules in neighbouring cells meet within this
_FOOT_MM = 0.3
_STANDING_N = 1.5  # about half a module's weight


class Felt(NamedTuple):
    stalled: bool
    force_n: float


def feel(ends: Sequence[End], mm: float, speed_mm_s: float = FEEL_MM_S) -> dict[End, Felt]:
    return _feel_each(dict.fromkeys(ends, mm), speed_mm_s)


def _feel_each(ends: Mapping[End, float], speed_mm_s: float = FEEL_MM_S) -> dict[End, Felt]:
    legs = [Leg(*end, mm, speed_mm_s, _GENTLE_N) for end, mm in ends.items()]
    return {
        (module, face): Felt(state.outcome == "touched", module.status().faces[FACES[face]].force_n)
        for (module, face), state in zip(ends, teams.drive(legs, requests.FEELING), strict=True)
    }


def stalled(felt: dict[End, Felt]) -> bool:
    return any(one.stalled for one in felt.values())


class _Approach:
    """Two arms that feel their way toward each other."""

    def __init__(self, ends: list[End]) -> None:
        self.met = False
        self.moving = list(ends)
        self._out_mm = dict.fromkeys(ends, 0.0)
        self._free_n: dict[End, float] = {}  # what each feels of its own friction, at most

    def close(self, until_mm: float) -> None:
        """Until the plates meet, or the arms run out, or have gone so far together."""
        while self.moving and not self.met and sum(self._out_mm.values()) < until_mm:
            felt = feel(self.moving, FEEL_MM)
            self.moving = [end for end in self.moving if not felt[end].stalled]
            if not self._free_n:
                self._learn_friction({end: felt[end].force_n for end in self.moving})
            for end in self.moving:
                self._out_mm[end] += FEEL_MM
                self.met |= felt[end].force_n > self._free_n[end] + DRAG_N

    def _learn_friction(self, pushed_n: dict[End, float]) -> None:
        """A docked neighbour drags from the first step on. But if one arm goes out as the other
        goes in, no body moves, docked or not."""
        self._free_n = pushed_n
        for out, back in permutations(pushed_n, 2):
            felt = _feel_each({out: _SHUTTLE_MM, back: -_SHUTTLE_MM})
            if not stalled(felt):
                self._free_n[back] = min(self._free_n[back], felt[back].force_n)

    def tug(self) -> bool:
        # An arm that never moved may be jammed, and would prove nothing.
        tugging = list(self._free_n) or list(self._out_mm)
        mm = FEEL_MM * 2 / len(tugging)
        felt = feel(tugging, -mm)
        for end in tugging:
            self._out_mm[end] -= mm
        if stalled(felt):
            feel(tugging, EASE_MM)
            return True
        return any(felt[end].force_n > free_n + DRAG_N for end, free_n in self._free_n.items())

    def back_off(self) -> None:
        _feel_each({end: -mm for end, mm in self._out_mm.items() if mm > 0})


def close_and_prove(ends: list[End], apart: bool, on_floor: bool) -> bool:
    """Plates that are not known to be `apart` may be docked, with one module hanging from the
    other. That has no drag, and must not be pushed far."""
    # On the floor there is a second try, as a new joint may lift one of the two off it.
    for again in range(1 + on_floor):
        with _feet_down(ends if on_floor else []):
            approach = _Approach(ends)
            approach.close(math.inf if apart or again else _NEAR_MM)
            if approach.tug():
                return True
            if not approach.met:
                approach.back_off()
    return False


@contextmanager
def _feet_down(ends: list[End]) -> Iterator[None]:
    """A module whose down arm alone was homed hangs clear of the floor, and has no drag."""
    feet_mm = {(module, DOWN): module.state().faces[DOWN].position_mm for module, _ in ends}
    lowered_mm: dict[End, float] = {}
    for foot, mm in feet_mm.items():
        if mm is None or all(
            other is not None and other < mm + _FOOT_MM for other in feet_mm.values()
        ):
            continue
        while mm + lowered_mm.get(foot, 0) < DOCKED_MM:
            felt = feel([foot], _FOOT_MM)[foot]
            lowered_mm[foot] = lowered_mm.get(foot, 0) + _FOOT_MM * (not felt.stalled)
            if felt.stalled or felt.force_n > _STANDING_N:
                break
    yield
    _feel_each({foot: -mm for foot, mm in lowered_mm.items()})


def is_held(end: End) -> bool:
    """A joint in a closed loop stalls a gentle push and a gentle pull. Plates that only touch, or
    an arm at its stop, stall only one."""
    for way in 1, -1:
        if not stalled(feel([end], way * 2 * FEEL_MM)):
            feel([end], -way * 2 * FEEL_MM)
            return False
        feel([end], -way * 2 * EASE_MM)
    return True
