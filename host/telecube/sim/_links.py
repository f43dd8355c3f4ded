"""What carries bytes: the cable from the host to one module, and light between faces."""

import functools
import random
from collections import Counter

from telecube.sim._board import corrupt
from telecube.sim._node import Node
from telecube.sim._timeline import Timeline
from telecube.sim.world import World
from telecube_shared.plant.infrared import Burst

_USB_US = 500
_NOTICE_US = (30, 400)  # from a frame's last byte until a main loop looks


class Cable:
    def __init__(self, timeline: Timeline, node: Node, dice: random.Random) -> None:
        self._timeline = timeline
        self._node = node
        self._dice = dice
        self.unplugged = 0  # how many injected faults hold it unplugged
        self.error_rate = 0.0
        self.waiting = node.board.serial_out

    def write(self, data: bytes) -> None:
        if not self.unplugged:
            arrive = functools.partial(self._arrive, corrupt(data, self.error_rate, self._dice))
            self._timeline.at(self._timeline.now_us + _USB_US, arrive)

    def _arrive(self, data: bytes) -> None:
        if self._node.running:
            self._node.board.serial_in += data
            self._node.wake_at(self._timeline.now_us)

    def read(self) -> bytes:
        data = bytes(self.waiting)
        self.waiting.clear()
        return b"" if self.unplugged else corrupt(data, self.error_rate, self._dice)


class Light:
    def __init__(self, world: World, nodes: list[Node], dice: random.Random) -> None:
        self._world = world
        self._dice = dice
        self.blocked: Counter[tuple[Node, int]] = Counter()
        self.error_rate = 0.0
        # For a module mounted the wrong way round: where each of its faces really points.
        self.pointing: dict[Node, tuple[int, ...]] = {}
        for node in nodes:
            node.board.on_burst = functools.partial(self._shine, node)

    def _shine(self, node: Node, face: int, burst: Burst) -> None:
        turned = self.pointing.get(node)
        if self.blocked and self.blocked[node, face]:
            return
        for other, their_face in self._world.in_sight(node, turned[face] if turned else face):
            if other in self.pointing:
                their_face = self.pointing[other].index(their_face)
            if other.running and not (self.blocked and self.blocked[other, their_face]):
                self._show(other, their_face, burst)

    def _show(self, other: Node, their_face: int, burst: Burst) -> None:
        if self.error_rate:
            data = corrupt(burst.data, self.error_rate, self._dice)
            burst = Burst(data, burst.start_us, burst.byte_us)
        other.board.transceivers[their_face].hear(burst)
        other.board.lit |= 1 << their_face
        soonest_us, latest_us = _NOTICE_US
        other.expect(
            burst.end_us + soonest_us + int(self._dice.random() * (latest_us - soonest_us))
        )
