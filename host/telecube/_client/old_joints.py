"""Runs the procedures of telecube_shared.joints here, for boards whose firmware lacks them.

All joints go in step: each round takes the next orders of every procedure, and carries them out by
requests that every release knows.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from telecube._client import ends, requests, teams, waiting
from telecube._client.ends import End, JointOrder, JointResult
from telecube._client.handle import Handle
from telecube.errors import Error
from telecube_shared.faces import FACES
from telecube_shared.joints import pair
from telecube_shared.joints.latching import PROCEDURES
from telecube_shared.protocol import messages
from telecube_shared.spec import defaults

if TYPE_CHECKING:
    from telecube_shared.joints.pair import Order, Outcome

Endings = Iterator[tuple[JointOrder, JointResult]]


class _SlowPair(pair.Pair):
    stride_mm = 0.1  # the host hears of a stall too late to halt the other arm


def run(procedure: int, joints: Sequence[JointOrder]) -> Endings:
    root = joints[0].module.root
    parts = root.hello.stroke_mm, _setting(root, "arm.stop_n_mm")
    pairs = {joint: _SlowPair(*parts, joint.in_n, joint.out_n) for joint in joints}
    steps = {joint: PROCEDURES[procedure](pairs[joint], joint.mm) for joint in joints}
    arms = _Arms(
        [end for joint in joints for end in joint.ends], _setting(root, "arm.force_limit_n")
    )
    outcomes: dict[End, Outcome] = {}
    begun: set[JointOrder] = set()
    paused: set[JointOrder] = set()
    while steps:
        if paused.issuperset(steps):
            paused.clear()
        orders: dict[End, Order] = {}
        for joint in [joint for joint in steps if joint not in paused]:
            sent = [outcomes.get(end) for end in joint.ends] if joint in begun else None
            begun.add(joint)
            try:
                asked = steps[joint].send(sent)
            except (StopIteration, pair.Failure) as ending:
                del steps[joint]
                code, end = ending.args if isinstance(ending, pair.Failure) else ("", 0)
                in_sight = joint.module.state().faces[joint.face].neighbour
                yield joint, JointResult(code, end, pairs[joint].mm, in_sight)
                continue
            if asked is None:
                paused.add(joint)
            else:
                orders |= {end: one for end, one in zip(joint.ends, asked, strict=True) if one}
        outcomes = arms.carry_out(orders)


def _setting(module: Handle, name: str) -> float:
    """The first release lacks some."""
    table = module.store.table
    return module.store.values_from(table[name][0])[0] if name in table else defaults()[name]


class _Arms:
    def __init__(self, arms: list[End], most_n: float) -> None:
        self._most_n = most_n
        self._outward = dict.fromkeys(arms, False)
        states = waiting.read_states(list({module: None for module, _ in arms}))
        for module, face in arms:
            module.raise_fault(states[module], [face])
        self._mm = {end: states[end[0]].faces[end[1]].position_mm for end in arms}

    def carry_out(self, orders: Mapping[End, "Order"]) -> dict[End, "Outcome"]:
        def those(*verbs: int) -> list[End]:
            return [end for end, order in orders.items() if order[0] in verbs]

        for end in those(pair.PLACE):
            _, self._mm[end], self._outward[end], _ = orders[end]  # type: ignore[assignment]
        self._place({end: self._mm[end] for end in those(pair.PLACE)})
        ends.engage(those(pair.ENGAGE, pair.ON))
        ends.release(those(pair.OFF))
        ends.wait_for_magnets(those(pair.ON))
        moved = self._move({end: orders[end] for end in those(pair.BY, pair.TO, pair.SHUTTLE)})
        return {end: moved.get(end, (False, 0.0, self._mm[end], 0.0)) for end in orders}

    def _move(self, orders: Mapping[End, "Order"]) -> dict[End, "Outcome"]:
        """An arm that is not homed tells no position, so it is given one for this move alone."""
        lost = [end for end in orders if self._mm[end] is None]
        legs = []
        for end, (verb, mm, speed_mm_s, force_n) in orders.items():
            mm -= (self._mm[end] or 0) * (verb == pair.TO)
            legs.append(teams.Leg(*end, mm, speed_mm_s or None, min(force_n, self._most_n)))
        try:
            self._place(dict.fromkeys(lost, 0.0))
            states = teams.drive(legs, requests.FEELING)
        finally:
            self._outward |= {(leg.module, leg.face): leg.mm > 0 for leg in legs}
            with suppress(Error):
                self._place(dict.fromkeys(lost))
        statuses = {module: module.status() for module in {leg.module: None for leg in legs}}
        outcomes = {}
        for (module, face), state in zip(orders, states, strict=True):
            moved_mm = (state.position_mm or 0) - (self._mm[module, face] or 0)
            if (module, face) not in lost:
                self._mm[module, face] = state.position_mm
            force_n = statuses[module].faces[FACES[face]].force_n
            outcomes[module, face] = (
                state.outcome == "touched",
                moved_mm,
                self._mm[module, face],
                force_n,
            )
        return outcomes

    def _place(self, places_mm: Mapping[End, float | None]) -> None:
        calls = [
            (module.peer, messages.PLACE, requests.place(face, mm, self._outward[module, face]))
            for (module, face), mm in places_mm.items()
        ]
        if calls:
            next(iter(places_mm))[0].link.call_all(calls)
