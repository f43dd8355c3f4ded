"""The arms of a robot that belong to no joint: those in the air, and its feet."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from telecube._client import ends, sentences, waiting
from telecube._model.lattice import DOWN
from telecube.reconfigure.judge.replay import Stage
from telecube.reconfigure.judge.stance import LIFT_MM_S, foot_shares, lift_mm
from telecube.reconfigure.run.arms import ArmKey, ArmOrder
from telecube.reconfigure.run.crew import Crew
from telecube_shared.joints.pair import FEEL_MM_S

_MARGIN_N = 6.0
_STRIDE_MM = 0.24  # a foot that is left behind by two of these still lifts no other off the floor
_MEASURING_S = 1.5  # homing first measures each winding, for which no other motor may run


@contextmanager
def homing(crew: Crew, arms: Sequence[ArmKey]) -> Iterator[None]:
    """The last of them home during the block, with at most half of the supply."""
    each_a = crew.motor_a(crew.spec["arm.homing_force_n"]) + 6 * crew.spec["driver.idle_a"]
    count = min(len(arms), int(crew.spec["supply.max_current_a"] / 2 / each_a))
    if crew.supply.by_contacts:  # then where a current is drawn matters, so none is set aside
        count = 0
    for batch in crew.supply.batches(arms[count:], lambda arm: each_a, lambda arm: [arm]):
        ends.home(crew.ends_of(batch))
    tickets = ends.start_homing(crew.ends_of(arms[:count]))
    if tickets:
        crew.link.sleep(_MEASURING_S)
    with crew.supply.reserving(count * each_a):
        yield
    if tickets:
        waiting.wait_for_arms(tickets)
    crew.places_mm.update(dict.fromkeys(arms, 0.0))


@contextmanager
def on_toes(crew: Crew, stage: Stage, modules: Sequence[int]) -> Iterator[None]:
    """These modules' feet lift the robot during the block, unless it is too heavy for them. After a
    fault it stays as it is."""
    spec, feet = crew.spec, [(m, DOWN) for m in modules if not crew.damage.stuck((m, DOWN))]
    force_n = spec["arm.force_limit_n"]
    batches = list(crew.supply.batches(feet, lambda _: crew.motor_a(force_n), lambda arm: [arm]))
    if not (len(batches) == 1 and _can_lift(crew, stage)):
        yield
        return
    speed_mm_s = min(LIFT_MM_S, crew.speed_mm_s(force_n, spec["supply.voltage_v"]))
    crew.drive([ArmOrder(foot, lift_mm(stage), speed_mm_s, force_n) for foot in feet])
    yield
    crew.drive([ArmOrder(foot, 0.0, speed_mm_s, force_n) for foot in feet])


def _can_lift(crew: Crew, stage: Stage) -> bool:
    """If one foot stalled, the others would bend the robot round it."""
    links, movers = stage.links_after_release, stage.movers
    return all(
        foot_shares(crew.loads(cells, links, movers), crew.posture(cells, movers), crew.spec).max()
        <= 1
        for cells in (stage.before, stage.after)
    )


def lower_feet(crew: Crew, feet: list[ArmKey]) -> None:
    """All together and by short strides, so that the robot stays level even if one foot fails."""
    if all((mm := crew.places_mm[foot]) is not None and mm < 0.05 for foot in feet):
        return
    spec = crew.spec
    load_n = crew.weight_n / len(feet)
    # Also on the way in: a foot that lags takes weight from the others, which adds to its friction.
    force_n = crew.force_n(_MARGIN_N + 2 * load_n)

    def go(arms: Sequence[ArmKey], mm: float) -> set[ArmKey]:
        """Returns those that stalled."""
        batches = crew.supply.batches(arms, lambda arm: crew.motor_a(force_n), lambda arm: [arm])
        orders = ([ArmOrder(arm, mm, FEEL_MM_S, force_n) for arm in batch] for batch in batches)
        return set().union(*(crew.feel(some) for some in orders))

    proven: set[ArmKey] = set()
    for _ in range(2 * math.ceil(spec["arm.stroke_mm"] / _STRIDE_MM)):
        stalled = go(feet, -_STRIDE_MM)
        if stalled <= proven and len(stalled) == len(feet):
            crew.place(dict.fromkeys(feet, max(-0.1, -force_n / spec["arm.stop_n_mm"])))
            return
        # A foot at its stop can go out again, and a jammed one cannot. Nor can an overloaded one.
        if stalled - proven and load_n <= spec["arm.rated_load_n"]:
            for index, face in sorted(go(feet, _STRIDE_MM / 2) & stalled - proven):
                crew.place({(index, face): None})
                raise sentences.fault(crew.modules[index].peer, "jammed", face)
        proven = stalled
    index, face = min(set(feet) - stalled)
    raise sentences.fault(crew.modules[index].peer, "no_stop", face, spec["arm.stroke_mm"])
