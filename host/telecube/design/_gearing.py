"""Which gear ratios and leads give the rated speed and still lift its load."""

import math
from dataclasses import dataclass

from telecube._model.loop.runnable import three_digits
from telecube._model.spec import Spec
from telecube.design._requirements import working_load_n, working_speed_mm_s
from telecube_shared import derived
from telecube_shared.equations import screw

_STARTS = (1, 2, 3, 4)


@dataclass(frozen=True)
class Gearing:
    """A lead, and the gear ratios with which it reaches the rated speed and lifts the load."""

    starts: int
    lead_mm: float
    lowest_ratio: float  # the load just stalls the arm
    highest_ratio: float  # the unloaded arm is just fast enough
    best_ratio: float  # the fastest of those with the load
    loaded_speed_mm_s: float  # at the best ratio
    self_locking: bool


def _ratio_that_stalls(spec: Spec) -> float | None:
    thrust_n = derived.stall_thrust_n(spec)
    return spec["gear.ratio"] * working_load_n(spec) / thrust_n if thrust_n else None


def gearings(spec: Spec) -> list[Gearing]:
    """The gearings for the spec's motor and thread, with one to four starts, where any works."""
    found = []
    others = () if derived.is_direct(spec) else _STARTS  # a bench arm's rod is a stock part
    for starts in sorted({*others, int(spec["screw.starts"])}):
        trial = spec | {"screw.starts": starts}
        if screw.jams(*derived.thread(trial)):
            continue
        lowest = _ratio_that_stalls(trial)
        highest = spec["gear.ratio"] * derived.top_speed_mm_s(trial) / working_speed_mm_s(spec)
        if lowest is None:
            continue
        best = three_digits(min(highest, 2 * lowest))  # peak power: half the stall load
        lowest, highest = three_digits(lowest, math.ceil), three_digits(highest)
        if lowest > highest:
            continue
        speed = derived.top_speed_mm_s(trial | {"gear.ratio": best}, working_load_n(spec))
        locks = screw.lower_torque(1, *derived.thread(trial)) > 0
        found.append(Gearing(starts, derived.lead_mm(trial), lowest, highest, best, speed, locks))
    return found


def fastest_loaded_mm_s(spec: Spec) -> float:
    """The top loaded speed of any ratio and lead: the motor's peak power through the best helix."""
    # With no friction the best helix is any helix, and this gives 45°.
    friction = spec["screw.friction"] / math.cos(math.radians(spec["screw.flank_deg"]))
    slope = math.hypot(1, friction) - friction
    lead_mm = math.pi * spec["screw.mean_diameter_mm"] * slope
    trial = spec | {"screw.starts": 1, "screw.pitch_mm": lead_mm}
    stalls = _ratio_that_stalls(trial)
    if stalls is None:
        return 0.0
    return derived.top_speed_mm_s(trial | {"gear.ratio": 2 * stalls}, working_load_n(spec))
