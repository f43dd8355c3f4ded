"""How long a run takes, and what it draws from the supply.

After taking stock, a step is worked in this order: arms go out to meet and are tugged; joints are
released in batches that the supply can heat, and their arms pull in; the driving links move. A face
that is to latch first waits for its wire to cool. The constants are fitted to simulated runs.
"""

import math
from collections.abc import Mapping, Sequence

from telecube._model.structure.loads import SHORT_GAP_MM, cell_mm
from telecube._wording import SEE_DESIGN, explain
from telecube.reconfigure.judge.marks import link_arms
from telecube.reconfigure.judge.replay import Group, Stage
from telecube.reconfigure.judge.stance import LIFT_MM_S, Stance, lift_mm
from telecube.reconfigure.plan import Link, Plan
from telecube_shared import derived

STIFF_MM = 4.0  # within this much of an arm's travel, its link is too stiff to give
STIFF_MM_S = 1.5  # the speed within STIFF_MM, for a group of more than two links

_SPEED_SHARE = 0.9
_SPARE_N = 2.0  # for a motor with more friction than its spec
_SLIDE_N = 2.0  # for each module that is dragged over the floor
_ORDER_S = 0.35  # to give an order, cue it and hear that it is done
_HOP_S = 0.009  # more for each arm in it, and each hop to that arm
_CLOSE_S = 0.7  # for plates to close the last of their gap, or to open it
_TUG_S = 2.3  # for a step's tugs, without their orders
_TUG_TURNS = 1.2  # on average
_HEAT_MARGIN = 1.35  # the firmware waits until even a cold wire has surely contracted
_STOCK_S, _STOCK_S_A_MODULE = 20.0, 0.6


def arm_out_mm(spec: Mapping[str, float], cells_apart: float) -> float:
    """How far out a link has each of its arms."""
    return (SHORT_GAP_MM + (cells_apart - 1) * cell_mm(spec)) / 2


def shared_speed_mm_s(spec: dict[str, float], effort_n: float) -> float:
    """A speed that every arm can keep up, so that arms started together stay together."""
    return max(0.5, _SPEED_SHARE * derived.top_speed_mm_s(spec, effort_n + _SPARE_N))


def parting_a(spec: Mapping[str, float]) -> float:
    """The most that a joint draws as it parts: two wires, and two motors with their drivers."""
    motor_a = derived.motor_current_a(dict(spec), spec["arm.force_limit_n"])
    drivers_a = spec["driver.switching_a"] + 6 * spec["driver.idle_a"]
    return 2 * (derived.wire_supply_a(dict(spec)) + motor_a + drivers_a)


def drag_n(stage: Stage, group: Group) -> float:
    """What the floor's friction adds to each driving link of a group."""
    return stage.slides(group) * _SLIDE_N * len(group.modules) / len(group.drives)


class Effort:
    def __init__(self, plan: Plan, spec: Mapping[str, float]) -> None:
        self.peak_current_a = 0.0
        self._spec, self._stance = dict(spec), Stance(plan)
        heat_s, cool_s = derived.wire_contract_s(self._spec), derived.wire_relax_s(self._spec)
        if heat_s is None or cool_s is None:
            raise ValueError(explain("With this spec the latches never switch.", SEE_DESIGN))
        self._heat_s, self._cool_s = _HEAT_MARGIN * heat_s, cool_s
        self._travel_mm = cell_mm(spec) / 2
        self._cool_at_s: dict[tuple[int, int], float] = {}
        # The cable is taken to be at a corner, as it is in a simulation.
        self._hops = sum(max(v) - min(v) for v in zip(*plan.modules, strict=True)) / 2
        self.time_s = _STOCK_S + _STOCK_S_A_MODULE * len(plan.modules)

    def add(self, stage: Stage, loads_n: Sequence[float]) -> None:
        """Adds a step. `loads_n` opposes each driving link, and is negative if gravity helps."""
        if stage.latch:
            self._latch(stage)
        if stage.release:
            self._release(stage)
        if loads_n:
            self._move(stage, loads_n)
        if toes := self._stance.toes(stage):
            self.time_s += 2 * (lift_mm(stage) / LIFT_MM_S + self._order_s(len(toes)))

    def _latch(self, stage: Stage) -> None:
        faces = [face for link in stage.latch for face in link_arms(stage.before, link)]
        self.time_s = max(self.time_s, *(self._cool_at_s.get(face, 0) for face in faces))
        out_s = self._free_s(stage, stage.latch) + _CLOSE_S
        self._in_batches(stage.latch, self._idle_a, self._idle_a, out_s)
        self.time_s += _TUG_S + _TUG_TURNS * self._order_s(len(stage.latch) / _TUG_TURNS)

    def _release(self, stage: Stage) -> None:
        # The wires need only stay hot until the plates are apart; long arms go on in after.
        each_a = 2 * derived.wire_supply_a(self._spec) + self._idle_a
        batch_s = self._heat_s + _CLOSE_S
        ends_s = self._in_batches(stage.release, each_a, parting_a(self._spec), batch_s)
        for link, end_s in zip(stage.release, ends_s, strict=True):
            self._cool_at_s.update(
                dict.fromkeys(link_arms(stage.before, link), end_s + self._cool_s)
            )
        if in_s := self._free_s(stage, stage.release):
            self.time_s += in_s + self._order_s(2 * len(stage.release))

    def _move(self, stage: Stage, loads_n: Sequence[float]) -> None:
        current_a = 2 * sum(derived.motor_current_a(self._spec, load) for load in loads_n)
        turns = min(math.ceil(current_a / self._spec["supply.max_current_a"]), len(stage.groups))
        self.peak_current_a = max(self.peak_current_a, current_a / turns)
        if derived.top_speed_mm_s(self._spec, load_n := max(loads_n)) <= 0:
            raise ValueError(
                explain(f"With this spec an arm stalls at {load_n:.1f} N.", SEE_DESIGN)
            )
        most_drag_n = max(drag_n(stage, group) for group in stage.groups)
        speed_mm_s = shared_speed_mm_s(self._spec, max(0, load_n) + most_drag_n)
        slow = len({d.extends for g in stage.groups if len(g.drives) > 2 for d in g.drives})
        slow_s = slow * STIFF_MM * max(0, 1 / STIFF_MM_S - 1 / speed_mm_s)
        self.time_s += turns * (self._travel_mm / speed_mm_s + slow_s)
        self.time_s += turns * (1 + slow) * self._order_s(2 * len(loads_n) / turns)

    @property
    def _idle_a(self) -> float:
        return 2 * derived.motor_current_a(self._spec, 0)

    def _order_s(self, arms: float) -> float:
        return _ORDER_S + _HOP_S * arms * self._hops

    def _free_s(self, stage: Stage, links: Sequence[Link]) -> float:
        """How long a free arm of the longest of these links takes, beyond that of a short one."""
        cells = max(math.dist(stage.before[a], stage.before[b]) for a, b in links)
        return (cells - 1) * self._travel_mm / derived.top_speed_mm_s(self._spec)

    def _in_batches(
        self, links: Sequence[Link], each_a: float, most_a: float, batch_s: float
    ) -> list[float]:
        """Adds the links' time, in batches that the supply can feed if each link draws `most_a`
        where it usually draws `each_a`. Returns each one's end."""
        size = max(1, min(len(links), int(self._spec["supply.max_current_a"] / most_a)))
        batch_s += self._order_s(size)
        ends_s = [self.time_s + (1 + number // size) * batch_s for number in range(len(links))]
        self.time_s = ends_s[-1]
        self.peak_current_a = max(self.peak_current_a, size * each_a)
        return ends_s
