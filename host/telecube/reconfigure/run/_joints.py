"""Says which joints to latch, prove and part at once. The boards do each by themselves.

The rules keep the robot connected without any of these joints, so each closes a loop: a gentle tug
stalls if it holds, and runs free if it does not.

At most half of the new joints across any plane are tugged at once, and fewer if that would raise
the plan's peak.
"""

from collections.abc import Collection, Sequence

from telecube._model.lattice import DOCKED_MM, Cell
from telecube.reconfigure.judge import turns
from telecube.reconfigure.judge.margin import MARGIN_JOINT
from telecube.reconfigure.plan import Link
from telecube.reconfigure.run.arms import ArmPair, arms_of
from telecube.reconfigure.run.crew import Crew
from telecube_shared.protocol.messages import MEET, MEET_FAST, PART, PROVE, PROVE_IN_STEP

CATCH_MM = 3.5  # magnets can catch a module that sags when its link is so much too short
_DEEP_SAG_MM = 1.0  # less than this, and the knock of a fast meeting does more harm than the sag


def latch(
    crew: Crew, cells: Sequence[Cell], new: Collection[Link], links: Collection[Link]
) -> None:
    """`links` includes the new ones."""
    if new:
        tensions_n = crew.tensions_n(cells, links)
        joints, before = crew.joints(cells, new), crew.loads(cells, set(links) - set(new))
        short = [joint.link for joint in joints if joint.mm == DOCKED_MM]
        sagging = (before.gap_mm(short) < -_DEEP_SAG_MM).any()
        crew.work_in_batches(MEET_FAST if sagging else MEET, joints, tensions_n)
        # A joint that is latched as it sags takes none of the load.
        laden = before.joint.max(initial=0) > MARGIN_JOINT
        pulls_n = turns.tug_pulls_n(crew.spec, {link: tensions_n[link] for link in new})
        for turn, _, _ in turns.tugs(
            crew.scales, crew.posture(cells), pulls_n, links, links, crew.most
        ):
            proof = PROVE_IN_STEP if laden else PROVE
            crew.work_in_batches(proof, crew.joints(cells, turn), tensions_n)


def tug(
    crew: Crew,
    cells: Sequence[Cell],
    doubted: Collection[Link],
    links: Collection[Link],
    bearing: Collection[Link],
) -> set[ArmPair]:
    """Returns the joints that met no hold. `links` close their loops, and `bearing` add loads."""
    tensions_n = crew.tensions_n(cells, {*bearing, *links})

    def can_tug(link: Link) -> bool:
        """Plates that are pressed together so hard have latched, and an arm could hardly lift."""
        tension_n = tensions_n.get(link, 0)
        return crew.can_work(tension_n) and -tension_n <= crew.spec["arm.rated_load_n"]

    tugged = {link: tensions_n.get(link, 0) for link in doubted if can_tug(link)}
    pulls_n, loose = turns.tug_pulls_n(crew.spec, tugged), set()
    # To tug a joint that bears weight hands that weight to the others. So one that they cannot do
    # without is left out.
    bearable = max(MARGIN_JOINT, crew.worst_joint(cells, tensions_n) + 0.01)
    most, posture = min(crew.most, bearable), crew.posture(cells)
    for turn, _, loads in turns.tugs(crew.scales, posture, pulls_n, links, tensions_n, most):
        if not loads.tips and loads.joint.max() <= bearable:
            joints = crew.joints(cells, turn)
            orders = [joint._replace(mm=0) for joint in joints]
            codes = crew.work_in_batches(PROVE, orders, tensions_n, ["not_latched"])
            loose |= {joint for joint, code in zip(joints, codes, strict=True) if code}
    return loose


def part(
    crew: Crew, cells: Sequence[Cell], joints: Sequence[ArmPair], kept: Collection[Link]
) -> None:
    """Leaves their arms right in."""
    crew.supply.connect(kept)
    holding = [
        joint.link
        for joint in joints
        if (mm := crew.length_mm(joint)) is None or mm > 2 * joint.mm - CATCH_MM
    ]
    tensions_n = crew.tensions_n(cells, [*holding, *kept]) if holding else {}
    fed = crew.supply.parted_at_once(holding)
    for batch, _, _ in turns.releases(
        crew.scales, crew.posture(cells), holding, kept, crew.most, fed
    ):
        crew.work(PART, [joint._replace(mm=0) for joint in crew.joints(cells, batch)], tensions_n)
    crew.draw_in(arms_of(joints))
