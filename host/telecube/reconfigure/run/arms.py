"""Arms and joints, by their modules' indices in the plan."""

from collections.abc import Iterable
from typing import NamedTuple

from telecube.reconfigure.plan import Link

ArmKey = tuple[int, int]
"""A module's index in the plan, and one of its faces."""


class ArmPair(NamedTuple):
    """A link's two arms, the one that looks up its axis first, and how far out each belongs."""

    first: ArmKey
    second: ArmKey
    mm: float

    @property
    def arms(self) -> tuple[ArmKey, ArmKey]:
        return self.first, self.second

    @property
    def link(self) -> Link:
        one, other = self.first[0], self.second[0]
        return min(one, other), max(one, other)


class ArmOrder(NamedTuple):
    arm: ArmKey
    mm: float
    speed_mm_s: float
    force_n: float
    partner: int | None = None


def arms_of(joints: Iterable[ArmPair]) -> list[ArmKey]:
    return [arm for joint in joints for arm in joint.arms]
