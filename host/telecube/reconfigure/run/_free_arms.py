"""Homes the arms of a robot that belong to no joint: those in the air, and its feet."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from telecube._client import ends, sentences, waiting
from telecube._model.lattice import DOCKED_MM
from telecube._model.structure.loads import G_M_S2
from telecube.reconfigure.run.crew import ArmKey, ArmOrder, Crew
from telecube_shared.joints.pair import FEEL_MM_S

_MARGIN_N = 6.0
_BACK_MM = 0.4
_MEASURING_S = 1.5  # homing first measures each winding, for which no other motor may run


@contextmanager
def homing(crew: Crew, arms: Sequence[ArmKey]) -> Iterator[None]:
    """The last of them home during the block, with at most half of the supply."""
    each_a = crew.motor_a(crew.spec["arm.homing_force_n"]) + 6 * crew.spec["driver.idle_a"]
    count = min(len(arms), int(crew.spec["supply.max_current_a"] / 2 / each_a))
    for batch in crew.batches(arms[count:], lambda arm: each_a, lambda arm: []):
        ends.home(crew.ends_of(batch))
    tickets = ends.start_homing(crew.ends_of(arms[:count]))
    if tickets:
        crew.link.sleep(_MEASURING_S)
    with crew.reserving(count * each_a):
        yield
    if tickets:
        waiting.wait_for_arms(tickets)
    crew.places_mm.update(dict.fromkeys(arms, 0.0))


def lower_feet(crew: Crew, feet: list[ArmKey]) -> None:
    """All together, so that the robot stays level. Then up a little, to prove that each is free."""
    if all((mm := crew.places_mm[foot]) is not None and mm < 0.05 for foot in feet):
        return
    spec = crew.spec
    load_n = len(crew.modules) * spec["body.mass_kg"] * G_M_S2 / len(feet)
    most_n = crew.force_n(_MARGIN_N + 2 * load_n)
    top_mm_s = crew.speed_mm_s(load_n + _MARGIN_N)
    batches = list(crew.batches(feet, lambda arm: crew.motor_a(most_n), lambda arm: [arm]))

    def go(mm: float, speed_mm_s: float = top_mm_s, force_n: float = most_n) -> set[ArmKey]:
        orders = ([ArmOrder(arm, mm, speed_mm_s, force_n) for arm in batch] for batch in batches)
        return set().union(*(crew.feel(some, likely_mm=DOCKED_MM) for some in orders))

    stride_mm = spec["arm.stroke_mm"] if len(batches) == 1 else _BACK_MM
    for _ in range(math.ceil(spec["arm.stroke_mm"] / stride_mm) + 1):
        if len(go(-stride_mm)) == len(feet):
            break
    if load_n <= spec["arm.rated_load_n"]:
        stuck = go(_BACK_MM)
        # Gently this time, since the screw keeps the stop pressed in.
        gently = FEEL_MM_S, _MARGIN_N + crew.effort_n(-2 * load_n, -1)
        for index, face in sorted(stuck | set(feet) - go(-1.25 * _BACK_MM, *gently)):
            crew.place({(index, face): None})
            raise sentences.fault(crew.modules[index].peer, "jammed", face)
    crew.place(dict.fromkeys(feet, 0.0))
