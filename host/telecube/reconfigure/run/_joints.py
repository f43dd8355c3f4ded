"""Makes, proves and parts many joints at once.

The rules keep the robot connected without any of these joints, so each closes a loop: a gentle tug
stalls if it holds, and runs free if it does not.
"""

from collections.abc import Collection, Sequence

import numpy as np

from telecube._client import ends
from telecube._model.lattice import DOCKED_MM, Cell
from telecube._model.structure.loads import Loads
from telecube.reconfigure.judge.effort import tug_mm
from telecube.reconfigure.plan import Link
from telecube.reconfigure.run import _tugs
from telecube.reconfigure.run.crew import ArmOrder, ArmPair, Crew, arms_of
from telecube_shared import derived

_TUG_N = 2.5
_TUG_MM_S = 0.7  # any faster, and the rotor's momentum adds much to the tug
_REACH_MM = 0.3  # beyond the gap; any more would push hard on what sags
_BACK_MM_S = 1.5
_PART_N = 4.0
_PART_MM = 1.0  # each arm; together, well beyond the magnets' reach
_CLEAR_MM = 2.0
_TRAVEL_N = 8.0
_CLOSE_N = 14.0  # in a stiff loop, arms that are a few hundredths off need this much
_FREELY_RELEASED_JOINT, _SAFE_JOINT = 0.5, 0.95
_HEAVY_JOINT = 0.55  # which is 0.8 with weak magnets and a heavy module
# A knock adds up to 0.03 for each mm/s, and magnets may be a quarter weaker than their spec.
_KNOCK_JOINTS, _KNOCK_MM_S = (0.35, 0.45, 0.9), (1.6, 0.8)
_BEARING_N = 0.5
_HAND_OVER_MM_S = 0.25
_APPROACH_MM = 1.5
_DEEP_SAG_MM = 1.0


def _worst(crew: Crew, cells: Sequence[Cell], links: Collection[Link]) -> float:
    return float(crew.loads(cells, links).joint.max(initial=0))


def _meeting_mm_s(crew: Crew, joints: Sequence[ArmPair], before: Loads) -> float:
    """Sag brings plates together early. That knocks if they are quick, and if they are slow the
    magnets catch a link that is still too short. So all go the last of the way at one speed."""
    top_mm_s = crew.speed_mm_s(0)
    short = [joint.link for joint in joints if joint.mm == DOCKED_MM]
    if (before.gap_mm(short) < -_DEEP_SAG_MM).any():
        return top_mm_s  # a short link is too stiff to be caught like that
    worst = before.joint.max(initial=0)
    return min(top_mm_s, float(np.interp(worst, _KNOCK_JOINTS, (top_mm_s, *_KNOCK_MM_S))))


def latch(
    crew: Crew, cells: Sequence[Cell], new: Collection[Link], links: Collection[Link]
) -> None:
    """`links` includes the new ones. All meet at once, as the first alone would lift the sag."""
    if not new:
        return
    joints, tensions_n = crew.joints(cells, new), crew.tensions_n(cells, links)
    force_n = crew.force_n(_CLOSE_N + max(crew.effort_n(tensions_n[link], 1) for link in new))
    ends.wait_for_magnets(crew.ends_of(arms_of(joints)))
    before = crew.loads(cells, [link for link in links if link not in new])
    top_mm_s, last_mm_s = crew.speed_mm_s(0), _meeting_mm_s(crew, joints, before)
    legs = [(0.0, last_mm_s)]  # by how far from the end each leaves an arm
    if last_mm_s < top_mm_s or len({joint.mm for joint in joints}) > 1:
        legs.insert(0, (_APPROACH_MM, top_mm_s))
    for batch in crew.batches(joints, lambda joint: 2 * crew.motor_a(force_n), lambda j: j.arms):
        for left_mm, speed_mm_s in legs:
            targets_mm = {
                arm: max(joint.mm - left_mm, min(joint.mm, crew.journal[arm] or 0))
                for joint in batch
                for arm in joint.arms
            }
            crew.glide(targets_mm, speed_mm_s, force_n)
    if missed := _tug(crew, cells, new, links):
        _reach_across(crew, cells, missed, links)
        crew.glide({arm: joint.mm for joint in missed for arm in joint.arms}, _TUG_MM_S, force_n)
        prove(crew, cells, [joint.link for joint in missed], links)


def _reach_across(
    crew: Crew, cells: Sequence[Cell], joints: list[ArmPair], links: Collection[Link]
) -> None:
    """Sag can open a gap along a link, which the magnets alone do not cross."""
    loads = crew.loads(cells, set(links) - {joint.link for joint in joints})
    orders = []
    for joint in joints:
        gap_mm = max(0.0, loads.gap_mm(joint.link).item()) + _REACH_MM
        out_mm = min(gap_mm / 2, crew.spec["arm.stroke_mm"] - joint.mm)
        orders += [ArmOrder(arm, out_mm, _TUG_MM_S, _TUG_N) for arm in joint.arms]
    crew.feel(orders)


def prove(
    crew: Crew, cells: Sequence[Cell], new: Collection[Link], links: Collection[Link]
) -> None:
    for joint in _tug(crew, cells, new, links):
        sentence = "did not latch. Check that the faces are in line and clean."
        raise ends.fault(crew.ends_of([joint.first])[0], "not_latched", sentence)


def _tug(
    crew: Crew, cells: Sequence[Cell], new: Collection[Link], links: Collection[Link]
) -> list[ArmPair]:
    """Returns those that did not hold."""
    missed: list[ArmPair] = []
    tensions_n = crew.tensions_n(cells, links) if new else {}
    for turn in _tugs.turns(crew, cells, new, links):
        # A plate that only bears weight must be able to move, or its stall would prove nothing.
        force_n = {j: _TUG_N + crew.effort_n(min(0, tensions_n[j.link]), -1) for j in turn}
        back_n = {j: _CLOSE_N + crew.effort_n(tensions_n[j.link], 1) for j in turn}
        for batch in crew.batches(turn, lambda j: crew.motor_a(back_n[j]), lambda j: [j.first]):  # noqa: B023
            tugs = [ArmOrder(j.first, -tug_mm(j.mm), _TUG_MM_S, force_n[j]) for j in batch]
            held = crew.feel(tugs, cued=False, likely_mm=0.2)
            backs = [ArmOrder(joint.first, joint.mm, _BACK_MM_S, back_n[joint]) for joint in batch]
            for joint, state in zip(batch, crew.drive(backs, cued=False), strict=True):
                if joint.first not in held:
                    missed.append(joint)
                (crew.dark.discard if state.neighbour else crew.dark.add)(joint.link)
    return missed


def _releases(
    crew: Crew, cells: Sequence[Cell], joints: list[ArmPair], kept: Collection[Link]
) -> list[list[ArmPair]]:
    """Batches that the supply can heat, cut where the joints still to part can bear the load.

    The most loaded joint goes next, so that those that share a load go together.
    """
    if not joints:
        return []
    motor_a = crew.motor_a(crew.spec["arm.force_limit_n"]) + 6 * crew.spec["driver.idle_a"]
    each_a = 2 * (crew.spec["wire.current_a"] + motor_a)
    most = max(1, int(crew.spec["supply.max_current_a"] / each_a))
    left, order, worst = list(joints), [], []
    # A plan's margin is for parts that are weaker than their spec, so it holds here too.
    safe = min(_SAFE_JOINT, max(_FREELY_RELEASED_JOINT, _worst(crew, cells, kept)) + 0.02)
    while left:
        loaded = crew.loads(cells, [*(joint.link for joint in left), *kept]).joint
        worst.append(max(safe, loaded.max()))
        order.append(left.pop(loaded[: len(left)].argmax()))
    # For each place in the order: the best way on, as its worst load, length and batches.
    best: dict[int, tuple[float, int, list[list[ArmPair]]]] = {len(order): (0.0, 0, [])}
    for start in reversed(range(len(order))):
        end = min(
            range(start + 1, min(start + most, len(order)) + 1),
            key=lambda at: (max(safe, best[at][0]), best[at][1]),
        )
        load, count, batches = best[end]
        best[start] = max(load, worst[start]), count + 1, [order[start:end], *batches]
    return best[0][2]


def part(
    crew: Crew, cells: Sequence[Cell], joints: Sequence[ArmPair], kept: Collection[Link]
) -> None:
    """Leaves their arms right in. Any arm whose place is not known is homed on the way."""
    journal = crew.journal

    def may_hold(joint: ArmPair) -> bool:
        first_mm, second_mm = journal[joint.first], journal[joint.second]
        return first_mm is None or second_mm is None or first_mm + second_mm > 2 * joint.mm - 1.5

    heat_s = derived.wire_contract_s(crew.spec) or 0
    holding = list(filter(may_hold, joints))
    tensions_n = crew.tensions_n(cells, [*(j.link for j in holding), *kept]) if holding else {}
    left = [joint.link for joint in holding]
    for batch in _releases(crew, cells, holding, kept):
        left = [link for link in left if all(link != joint.link for joint in batch)]
        heavy = _worst(crew, cells, [*left, *kept]) > _HEAVY_JOINT
        # Plates that touch still bear weight. If one pair let go first, the rest would be twisted.
        handing_over = heavy and any(tensions_n[joint.link] < -_BEARING_N for joint in batch)
        orders = [
            ArmOrder(
                arm,
                -min(_PART_MM, mm - 0.1),
                _HAND_OVER_MM_S if handing_over else crew.speed_mm_s(0),
                _PART_N + crew.effort_n(min(0, tensions_n[joint.link]), -1),
            )
            for joint in batch
            for arm in joint.arms
            if (mm := journal[arm] or 0) > 0.2
        ]
        lost = [arm for arm in arms_of(batch) if journal[arm] is None]
        with ends.magnets_off(crew.ends_of(arms_of(batch)), heat_s):
            for arm in sorted(crew.feel(orders, cued=handing_over)):
                sentence = "did not let go. Check both latches, and that the arm is free."
                raise ends.fault(crew.ends_of([arm])[0], "still_latched", sentence)
            crew.home(lost)
        if left:  # while the rest are heated, what sags could close the gap and latch again
            away_mm = {a: max(0.0, (journal[a] or 0) - _CLEAR_MM) for a in arms_of(batch)}
            orders = [ArmOrder(a, mm, crew.speed_mm_s(0), _TRAVEL_N) for a, mm in away_mm.items()]
            crew.drive(orders, cued=False)
    orders = [ArmOrder(arm, 0.0, crew.speed_mm_s(0), _TRAVEL_N) for arm in arms_of(joints)]
    for some in crew.batches(
        orders, lambda order: crew.motor_a(_TRAVEL_N), lambda order: [order.arm]
    ):
        crew.drive(some, cued=False)
