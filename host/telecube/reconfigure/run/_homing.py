"""Homes the arms of an assembled robot, with every joint latched and no body moved.

One arm of a joint seeks a hard stop while the other follows the opposite way. The plates travel,
and the length of the link stays the same.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from telecube._client import ends
from telecube._model.lattice import DOCKED_MM, DOWN, neighbours
from telecube._model.structure.loads import G_M_S2
from telecube.errors import Fault
from telecube.reconfigure.plan import Link, Plan
from telecube.reconfigure.run import _joints
from telecube.reconfigure.run.crew import ArmOrder, Crew, arms_of
from telecube.reconfigure.run.journal import ArmKey

_MARGIN_N = 6.0
_BEYOND_MM = 0.1  # so that a seeker that is where it should be meets its stop
_FURTHER_MM = 1.0
_BACK_MM = 0.4
_EASE_MM = 0.15
_ROUNDS = 14


class Search(NamedTuple):
    seeker: ArmKey
    follower: ArmKey
    expected_mm: float
    tension_n: float


def stuck(crew: Crew, arm: ArmKey) -> Fault:
    sentence = "stalled while homing. Clear what blocks it or its partner."
    return ends.fault(crew.ends_of([arm])[0], "stall", sentence)


def no_stop(crew: Crew, arm: ArmKey) -> Fault:
    sentence = "found no hard stop where a docked arm has one. Undock it, and home it."
    return ends.fault(crew.ends_of([arm])[0], "no_stop", sentence)


def _shuttle(crew: Crew, searches: Sequence[Search]) -> None:
    """Leaves each seeker homed, at its inner stop."""
    effort_n = max((abs(search.tension_n) for search in searches), default=0)
    speed_mm_s = crew.speed_mm_s(effort_n + _MARGIN_N / 2)

    def go(moves: Mapping[Search, tuple[float, float]], spare_n: float) -> set[ArmKey]:
        """Distances are toward the seeker's stop."""
        return crew.feel(
            [
                ArmOrder(
                    arm,
                    way * min(mm, crew.spec["arm.stroke_mm"]),
                    speed_mm_s,
                    spare_n + crew.effort_n(s.tension_n, math.copysign(1, way * mm)),
                )
                for s, both_mm in moves.items()
                for arm, way, mm in zip(s[:2], (-1, 1), both_mm, strict=True)
                if mm
            ]
        )

    left = {search: (search.expected_mm + _BEYOND_MM, search.expected_mm) for search in searches}
    backed_off: list[Search] = []
    for tries in range(_ROUNDS):
        stopped = go(left, _MARGIN_N)
        # A follower that stalled too may be the cause. So both must back off, and come in again.
        backed_off = [s for s in left if s.follower in stopped and s not in backed_off]
        back_mm = (-_BACK_MM, -_BACK_MM - _EASE_MM)
        blocked = go(dict.fromkeys(backed_off, back_mm), 2 * _MARGIN_N)
        # A follower may have backed into its own stop. If so, it can come out again.
        cornered = [s for s in backed_off if s.follower in blocked]
        blocked -= {arm for s in cornered for arm in (s.seeker, s.follower)}
        blocked |= go(dict.fromkeys(cornered, (_BACK_MM, _BACK_MM - _EASE_MM)), 2 * _MARGIN_N)
        for arm in sorted(blocked):
            raise stuck(crew, arm)
        # A strained link can stall a seeker as well, but gives way to a harder pull.
        hopeful = [s for s in left if s.seeker in stopped and s not in backed_off]
        if tries:  # by now the strain may be as hard as that pull, so the follower takes it out
            go({s: (0.0, 2 * _EASE_MM) for s in hopeful if s.follower not in stopped}, _MARGIN_N)
        firm = go(dict.fromkeys(hopeful, (_BEYOND_MM, 0.0)), 3 * _MARGIN_N)
        left = {
            s: (_FURTHER_MM, _FURTHER_MM + 2 * _EASE_MM * (s in hopeful and not tries))
            for s in left
            if s.seeker not in firm
        }
        left |= dict.fromkeys(backed_off, (_BACK_MM + _BEYOND_MM, _BACK_MM))
        if not left:
            break
    for search in left:
        raise no_stop(crew, search.seeker)
    crew.place({search.seeker: 0.0 for search in searches})


def _lower_feet(crew: Crew, feet: list[ArmKey]) -> None:
    """All together, so that the robot stays level. Then up a little, to prove that each is free."""
    spec = crew.spec
    load_n = len(crew.modules) * spec["body.mass_kg"] * G_M_S2 / len(feet)
    force_n = crew.force_n(_MARGIN_N + 2 * load_n)
    speed_mm_s = crew.speed_mm_s(load_n + _MARGIN_N)
    batches = list(crew.batches(feet, lambda arm: crew.motor_a(force_n), lambda arm: [arm]))

    def go(mm: float) -> set[ArmKey]:
        orders = ([ArmOrder(arm, mm, speed_mm_s, force_n) for arm in batch] for batch in batches)
        return set().union(*(crew.feel(some, likely_mm=DOCKED_MM) for some in orders))

    stride_mm = spec["arm.stroke_mm"] if len(batches) == 1 else _BACK_MM
    for _ in range(math.ceil(spec["arm.stroke_mm"] / stride_mm) + 1):
        if len(go(-stride_mm)) == len(feet):
            break
    if load_n <= spec["arm.rated_load_n"]:
        for arm in sorted(go(_BACK_MM) | set(feet) - go(-_BACK_MM - _BEYOND_MM)):
            raise stuck(crew, arm)
    crew.place(dict.fromkeys(feet, 0.0))


def home_all(crew: Crew, plan: Plan) -> None:
    """Leaves free arms and feet right in, and each joint of the plan's start centred and proven."""
    cells = plan.modules
    index_at = {cell: index for index, cell in enumerate(cells)}
    touching: set[Link] = set()
    free: list[ArmKey] = []
    feet: list[ArmKey] = []
    for index, cell in enumerate(cells):
        for face, beside in enumerate(neighbours(cell)):
            other = index_at.get(beside)
            if other is not None:
                touching.add((min(index, other), max(index, other)))
            else:
                (feet if cell[2] == 0 and face == DOWN else free).append((index, face))
    crew.home(free)
    _lower_feet(crew, feet)

    tensions_n = crew.tensions_n(cells, plan.links)
    joints = crew.joints(cells, plan.links)
    amps = {j: 2 * crew.motor_a(crew.force_n(_MARGIN_N + abs(tensions_n[j.link]))) for j in joints}
    for batch in crew.batches(
        joints, lambda joint: max(amps[joint], 0.14), lambda joint: joint.arms
    ):
        first = []
        for joint in batch:
            first_mm, second_mm = (crew.journal[arm] for arm in joint.arms)
            if first_mm is None:
                first_mm = joint.mm if second_mm is None else 2 * joint.mm - second_mm
            first.append(Search(*joint.arms, max(0.0, first_mm), tensions_n[joint.link]))
        _shuttle(crew, first)
        _shuttle(crew, [Search(j.second, j.first, 2 * j.mm, tensions_n[j.link]) for j in batch])
        load_n = max(abs(tensions_n[joint.link]) for joint in batch)
        centred = {arm: joint.mm for joint in batch for arm in joint.arms}
        crew.glide(centred, crew.speed_mm_s(load_n + _MARGIN_N / 2), load_n + 1.5 * _MARGIN_N)
    if joints:
        ends.wait_for_magnets(crew.ends_of(arms_of(joints)))
    _joints.prove(crew, cells, plan.links, plan.links)

    # Neighbours that the plan does not link may have latched all the same.
    spare = crew.joints(cells, touching.difference(plan.links))
    crew.forget(arms_of(spare))
    _joints.part(crew, cells, spare, plan.links)
