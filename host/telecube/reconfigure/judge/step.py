"""The judge of a step. `check`, the planner and the scripts of `form` all ask it.

It follows a step as a run works it: the latching and the tugs that prove it, each release, and the
move. What it finds comes one piece at a time, so that a search can stop at the first that is too
much.

The give of the arms' drives is counted, and lengths are judged for modules 7 % heavier. At each
moment, it warns if:

- plates meet: sag holds them over 2 mm apart, or so tilted that a corner touches before the magnets
  can catch
- a new joint is tugged, with 3.5 N beyond its load: the peak is too high, or the robot gives so far
  that the joint would seem open
- joints are released, batch by batch: the peak is too high. What is let go swings beyond its rest,
  by up to about a third
- a joint is latched or released: its arms would have to move under more than their rated load
- the move: the peak is too high, whether the feet grip or slip, or sag closes the 4 mm between a
  mover and what it passes, or the 2 mm to the ground beside it
- a mover comes onto the ground: sag sets it down 2 mm from its place, or leaves it 3 mm below an
  edge that it must clear
- the feet must lift the robot: one would bear more than an arm's force limit
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from telecube._model.lattice import Cell
from telecube._model.structure.beams import Floats, Ints
from telecube._model.structure.loads import G_M_S2, MAX_MISALIGNMENT_MM, SHORT_GAP_MM, Loads
from telecube.reconfigure.judge import clearance, turns
from telecube.reconfigure.judge.effort import arm_out_mm
from telecube.reconfigure.judge.margin import HEAVIER, MARGIN_JOINT
from telecube.reconfigure.judge.scales import Posture, Scales, as_pairs
from telecube.reconfigure.judge.stance import EDGE_LIFT_MM, foot_shares, must_lift
from telecube.reconfigure.plan import Link
from telecube_shared.joints.latching import REACH_MM, tug_mm
from telecube_shared.joints.pair import FIRM_N, GENTLE_N

# Loads change smoothly during a move, so only a joint this near a limit can pass it halfway.
_NEAR_LIMIT = 0.85
_DAMPING_S = 0.02  # of a link, over its stiffness. It is assumed, as it is in MuJoCo's world


class Finding(NamedTuple):
    """The worst of one kind, at one moment of a step.

    The rules' own kinds are "tipping" (in mm beyond the feet), "joint", "mid_move", "drive_n" and
    "sag_mm", which is between faces that are about to latch. What a run meets besides is "peak", a
    joint's load at any moment, and the lengths of `RUN_LIMITS_MM`. How far the arms' drives give is
    not well known, so in a move the peak is the worse of with their give and without.
    """

    kind: str
    value: float
    modules: tuple[int, ...]
    when: str = ""


# How far sag may go before a run fails. Sag grows with the weight, so off parts are allowed for.
RUN_LIMITS_MM = {
    "closing_mm": SHORT_GAP_MM / HEAVIER,  # of the gap between a mover and what it passes
    "gap_mm": 2 * REACH_MM / HEAVIER,  # between plates that are to latch
    "tilt_mm": 0.0,  # beyond the magnets' reach, between the middles of plates whose corners touch
    "give_mm": 0.0,  # beyond the length of a tug, which then takes the joint to be open
    "worked": 1 / HEAVIER,  # on a joint that is latched or released, as a share of an arm's rating
    # The rest are of one module, which a finding names twice.
    "astray_mm": MAX_MISALIGNMENT_MM / HEAVIER,  # where it lands, and friction then holds it
    "leaning_mm": SHORT_GAP_MM / 2 / HEAVIER,  # of the gap between a mover and the ground beside it
    "edge_mm": EDGE_LIFT_MM / 2,  # of a mover below an edge that it must clear. The feet give too
    "foot": 1 / HEAVIER,  # on a foot that must lift the robot, as a share of what it can
}


class LoadLimits(NamedTuple):
    joint: float
    """At rest and in moves, as a share of what the magnets hold."""
    drive_n: float
    sag_mm: float = MAX_MISALIGNMENT_MM
    peak: float = math.inf
    """On a joint at any moment of a run. If infinite, a step is judged by the rules alone."""

    def of(self, kind: str) -> float:
        if kind in RUN_LIMITS_MM:
            return RUN_LIMITS_MM[kind] if self.peak < math.inf else math.inf
        if kind == "tipping":
            return -math.inf
        return float(getattr(self, "joint" if kind == "mid_move" else kind))


class Judge:
    """Modules are named by their indices. `limits` say which findings matter: the judge saves work
    on what is sure to be well within them."""

    def __init__(self, scales: Scales, limits: LoadLimits) -> None:
        self.scales, self.limits = scales, limits
        self.tensions_n: list[dict[Link, float]] = []  # of the last move's drives, in each pose

    @property
    def _foresees(self) -> bool:
        return self.limits.peak < math.inf

    def latch(
        self, posture: Posture, held: Collection[Link], new: Sequence[Link]
    ) -> Iterator[Finding]:
        """The new joints meet, and are tugged."""
        if not new:
            return
        fresh, old = as_pairs(new), as_pairs(held)
        offsets_mm = None
        if self._foresees:
            before = self.scales.weigh(posture, old, True)
            yield from _worst("peak", before.joint, old, "before it latches")
            yield from _worst("gap_mm", gaps_mm := before.gap_mm(fresh), fresh)
            yield from self._tilts(posture, old, fresh, before)
            yield from self._tugs(posture, [*new, *held], len(new), gaps_mm)
            offsets_mm = before.misalignment_mm(fresh)
        if offsets_mm is None or offsets_mm.max() >= self.limits.sag_mm / 2:
            offsets_mm = self.scales.weigh(posture, old, False).misalignment_mm(fresh)
            yield from _worst("sag_mm", offsets_mm, fresh)

    def _tilts(self, posture: Posture, old: Ints, new: Ints, before: Loads) -> Iterator[Finding]:
        """Plates that touch at a corner may be out of their magnets' reach. The arms then push on,
        and that must bring them flat before the arms are right out."""
        spec = self.scales.spec
        reach_mm = spec["latch.gap_mm"] / HEAVIER
        tilted = new[clearance.tilt_mm(new, before, spec) > reach_mm]
        if not len(tilted):
            return
        pushed = self.scales.weigh(posture, old, True, pressed=tilted.tolist())
        tilts_mm, gaps_mm = clearance.tilt_mm(tilted, before, spec), before.gap_mm(tilted)
        flattens_mm_n = tilts_mm - clearance.tilt_mm(tilted, pushed, spec)
        gives_mm_n = np.maximum(pushed.gap_mm(tilted) - gaps_mm + flattens_mm_n, 1e-9)
        pushes_n = np.clip((tilts_mm - gaps_mm) / gives_mm_n, 0, FIRM_N)
        flattest_mm = tilts_mm - pushes_n * np.maximum(flattens_mm_n, 0)
        yield from _worst("tilt_mm", flattest_mm - reach_mm, tilted)

    def _tugs(
        self, posture: Posture, links: list[Link], count: int, gaps_mm: Floats
    ) -> Iterator[Finding]:
        """The first `count` links are new, and sag held their plates `gaps_mm` apart."""
        spec, pairs = self.scales.spec, as_pairs(links)
        latched = self.scales.weigh(posture, pairs, True)
        yield from _worst("peak", latched.joint, pairs, "once it has latched")
        yield from self._worked(latched, pairs, slice(count))
        tensions_n = dict(zip(links[:count], latched.axial_n.tolist(), strict=False))
        pulls_n = turns.tug_pulls_n(spec, tensions_n)
        for turn, order, loads in turns.tugs(
            self.scales, posture, pulls_n, links, links, self.limits.peak
        ):
            yield from _worst("peak", loads.joint, order, "in a tug")
            apart = (math.dist(posture.cells[a], posture.cells[b]) for a, b in turn)
            lengths_mm = [tug_mm(arm_out_mm(spec, cells)) for cells in apart]
            yield from _worst("give_mm", -loads.gap_mm(turn) - lengths_mm, turn)
        # Plates that the magnets did not catch reach across, until they push on what sags.
        if missed := [
            k for k, mm in zip(links, gaps_mm, strict=False) if mm > spec["latch.gap_mm"]
        ]:
            order = [*missed, *set(links).difference(missed)]
            pushes_n = [min(0, tensions_n[link]) - GENTLE_N for link in missed]
            loads = self.scales.weigh(posture, as_pairs(order), True, pulls_n=pushes_n)
            yield from _worst("peak", loads.joint, order, "as plates reach across a gap")

    def first_tugs(self, posture: Posture, links: Collection[Link]) -> Iterator[Finding]:
        """A run begins by tugging every joint that the others can do without."""
        loads = self.scales.weigh(posture, as_pairs(links), True)
        tensions_n = dict(zip(links, loads.axial_n.tolist(), strict=True))
        pulls_n = turns.tug_pulls_n(self.scales.spec, tensions_n)
        most = min(self.limits.peak, MARGIN_JOINT)
        for _, order, loads in turns.tugs(self.scales, posture, pulls_n, links, links, most):
            if loads.joint.max() <= MARGIN_JOINT:
                yield from _worst("peak", loads.joint, order, "in a tug")

    def release(
        self, posture: Posture, kept: Collection[Link], going: Collection[Link]
    ) -> Iterator[Finding]:
        """The states between batches, and the swing after the last."""
        if not (self._foresees and going):
            return
        for _, left, loads in turns.releases(self.scales, posture, going, kept, self.limits.peak):
            yield from _worst("peak", loads.joint, left, "as it releases") if loads else ()
        pairs = as_pairs([*kept, *going])
        after = self.scales.weigh(posture, pairs[: len(kept)], True)
        before = self.scales.weigh(posture, pairs, True)
        yield from self._worked(before, pairs, slice(len(kept), None))
        if 2 * after.joint.max(initial=0) > self.limits.peak:
            gained = np.maximum(after.joint - before.joint[: len(kept)], 0)
            swing = _swing(after.displacement_mm - before.displacement_mm, self.scales.gravity)
            yield from _worst("peak", after.joint + swing * gained, pairs, "as it releases")

    def _worked(self, loads: Loads, pairs: Ints, some: slice) -> Iterator[Finding]:
        """The arms of these joints must move under their load, to tug or to draw clear."""
        shares = np.abs(loads.axial_n[some]) / self.scales.spec["arm.rated_load_n"]
        yield from _worst("worked", shares, pairs[some])

    def rest(self, posture: Posture, links: Collection[Link]) -> Iterator[Finding]:
        pairs = as_pairs(links)
        loads = self.scales.weigh(posture, pairs, False)
        yield from _tipping(loads, "at rest")
        yield from _worst("joint", loads.joint, pairs, "at rest")
        if self._foresees:
            yield from _worst("peak", loads.joint, pairs, "at rest")
            loads = self.scales.weigh(posture, pairs, True)
            yield from _worst("peak", loads.joint, pairs, "at rest")

    def move(
        self, posture: Posture, links: Collection[Link], by: Mapping[int, Cell]
    ) -> Iterator[Finding]:
        """`by` has each mover's way. A mover does not stand on the floor."""
        posture = posture.lifting(by)
        drives = sorted(link for link in links if (link[0] in by) != (link[1] in by))
        pairs = as_pairs([*drives, *(set(links).difference(drives))])
        ways = np.zeros_like(posture.places)
        ways[list(by)] = list(by.values())
        self.tensions_n, worst = [], 0.0
        for share, when in ((0, "as it starts"), (1, "as it ends"), (0.5, "halfway")):
            if share == 0.5 and worst < _NEAR_LIMIT * min(self.limits.joint, self.limits.peak):
                break
            loads = self.scales.weigh(posture, pairs, False, share * ways)
            self.tensions_n.append(dict(zip(drives, loads.axial_n.tolist(), strict=False)))
            if share == 0.5:
                yield from _worst("mid_move", loads.joint, pairs, when)
                yield from _worst("peak", loads.joint, pairs, when)
                break
            yield from _tipping(loads, when)
            yield from _worst("joint", loads.joint, pairs, when)
            yield from _worst("drive_n", np.abs(loads.axial_n[: len(drives)]), pairs, when)
            yield from _worst("peak", loads.joint, pairs, when)
            worst = max(worst, loads.joint.max())
        worst, each = 0.0, np.arange(len(posture.cells)).repeat(2).reshape(-1, 2)
        lifts = self._foresees and must_lift(posture, links, by)
        for share in (0, 1, 0.5) if self._foresees else ():
            if share == 0.5 and worst < _NEAR_LIMIT * self.limits.peak:
                break
            loads = self.scales.weigh(posture, pairs, True, share * ways)
            yield from _worst("peak", loads.joint, pairs, "as it moves")
            worst = max(worst, loads.joint.max())
            if share != 0.5 and not posture.firm and 2 * loads.joint.max() > self.limits.peak:
                # Feet creep while motors run, so what spreads them ends up in the joints.
                spread = self.scales.weigh(posture, pairs, True, share * ways, slipping=True)
                yield from _worst("peak", spread.joint, pairs, "as its feet slip")
            if share != 0.5 and np.abs(loads.displacement_mm).max() > SHORT_GAP_MM / 4:
                rows = clearance.passing(posture.cells, by, links, bool(share))
                closing_mm = clearance.closing_mm(rows, loads, self.scales.spec)
                yield from _worst("closing_mm", closing_mm, rows[:, :2])
            if share != 0.5 and lifts:
                yield from _worst("foot", foot_shares(loads, posture, self.scales.spec), each)
            if share == 1:
                yield from _worst(
                    "astray_mm", *clearance.astray_mm(posture, by, loads, self.scales.spec)
                )
            if share != 0.5 and posture.ground:
                yield from self._by_ground(posture, by, loads, bool(share))

    def _by_ground(
        self, posture: Posture, by: Mapping[int, Cell], loads: Loads, ended: bool
    ) -> Iterator[Finding]:
        spec = self.scales.spec
        landing, rows = clearance.by_ground(posture, by)
        yield from _worst("leaning_mm", clearance.leaning_mm(rows, loads, spec), rows[:, [0, 0]])
        sunk_mm = loads.sunk_mm(spec["body.size_mm"])[[] if ended else landing].max(axis=1)
        yield from _worst("edge_mm", sunk_mm, [(mover, mover) for mover in landing])


def _swing(sags_mm: Floats, gravity: float) -> float:
    """How far what is let go swings beyond its new rest, as a share of its way there.

    That is a damped spring's overshoot, at the frequency that Rayleigh's method gives for this sag.
    """
    dropped_mm, squared_mm2 = -sags_mm[:, 2].sum(), (sags_mm**2).sum()
    if dropped_mm <= 0:
        return 0.0
    damping = _DAMPING_S / 2 * math.sqrt(1000 * G_M_S2 * gravity * dropped_mm / squared_mm2)
    return math.exp(-math.pi * damping / math.sqrt(1 - damping**2)) if damping < 1 else 0.0


def _worst(
    kind: str, values: Floats, pairs: Ints | Sequence[Link], when: str = ""
) -> Iterator[Finding]:
    if len(values):
        at = int(values.argmax())
        yield Finding(kind, float(values[at]), tuple(sorted(map(int, pairs[at]))), when)


def _tipping(loads: Loads, when: str) -> Iterator[Finding]:
    if loads.tips:
        feet = np.flatnonzero(loads.contact.any(axis=1)).tolist()
        yield Finding("tipping", abs(loads.tip_margin_mm), tuple(feet), when)
