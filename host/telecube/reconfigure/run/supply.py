"""Paces a robot's work by what its supply and its contacts can feed.

The readings at rest give each module's own voltage, and the resistance of a joint. With the joints
that are latched, those give what any work would leave each module.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from telecube._client.handle import Handle
from telecube._client.status import read_status
from telecube._model.contacts import Floats, Network
from telecube._model.headroom import Draw, Headroom, motors_draw, parting_draw, together
from telecube.reconfigure.judge.power import judge_power
from telecube.reconfigure.plan import Link, Plan
from telecube.reconfigure.run.arms import ArmKey
from telecube_shared.protocol import messages

T = TypeVar("T")

_ADC_ERROR = 0.015  # the most by which a module misreads its supply, as a share of it
_DOUBT_OHM = 0.5  # how far a joint may be from its spec, for weighing that against the readings
_BRAKING_S = 0.1  # drivers stay awake for a moment after a move
_MOST_AT_ONCE = 125  # all must have their orders before the first tires of waiting for a cue
_APART_MM = 0.5  # two arms that are no further out than this together touch nothing


class Supply:
    """With ideal leads, only the supply's own current is a limit."""

    def __init__(
        self,
        modules: Sequence[Handle],
        spec: Mapping[str, float],
        dead: Callable[[int], bool] = lambda index: False,
    ) -> None:
        self._modules, self._given, self._dead = modules, spec, dead
        self.cable = next(
            at for at, module in enumerate(modules) if module.peer is module.link.root
        )
        self.by_contacts = bool(spec["supply.by_contacts"]) or self._shows_contacts()
        self.spec = dict(spec)  # with the contacts as they were last measured
        self.source_v: Floats | None = None  # what each would measure with no current drawn
        self._headroom: Headroom | None = None
        self._reserved_a = 0.0
        self.connect(self.links_in_sight())
        self.measure()

    def connect(self, links: Collection[Link]) -> None:
        """From now on, only these joints are counted on. Links that leave a module out are not."""
        if self.by_contacts:
            network = Network(len(self._modules), links, self.cable)
            if network.joined.all() or not self._headroom:
                self._headroom = Headroom(network, self.spec, self.source_v)

    def measure(self) -> None:
        """Reads every module's voltage. The robot must be at rest, and joined as last told."""
        if not self._headroom:
            return
        self._modules[0].link.pause(_BRAKING_S)
        network, live = self._headroom.network, self._live()
        volts = self._read_v([*live.values()])
        every = network.drops_v_per_ohm(np.full(network.count, self.spec["board.idle_a"]))
        drops = every[[*live]]
        # Least squares, drawn toward the spec: in a small robot the drops are lost in the errors.
        given_ohm, spread = self._given["contact.resistance_ohm"], drops - drops.mean()
        weight = (_ADC_ERROR * volts.max() / _DOUBT_OHM) ** 2 / 3
        more_ohm = -spread @ (volts + given_ohm * drops) / (spread @ spread + weight)
        ohm = given_ohm + max(0.0, float(more_ohm))
        self.spec |= {"supply.by_contacts": 1.0, "contact.resistance_ohm": ohm}
        self.source_v = np.full(network.count, (volts + ohm * drops).mean())
        self.source_v[[*live]] = volts + ohm * drops
        self._headroom = Headroom(network, self.spec, self.source_v)

    def batches(
        self,
        items: Iterable[T],
        amps: Callable[[T], float],
        arms: Callable[[T], Iterable[ArmKey]],
    ) -> Iterator[list[T]]:
        """In order, as many at a time as the supply and the contacts can feed."""
        for turn in self._turns(items, amps, arms):
            yield from self._within_supply(turn, amps, arms)

    def _within_supply(
        self,
        items: Iterable[T],
        amps: Callable[[T], float],
        arms: Callable[[T], Iterable[ArmKey]],
    ) -> Iterator[list[T]]:
        """One arm wakes six drivers."""
        supply_a = self.spec["supply.max_current_a"] - self._reserved_a
        awake_a = 6 * self.spec["driver.idle_a"]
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

    @contextmanager
    def reserving(self, amps: float) -> Iterator[None]:
        """Keeps so much of the supply for work that goes on meanwhile."""
        self._reserved_a = amps
        try:
            yield
        finally:
            self._reserved_a = 0.0

    def _turns(
        self,
        items: Iterable[T],
        amps: Callable[[T], float],
        arms: Callable[[T], Iterable[ArmKey]],
    ) -> list[list[T]]:
        """In order, as many at a time as the contacts can feed. An item's arms share its amps."""
        listed = list(items)
        if not self._headroom:
            return [listed]
        draws = [self._draw(arms(item), amps(item)) for item in listed]
        return [listed[turn] for turn in self._headroom.turns(draws)]

    def working_v(
        self,
        items: Iterable[T],
        amps: Callable[[T], float],
        arms: Callable[[T], Iterable[ArmKey]],
    ) -> float:
        """The least that any of their motors gets, in any of their turns."""
        lowest_v = self.spec["supply.voltage_v"]
        for turn in self._turns(items, amps, arms):
            if self._headroom:
                draw = together(self._draw(arms(item), amps(item)) for item in turn)
                lowest_v = min(lowest_v, float(self._headroom.level(draw).volts[list(draw)].min()))
        return lowest_v

    def parted_at_once(self, links: Sequence[Link]) -> int:
        """How many of these joints may be heated together, whichever they are."""
        if not self._headroom:
            return len(links)
        return self._headroom.at_once([parting_draw(self.spec, link) for link in links])

    def require_feeds(self, plan: Plan, load_n: float) -> None:
        """Holds a plan to rule 7, by the cable's true place and the contacts as measured."""
        if self.by_contacts:
            judge_power(plan, self.spec, self.cable, load_n, self.supply_v())

    def supply_v(self) -> float:
        """The spec's, or less if the modules read lower than their errors can explain."""
        read_v = math.inf if self.source_v is None else float(self.source_v.mean())
        return min(self.spec["supply.voltage_v"], read_v / (1 - _ADC_ERROR))

    def _live(self) -> dict[int, Handle]:
        return {at: module for at, module in enumerate(self._modules) if not self._dead(at)}

    def _draw(self, arms: Iterable[ArmKey], amps: float) -> Draw:
        return motors_draw(self.spec, [module for module, _ in arms], amps)

    def _read_v(self, modules: Sequence[Handle]) -> Floats:
        replies = modules[0].link.call_all((m.peer, messages.STATUS, b"") for m in modules)
        told = (read_status(reply, m.peer)[0] for m, reply in zip(modules, replies, strict=True))
        return np.array([status.supply_v for status in told])

    def _shows_contacts(self) -> bool:
        """Whether the furthest module reads lower than the cabled one, by more than they can err.
        The spec of a real robot may well not mention its contacts."""
        furthest = max(self._live().values(), key=lambda module: sum(map(abs, module.cell)))
        near_v, far_v = self._read_v([self._modules[self.cable], furthest])
        return bool(near_v - far_v > 2 * _ADC_ERROR * near_v)

    def links_in_sight(self) -> set[Link]:
        """The best guess at the joints until a run has taken stock."""
        index_of = {module.peer.id: index for index, module in self._live().items()}
        links = set()
        for index, module in self._live().items():
            for face, (id_, _, own_mm) in enumerate(module.hello.neighbours):
                if (other := index_of.get(id_, index)) > index:
                    other_mm = self._modules[other].hello.neighbours[face ^ 1].position_mm
                    if own_mm is None or other_mm is None or own_mm + other_mm > _APART_MM:
                        links.add((index, other))
        return links
