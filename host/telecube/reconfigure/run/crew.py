"""The robot as a plan sees it: modules by index, their joints, and orders for them."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from telecube._client import ends, joints, requests, sentences, teams, waiting
from telecube._client.handle import Handle
from telecube._client.status import FaceState
from telecube._model.ground import FLAT, Ground
from telecube._model.headroom import motor_a
from telecube._model.lattice import Cell, cells_apart
from telecube._model.structure.loads import G_M_S2, Loads
from telecube.reconfigure.judge.effort import arm_out_mm, shared_speed_mm_s
from telecube.reconfigure.judge.margin import MARGIN_JOINT
from telecube.reconfigure.judge.marks import Mark, Marks, link_arms
from telecube.reconfigure.judge.replay import Group, Stage
from telecube.reconfigure.judge.scales import Posture, Scales, as_pairs
from telecube.reconfigure.plan import Link
from telecube.reconfigure.run.arms import ArmKey, ArmOrder, ArmPair, arms_of
from telecube.reconfigure.run.damage import Damage
from telecube.reconfigure.run.supply import Supply
from telecube_shared import derived
from telecube_shared.joints.pair import FIRM_MM, GENTLE_N
from telecube_shared.protocol import messages

_SETTLE_S = 0.15
_PROOFS = messages.PROVE, messages.PROVE_IN_STEP
_FREE_N = 8.0
_LEVEL_MM_S = 1.5


class Crew:
    def __init__(
        self,
        modules: list[Handle],
        spec: Mapping[str, float],
        ground: Ground = FLAT,
        kg: Mapping[int, float] | None = None,
        broken: Marks | None = None,
    ) -> None:
        """`kg` is what modules carry. No order goes to a part that is `broken`, now or later."""
        self.damage = Damage({} if broken is None else broken)
        self.root = next(module for module in modules if module.peer is module.link.root)
        self.modules, self.ground, self.kg = modules, ground, kg or {}
        self.most = MARGIN_JOINT  # on a joint, by work that could be done in turns
        self.scales = Scales(1.0, spec, whole=False)
        self.places_mm: dict[ArmKey, float | None] = {}  # None while an arm is not homed
        self.stuck_mm: dict[ArmKey, float | None] = {}  # the same, for arms that cannot move
        self.spec = spec = dict(spec)
        self.link = modules[0].link
        self.dark: set[Link] = set()  # joints that carry no IR
        self.gentle = True  # until a driving arm stalls for want of force
        self.supply = Supply(modules, spec, self.damage.dead)
        self._came_by: dict[Handle, bytes | None] = {}
        self._helped_share = derived.helped_share(spec)

    @property
    def live(self) -> dict[int, Handle]:
        return {
            index: module
            for index, module in enumerate(self.modules)
            if not self.damage.dead(index)
        }

    def sees(self, arm: ArmKey, other: int) -> bool:
        """Whether this face saw that module when it was last greeted."""
        if self.damage.dead(arm[0]) or self.damage.dead(other):
            return False
        return self.modules[arm[0]].hello.neighbours[arm[1]].id == self.modules[other].peer.id

    def joints(self, cells: Sequence[Cell], links: Iterable[Link]) -> list[ArmPair]:
        found = []
        for link in sorted(links):
            first, second = link_arms(cells, link)
            span = cells_apart(cells[first[0]], cells[second[0]])
            found.append(ArmPair(first, second, arm_out_mm(self.spec, span)))
        return found

    def driving(self, stage: Stage, group: Group) -> dict[ArmPair, int]:
        """Each driving joint as it ends, and the way that its arms go."""
        ways = {drive.link: 1 if drive.extends else -1 for drive in group.drives}
        return {joint: ways[joint.link] for joint in self.joints(stage.after, ways)}

    def ends_of(self, arms: Iterable[ArmKey]) -> list[ends.End]:
        return [(self.modules[index], face) for index, face in arms]

    def posture(self, cells: Sequence[Cell], lifted: Collection[int] = ()) -> Posture:
        return Posture(cells, lifted=lifted, ground=self.ground, kg=self.kg)

    @property
    def weight_n(self) -> float:
        return (len(self.modules) * self.spec["body.mass_kg"] + sum(self.kg.values())) * G_M_S2

    def loads(
        self,
        cells: Sequence[Cell],
        links: Collection[Link],
        lifted: Collection[int] = (),
        springy: bool = True,
    ) -> Loads:
        return self.scales.weigh(self.posture(cells, lifted), as_pairs(links), springy)

    def worst_joint(self, cells: Sequence[Cell], links: Collection[Link]) -> float:
        return float(self.loads(cells, links).joint.max(initial=0))

    def tensions_n(
        self,
        cells: Sequence[Cell],
        links: Collection[Link],
        lifted: Collection[int] = (),
        springy: bool = True,
    ) -> dict[Link, float]:
        axial_n = self.loads(cells, links, lifted, springy=springy).axial_n
        return dict(zip(links, axial_n.tolist(), strict=True))

    def effort_n(self, tension_n: float, way: float) -> float:
        """What an arm feels as it goes out (1) or in (-1). Even a load that helps adds friction."""
        against_n = -tension_n * way
        return max(against_n, -against_n * self._helped_share, 0.0)

    def force_n(self, wanted_n: float) -> float:
        return min(wanted_n, self.spec["arm.force_limit_n"])

    def speed_mm_s(self, effort_n: float, supply_v: float) -> float:
        return shared_speed_mm_s(self.spec | {"supply.voltage_v": supply_v}, effort_n)

    def motor_a(self, force_n: float) -> float:
        """The most that a motor draws under this force limit."""
        return motor_a(self.spec, force_n)

    def read_places(self) -> None:
        """Raises any fault that stands."""
        live = self.live
        states = waiting.read_states([*live.values()])
        for index, module in live.items():
            state, spoilt = states[module], self.damage.marks.get(index, Mark()).kept
            module.raise_fault(state, [face for face in range(6) if face not in spoilt])
            self.places_mm |= {(index, at): face.position_mm for at, face in enumerate(state.faces)}
        for arm in [*filter(self.damage.stuck, self.places_mm)]:
            mm = self.places_mm.pop(arm)
            self.stuck_mm[arm] = None if self.damage.dead(arm[0]) else mm

    def length_mm(self, joint: ArmPair) -> float | None:
        first_mm, second_mm = (
            self.places_mm.get(arm, self.stuck_mm.get(arm)) for arm in joint.arms
        )
        return None if first_mm is None or second_mm is None else first_mm + second_mm

    def can_work(self, tension_n: float) -> bool:
        """Whether the arms of a joint can move under this load."""
        return abs(tension_n) + GENTLE_N <= self.spec["arm.force_limit_n"]

    def work(
        self,
        procedure: int,
        pairs: Sequence[ArmPair],
        tensions_n: Mapping[Link, float],
        tolerated: Collection[str] = (),
    ) -> list[str]:
        """Has the boards do a procedure on these joints at once. Returns each one's code."""
        orders = [
            ends.JointOrder(
                self.modules[pair.first[0]],
                pair.first[1],
                self.modules[pair.second[0]],
                pair.mm,
                # The model may overrate a load, so a tug finds by feel what it must pull against.
                self.effort_n(tensions_n.get(pair.link, 0), -1) * (procedure not in _PROOFS),
                self.effort_n(tensions_n.get(pair.link, 0), 1),
            )
            for pair in pairs
        ]
        results = joints.work(procedure, orders, tolerated)
        for pair, result in zip(pairs, results, strict=True):
            self.places_mm.update(zip(pair.arms, result.mm, strict=True))
            if procedure in _PROOFS:
                (self.dark.discard if result.in_sight else self.dark.add)(pair.link)
        return [result.code for result in results]

    def work_in_batches(
        self,
        procedure: int,
        pairs: Sequence[ArmPair],
        tensions_n: Mapping[Link, float],
        tolerated: Collection[str] = (),
    ) -> list[str]:
        """The same, in as many turns as the supply needs."""

        def amps(pair: ArmPair) -> float:
            return 2 * self.motor_a(self.force_n(abs(tensions_n.get(pair.link, 0)) + _FREE_N))

        batches = self.supply.batches(pairs, amps, lambda pair: pair.arms)
        return [c for batch in batches for c in self.work(procedure, batch, tensions_n, tolerated)]

    def note_dark(self, links: Iterable[Link]) -> None:
        """Notes which of these links the last scan did not see."""
        self.dark = {
            (a, b) for a, b in links if not any(self.sees((a, face), b) for face in range(6))
        }

    def route_by(self, joints: Sequence[ArmPair]) -> None:
        """Keeps messages to these joints, and counts on no others for power. A module takes its
        clock from the way it is greeted."""
        self.supply.connect([joint.link for joint in joints])
        routes, ids = self.link.routes, [module.peer.id for module in self.modules]
        live = self.live
        joints = [joint for joint in joints if all(index in live for index in joint.link)]
        for usable in ([joint for joint in joints if joint.link not in self.dark], joints):
            routes.forget()
            for (lower, face), (upper, _), _ in usable:
                routes.join(ids[lower], face, ids[upper])
            ways = [routes.route(routes.root, ids[index], self.link.port.now_s()) for index in live]
            if None not in ways:
                break
        came_by = {m: way and way[-1:] for m, way in zip(live.values(), ways, strict=True)}
        turned = [m for m in came_by if self._came_by.get(m, b"?") != came_by[m]]
        self.link.call_all((module.peer, messages.HELLO, b"") for module in turned)
        self._came_by = came_by

    def drive(
        self, orders: Sequence[ArmOrder], cued: bool = True, flags: int = 0
    ) -> list[FaceState]:
        legs, takes_s = [], 0.0
        for arm, mm, speed_mm_s, force_n, partner in orders:
            far_mm = abs(mm if flags else mm - (self.places_mm[arm] or 0))
            takes_s = max(takes_s, far_mm / speed_mm_s + _SETTLE_S)
            other = None if partner is None else self.modules[partner]
            limit_n = self.force_n(force_n)
            legs.append(teams.Leg(self.modules[arm[0]], arm[1], mm, speed_mm_s, limit_n, other))
        states = teams.drive(legs, flags, cued=cued, takes_s=takes_s)
        for order, state in zip(orders, states, strict=True):
            self.places_mm[order.arm] = state.position_mm
        return states

    def feel(self, orders: Sequence[ArmOrder]) -> set[ArmKey]:
        """Moves by distances, and returns the arms that something stopped."""
        states = self.drive(orders, flags=requests.FEELING)
        return {
            o.arm for o, state in zip(orders, states, strict=True) if state.outcome == "touched"
        }

    def can_reach(self, joint: ArmPair) -> bool:
        """Whether a link that has a stuck arm can be given its length."""
        ends_mm = [self.stuck_mm.get(arm) for arm in joint.arms if self.damage.stuck(arm)]
        if len(ends_mm) == 1 and ends_mm[0] is not None:
            return 0 <= 2 * joint.mm - ends_mm[0] <= self.spec["arm.stroke_mm"]
        # The two arms go alike, so one that has not left its place tells where the other is.
        places_mm = [self.places_mm.get(arm, self.stuck_mm.get(arm)) for arm in joint.arms]
        known_mm = [mm for mm in places_mm if mm is not None]
        return bool(known_mm) and all(abs(mm - joint.mm) < 2 * FIRM_MM for mm in known_mm)

    def glide(self, targets_mm: Mapping[ArmPair, float], load_n: float) -> None:
        """Slowly takes both arms of each link so far out. All start and arrive together.

        An arm makes up for a partner that is stuck.
        """
        arms = {
            (arm, other): (own_mm, abs(own_mm - (self.places_mm[arm] or 0)))
            for joint, mm in targets_mm.items()
            for arm, other in (joint.arms, joint.arms[::-1])
            if not self.damage.stuck(arm)
            for own_mm in [2 * mm - (self.stuck_mm.get(other) or mm)]
        }
        pace = _LEVEL_MM_S / max([*(far_mm for _, far_mm in arms.values()), 1e-3])
        self.drive(
            [
                ArmOrder(
                    arm,
                    mm,
                    max(requests.MIN_SPEED_MM_S, far_mm * pace),
                    load_n + _FREE_N,
                    other[0] if far_mm > 1 and not self.damage.stuck(other) else None,
                )
                for (arm, other), (mm, far_mm) in arms.items()
                if far_mm > 0.01
            ]
        )

    def level(self, ways: Mapping[ArmPair, float]) -> bool:
        """Backs the driving links of one group up to the last of them, since a tenth of a
        millimetre between them strains their joints. `ways` has each as it ends, and the way that
        its arms go. Returns whether every arm proved free to move."""
        for index, face in arms_of(ways):
            if self.places_mm[index, face] is None:  # it has restarted, and its link cannot follow
                raise sentences.fault(self.modules[index].peer, "not_homed", face)
        # Progress is counted from the end of the move, as a link may grow while another shrinks.
        left_mm = max((j.mm - (self.length_mm(j) or 0) / 2) * way for j, way in ways.items())
        targets_mm = {joint: joint.mm - way * left_mm for joint, way in ways.items()}
        # The last link bears the strain, and its arms may not move until the others have eased it.
        ahead = {
            joint: mm
            for joint, mm in targets_mm.items()
            if abs((self.length_mm(joint) or 0) / 2 - mm) > 0.01
        }
        self.glide(ahead, self.spec["arm.force_limit_n"])
        # Then all go back a little more. That shows a jam, and an arm that has not moved since it
        # stalled would be quick to stall again.
        eased_mm = {joint: mm - ways[joint] * FIRM_MM for joint, mm in targets_mm.items()}
        self.glide(eased_mm, self.spec["arm.force_limit_n"])
        return all(
            abs((self.places_mm[arm] or 0) - mm) < FIRM_MM / 2
            for joint, mm in eased_mm.items()
            for arm in joint.arms
        )

    def draw_in(self, arms: Iterable[ArmKey]) -> None:
        """For arms that are free."""
        top_mm_s = derived.top_speed_mm_s(self.spec)
        out = [arm for arm in arms if (self.places_mm.get(arm) or 0) > 0.05]
        for batch in self.supply.batches(out, lambda arm: self.motor_a(_FREE_N), lambda arm: [arm]):
            self.drive([ArmOrder(arm, 0.0, top_mm_s, _FREE_N) for arm in batch], cued=False)

    def place(self, places_mm: Mapping[ArmKey, float | None]) -> None:
        self.link.call_all(
            (self.modules[index].peer, messages.PLACE, requests.place(face, mm, False))
            for (index, face), mm in places_mm.items()
        )
        self.places_mm.update(places_mm)
