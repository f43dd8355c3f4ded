"""Takes up a move that stopped: brings its links to one length, and finds arms that a reboot lost.

The links of a group are stiff and side by side, so a tenth of a millimetre between them strains
their joints. Nothing here changes a link's length on a guess.
"""

from collections.abc import Mapping

from telecube.errors import Error
from telecube.reconfigure.judge.replay import Stage, listed
from telecube.reconfigure.plan import Link
from telecube.reconfigure.run._homing import no_stop, stuck
from telecube.reconfigure.run.crew import ArmOrder, ArmPair, Crew
from telecube.reconfigure.run.journal import ArmKey

_LEVEL_MM_S = 1.0
_EASY_N = 5.0  # of strain that a link may keep while its lost arm is sought
_EASES = 25
_DOUBT_MM = 1.5  # in the length of a link with a lost arm
_CREEP_MM = 0.06
_CREEPS = 80
_LONE_CREEP_MM = 0.5  # for a link that drives alone, and so strains nothing
_PRESSED_MM = 0.025  # how far into a stop an arm gets


def line_up(crew: Crew, stage: Stage) -> None:
    tensions_n = crew.tensions_n(stage.after, stage.links_after_release, stage.movers)
    for group in stage.groups:
        level(crew, crew.driving(stage, group), tensions_n)


def level(crew: Crew, ways: Mapping[ArmPair, int], tensions_n: Mapping[Link, float]) -> None:
    """For one group. `ways` has each driving joint as it ends, and the way that its arms go."""
    journal = crew.journal
    halves = [joint for joint in ways if any(journal[arm] is None for arm in joint.arms)]
    for joint in halves:
        if all(journal[arm] is None for arm in joint.arms):
            raise Error(
                f"Both of {listed(joint.link)} restarted in mid-move, so nothing says how long "
                "their link is. Set the robot to the plan's start shape, and run it afresh."
            )
    for joint in halves if len(ways) > 1 else ():
        _ease(crew, joint, ways[joint], abs(tensions_n[joint.link]))
    level_mm = _levels_mm(crew, ways)
    if any(abs(2 * level_mm[j] - crew.spec["arm.stroke_mm"]) < _DOUBT_MM for j in halves):
        # Here one arm could reach its stop before the other did.
        force_n, onward = crew.spec["arm.force_limit_n"], {j: ways[j] * _DOUBT_MM for j in ways}
        crew.feel(
            [ArmOrder(a, mm, _LEVEL_MM_S, force_n) for j, mm in onward.items() for a in j.arms]
        )
        level_mm = {joint: mm + onward[joint] for joint, mm in level_mm.items()}
    for joint in halves:
        creep_mm = _CREEP_MM if len(ways) > 1 else _LONE_CREEP_MM
        _find(crew, joint, level_mm[joint], creep_mm)
    _even_out(crew, ways)


def _levels_mm(crew: Crew, ways: Mapping[ArmPair, int]) -> dict[ArmPair, float]:
    """How far out each link's arms are if it is as far on as the last link of known length."""
    known = {j: [mm for arm in j.arms if (mm := crew.journal[arm]) is not None] for j in ways}
    whole = [joint for joint in ways if len(known[joint]) == 2] or ways
    # Progress is counted from the end of the move, as a link may grow while another shrinks.
    left_mm = max((j.mm - sum(known[j]) / len(known[j])) * ways[j] for j in whole)
    return {joint: joint.mm - way * left_mm for joint, way in ways.items()}


def _even_out(crew: Crew, ways: Mapping[ArmPair, int]) -> None:
    """First the links' lengths, all at once so that the strain only falls. Then their middles."""
    level_mm, force_n = _levels_mm(crew, ways), crew.spec["arm.force_limit_n"]
    at_mm = {arm: crew.journal[arm] or 0 for joint in ways for arm in joint.arms}
    targets_mm: dict[ArmKey, float] = {}
    for joint in ways:
        length_mm = 2 * level_mm[joint]
        first_mm = at_mm[joint.first] + (length_mm - at_mm[joint.first] - at_mm[joint.second]) / 2
        stroke_mm = crew.spec["arm.stroke_mm"]
        first_mm = min(max(first_mm, 0, length_mm - stroke_mm), stroke_mm, length_mm)
        targets_mm |= {joint.first: first_mm, joint.second: length_mm - first_mm}
    crew.glide(targets_mm, _LEVEL_MM_S, force_n)
    crew.glide({arm: level_mm[j] for j in ways for arm in j.arms}, 2 * _LEVEL_MM_S, force_n)


def _ease(crew: Crew, joint: ArmPair, way: int, load_n: float) -> None:
    """A link that halted lags, and the others pull on it. Its good arm goes on, a little at a time,
    until a gentle try the other way shows that the pull has gone."""
    arm = next(arm for arm in joint.arms if crew.journal[arm] is not None)
    force_n = crew.spec["arm.force_limit_n"]
    for _ in range(_EASES):
        at_mm = crew.journal[arm] or 0
        if not _CREEP_MM < at_mm < crew.spec["arm.stroke_mm"] - _CREEP_MM:
            return
        pulled = crew.feel(
            [ArmOrder(arm, -way * _CREEP_MM, _LEVEL_MM_S, load_n + _EASY_N)], cued=False
        )
        onward_mm = way * _CREEP_MM if pulled else 0
        crew.drive([ArmOrder(arm, at_mm + onward_mm, _LEVEL_MM_S, force_n)], cued=False)
        if not pulled:
            return


def _find(crew: Crew, joint: ArmPair, level_mm: float, creep_mm: float) -> None:
    """The lost arm seeks its nearer stop while the other follows, and the last of the way in tiny
    steps, since the follower cannot tell when the seeker has arrived."""
    journal, stroke_mm = crew.journal, crew.spec["arm.stroke_mm"]
    seeker, follower = sorted(joint.arms, key=lambda arm: journal[arm] is not None)
    guess_mm = 2 * level_mm - (journal[follower] or 0)
    way, far_mm = (-1, guess_mm) if level_mm < stroke_mm / 2 else (1, stroke_mm - guess_mm)
    force_n = crew.spec["arm.force_limit_n"]
    speed_mm_s = crew.speed_mm_s(crew.spec["arm.rated_load_n"])

    def go(seeker_mm: float, follower_mm: float) -> bool:
        """Whether the seeker met something."""
        orders = ((seeker, way * seeker_mm), (follower, -way * follower_mm))
        stopped = crew.feel([ArmOrder(arm, mm, speed_mm_s, force_n) for arm, mm in orders])
        if follower in stopped and seeker not in stopped:
            raise stuck(crew, follower)
        return seeker in stopped

    sure_mm = max(creep_mm / 2, far_mm - _DOUBT_MM)
    met = go(sure_mm + creep_mm / 2, sure_mm)
    if not (met or any(go(creep_mm, creep_mm) for _ in range(_CREEPS))):
        raise no_stop(crew, seeker)
    # The other arms took a pressed inner stop for 0, so the outer one must be as far off.
    back_mm = 4 * _PRESSED_MM
    if go(-back_mm, -back_mm):
        raise stuck(crew, seeker)
    at_mm = back_mm if way < 0 else stroke_mm - back_mm + 2 * _PRESSED_MM
    crew.place({seeker: at_mm}, went_outward=way < 0)
