"""The robot as a plan sees it: modules by index, their joints, and what the supply allows."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from telecube._client import ends, requests, teams
from telecube._client.handle import Handle
from telecube._client.status import FaceState
from telecube._model.lattice import Cell
from telecube._model.structure.loads import LoadModel, Loads, cell_mm
from telecube.reconfigure.judge.effort import arm_out_mm, shared_speed_mm_s
from telecube.reconfigure.judge.replay import Group, Stage
from telecube.reconfigure.plan import Link
from telecube.reconfigure.run.journal import ArmKey, Journal
from telecube_shared import derived
from telecube_shared.protocol import messages

T = TypeVar("T")

_MOST_AT_ONCE = 125  # all must have their orders before the first tires of waiting for a cue
_SETTLE_S = 0.15
_CROWD = 40  # arms; to keep asking more would take longer than their homing


class ArmPair(NamedTuple):
    """A link's two arms, the one that looks up its axis first, and how far out each belongs."""

    first: ArmKey
    second: ArmKey
    mm: float

    @property
    def arms(self) -> tuple[ArmKey, ArmKey]:
        return self.first, self.second

    @property
    def link(self) -> Link:
        one, other = self.first[0], self.second[0]
        return min(one, other), max(one, other)


class ArmOrder(NamedTuple):
    arm: ArmKey
    mm: float
    speed_mm_s: float
    force_n: float
    partner: int | None = None


def arms_of(joints: Iterable[ArmPair]) -> list[ArmKey]:
    return [arm for joint in joints for arm in joint.arms]


class Crew:
    def __init__(self, modules: list[Handle], journal: Journal, spec: Mapping[str, float]) -> None:
        self.modules = modules
        self.journal = journal
        self.spec = spec = dict(spec)
        self.link = modules[0].link
        self.dark: set[Link] = set()  # joints that carry no IR
        self.gentle = True  # until a driving arm stalls for want of force
        self._came_by: dict[Handle, bytes | None] = {}
        self._helped_share = derived.helped_share(spec)

    def joints(self, cells: Sequence[Cell], links: Iterable[Link]) -> list[ArmPair]:
        found = []
        for link in sorted(links):
            lower, upper = sorted(link, key=cells.__getitem__)
            span = [b - a for a, b in zip(cells[lower], cells[upper], strict=True)]
            face = 2 * span.index(max(span))
            mm = arm_out_mm(self.spec, max(span))
            found.append(ArmPair((lower, face), (upper, face + 1), mm))
        return found

    def driving(self, stage: Stage, group: Group) -> dict[ArmPair, int]:
        """Each driving joint as it ends, and the way that its arms go."""
        ways = {drive.link: 1 if drive.extends else -1 for drive in group.drives}
        return {joint: ways[joint.link] for joint in self.joints(stage.after, ways)}

    def ends_of(self, arms: Iterable[ArmKey]) -> list[ends.End]:
        return [(self.modules[index], face) for index, face in arms]

    def loads(
        self,
        cells: Sequence[Cell],
        links: Collection[Link],
        lifted: Collection[int] = (),
        forces_n: ArrayLike = 0.0,
        sliding: int = 0,
        springy: bool = False,
    ) -> Loads:
        standing = [z == 0 and index not in lifted for index, (_, _, z) in enumerate(cells)]
        centres_mm = np.array(cells) * cell_mm(self.spec)
        model = LoadModel(1.0, self.spec, springy=springy)
        return model.solve(centres_mm, list(links), standing, forces_n=forces_n, sliding=sliding)

    def tensions_n(
        self,
        cells: Sequence[Cell],
        links: Collection[Link],
        lifted: Collection[int] = (),
        springy: bool = False,
    ) -> dict[Link, float]:
        axial_n = self.loads(cells, links, lifted, springy=springy).axial_n
        return dict(zip(links, axial_n.tolist(), strict=True))

    def effort_n(self, tension_n: float, way: float) -> float:
        """What an arm feels as it goes out (1) or in (-1). Even a load that helps adds friction."""
        against_n = -tension_n * way
        return max(against_n, -against_n * self._helped_share, 0.0)

    def force_n(self, wanted_n: float) -> float:
        return min(wanted_n, self.spec["arm.force_limit_n"])

    def speed_mm_s(self, effort_n: float) -> float:
        return shared_speed_mm_s(self.spec, effort_n)

    def motor_a(self, force_n: float) -> float:
        """The most that a motor draws under this force limit."""
        return derived.motor_current_a(self.spec, force_n) + self.spec["driver.switching_a"]

    def batches(
        self,
        items: Iterable[T],
        amps: Callable[[T], float],
        arms: Callable[[T], Iterable[ArmKey]],
    ) -> Iterator[list[T]]:
        """In order, as many at a time as the supply can feed. One arm wakes six drivers."""
        supply_a, awake_a = self.spec["supply.max_current_a"], 6 * self.spec["driver.idle_a"]
        batch: list[T] = []
        awake: set[int] = set()
        drawn_a = 0.0
        for item in items:
            each_a, own = amps(item), {index for index, _ in arms(item)}
            total_a = drawn_a + each_a + awake_a * len(awake | own)
            if batch and (total_a > supply_a or len(batch) == _MOST_AT_ONCE):
                yield batch
                batch, awake, drawn_a = [], set(), 0.0
            batch.append(item)
            awake |= own
            drawn_a += each_a
        if batch:
            yield batch

    def route_by(self, joints: Sequence[ArmPair]) -> None:
        """Keeps messages to these joints. A module takes its clock from the way it is greeted."""
        routes, ids = self.link.routes, [module.peer.id for module in self.modules]
        for usable in ([joint for joint in joints if joint.link not in self.dark], joints):
            routes.forget()
            for (lower, face), (upper, _), _ in usable:
                routes.join(ids[lower], face, ids[upper])
            ways = [routes.route(routes.root, id_, self.link.port.now_s()) for id_ in ids]
            if None not in ways:
                break
        came_by = {m: way and way[-1:] for m, way in zip(self.modules, ways, strict=True)}
        turned = [m for m in self.modules if self._came_by.get(m, b"?") != came_by[m]]
        self.link.call_all((module.peer, messages.HELLO, b"") for module in turned)
        self._came_by = came_by

    def drive(
        self,
        orders: Sequence[ArmOrder],
        cued: bool = True,
        flags: int = 0,
        likely_mm: float = math.inf,
    ) -> list[FaceState]:
        """Each arm is struck from the journal while it moves."""
        legs, takes_s = [], 0.0
        for arm, mm, speed_mm_s, force_n, partner in orders:
            far_mm = abs(mm if flags else mm - (self.journal[arm] or 0))
            takes_s = max(takes_s, min(far_mm, likely_mm) / speed_mm_s + _SETTLE_S)
            other = None if partner is None else self.modules[partner]
            limit_n = self.force_n(force_n)
            legs.append(teams.Leg(self.modules[arm[0]], arm[1], mm, speed_mm_s, limit_n, other))
        self.forget(order.arm for order in orders)
        states = teams.drive(legs, flags, cued=cued, takes_s=takes_s)
        for order, state in zip(orders, states, strict=True):
            self.journal[order.arm] = state.position_mm
        return states

    def feel(
        self, orders: Sequence[ArmOrder], cued: bool = True, likely_mm: float = math.inf
    ) -> set[ArmKey]:
        """Moves by distances, and returns the arms that something stopped."""
        states = self.drive(orders, cued, requests.FEELING, likely_mm)
        return {
            o.arm for o, state in zip(orders, states, strict=True) if state.outcome == "touched"
        }

    def glide(self, targets_mm: Mapping[ArmKey, float], speed_mm_s: float, force_n: float) -> None:
        """Takes homed arms to positions, so that they start and arrive together."""
        far_mm = {arm: abs(mm - (self.journal[arm] or 0)) for arm, mm in targets_mm.items()}
        pace = speed_mm_s / max([*far_mm.values(), 1e-3])
        self.drive(
            [
                ArmOrder(arm, mm, max(requests.MIN_SPEED_MM_S, far_mm[arm] * pace), force_n)
                for arm, mm in targets_mm.items()
                if far_mm[arm] > 0.01
            ]
        )

    def home(self, arms: Sequence[ArmKey]) -> None:
        """For arms that are free."""
        each_a = self.motor_a(self.spec["arm.force_limit_n"])
        for batch in self.batches(arms, lambda arm: each_a, lambda arm: [arm]):
            self.forget(batch)
            longest_s = self.spec["arm.stroke_mm"] / derived.homing_speed_mm_s(self.spec) + 2
            ends.home(self.ends_of(batch), longest_s if len(batch) > _CROWD else 0)
            for arm in batch:
                self.journal[arm] = 0.0

    def place(self, places_mm: Mapping[ArmKey, float], went_outward: bool = False) -> None:
        self.link.call_all(
            (self.modules[index].peer, messages.PLACE, requests.place(face, mm, went_outward))
            for (index, face), mm in places_mm.items()
        )
        for arm, mm in places_mm.items():
            self.journal[arm] = mm

    def forget(self, arms: Iterable[ArmKey]) -> None:
        for arm in arms:
            self.journal[arm] = None
        self.journal.save()
