"""A step's moves.

If modules would slide on the floor, the other feet first lift the robot by 1.5 mm, or by 6 mm over
the edge of the ground. They do not for a few small groups in a robot that stays in place.

All driving arms start together, at one speed. Each may use only the heaviest load in its group plus
3 N, so that it cannot tear a joint if a link beside it halts. If one stalls, the run goes on with 6
N.
"""

from telecube._model.structure.loads import cell_mm
from telecube.errors import Fault
from telecube.reconfigure.judge.effort import STIFF_MM, STIFF_MM_S, drag_n
from telecube.reconfigure.judge.replay import Group, Stage
from telecube.reconfigure.run import _start
from telecube.reconfigure.run.arms import ArmOrder, ArmPair, arms_of
from telecube.reconfigure.run.crew import Crew
from telecube_shared.joints.pair import FEEL_MM_S

_MARGIN_N = 6.0
_GENTLE_N = 3.0  # just enough for arms to gather speed alike
_LANDING_MM = 0.5  # the last of each arm's way down to the ground, in which a stall is no fault
_SHORT_N = 1.5  # the margin while links are short, in a group of more than two


def line_up(crew: Crew, stage: Stage) -> bool:
    """Takes up a move that stopped. Returns whether every arm proved free to move."""
    free = [crew.level(crew.driving(stage, group)) for group in stage.groups]
    return all(free)


def move(crew: Crew, stage: Stage) -> None:
    """If a link halts, as in a reboot, those beside it push on until the stop reaches them, and
    strain the joints with all the force that they may use. So they get little more than their load,
    and more only once this robot has shown that it needs more."""
    gently = crew.gentle and any(len(group.drives) > 1 for group in stage.groups)
    try:
        return _drive(crew, stage, gently)
    except Fault as fault:
        if fault.code != "stall" or not gently:
            raise
    _start.clear(crew)
    crew.gentle = not line_up(crew, stage)  # more force against a jam would only tear its joint
    _drive(crew, stage, crew.gentle)


def _drive(crew: Crew, stage: Stage, gently: bool) -> None:
    """Every arm has the same speed and one cue, and stops if the other arm of its link is lost."""
    margin_n = _GENTLE_N if gently else _MARGIN_N
    links, movers = stage.links_after_release, stage.movers
    # How drives share a load depends on their give, so each gets the force for either case.
    tensions = [
        crew.tensions_n(cells, links, movers, springy)
        for cells in (stage.before, stage.after)
        for springy in (False, True)
    ]
    lands = [
        g
        for g in stage.groups
        if g.by[2] and any(stage.ground.bears(stage.after[m]) for m in g.modules)
    ]
    if lands:  # they must lift a robot that sags
        tensions.append(crew.tensions_n(stage.after, links))
    driving = {group: crew.driving(stage, group) for group in stage.groups}
    efforts_n: dict[Group, float] = {}
    for group, ways in driving.items():
        # One force for all: a weaker link would lag, be pressed by the others, and bind.
        most_n = max(crew.effort_n(n[j.link], way) for j, way in ways.items() for n in tensions)
        efforts_n[group] = drag_n(stage, group) + most_n

    def amps(group: Group) -> float:
        return 2 * len(driving[group]) * crew.motor_a(crew.force_n(efforts_n[group] + margin_n))

    def lead(group: Group) -> int:
        """If the supply makes groups take turns, one must leave a cell before the next enters."""
        cells = (stage.before[module] for module in group.modules)
        return max(sum(a * b for a, b in zip(cell, group.by, strict=True)) for cell in cells)

    groups = sorted(stage.groups, key=lead, reverse=True)
    work = groups, amps, lambda group: arms_of(driving[group])
    crew.supply.measure()
    speed_mm_s = crew.speed_mm_s(max(efforts_n.values()), crew.supply.working_v(*work))
    for batch in crew.supply.batches(*work):
        stiff = [d for g in batch for d in g.drives if len(g.drives) > 2]
        growing, shrinking = any(d.extends for d in stiff), any(not d.extends for d in stiff)
        slowly = min(STIFF_MM_S, speed_mm_s), _SHORT_N if gently else margin_n
        # Each leg ends so far from the end of the move.
        legs = [(STIFF_MM if shrinking else 0.0, speed_mm_s, margin_n)]
        if growing:
            legs.insert(0, (cell_mm(crew.spec) / 2 - STIFF_MM, *slowly))
        if shrinking:
            legs.append((0.0, *slowly))
        for left_mm, mm_s, spare_n in legs:
            crew.drive(
                [
                    ArmOrder(
                        arm, joint.mm - way * short_mm, mm_s, efforts_n[group] + spare_n, other[0]
                    )
                    for group in batch
                    for short_mm in [max(left_mm, _LANDING_MM * (group in lands))]
                    if not short_mm or _left_mm(crew, driving[group]) > short_mm
                    for joint, way in driving[group].items()
                    for arm, other in (joint.arms, joint.arms[::-1])
                ]
            )
        # Joints that were latched as they sagged may leave the floor nearer than it should be.
        crew.feel(
            [
                ArmOrder(
                    arm,
                    joint.mm - (crew.places_mm[arm] or 0),
                    FEEL_MM_S,
                    efforts_n[group] + _MARGIN_N,
                )
                for group in batch
                if group in lands
                for joint in driving[group]
                for arm in joint.arms
            ]
        )


def _left_mm(crew: Crew, ways: dict[ArmPair, int]) -> float:
    return min((j.mm - (crew.places_mm[arm] or 0)) * ways[j] for j in ways for arm in j.arms)
