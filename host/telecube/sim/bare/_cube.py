"""What a rule is given on the bare lattice. Its names are those of docs/rules.md."""

import json
import random
from typing import TYPE_CHECKING, Any, NamedTuple

from telecube.sim.bare._arms import COOL_S, HEAT_S, SPEED_MM_S, STROKE_MM, Arms
from telecube.sim.bare.world import World
from telecube_shared.faces import FACES, face_index
from telecube_shared.protocol.messages import MAX_MESSAGE
from telecube_shared.rules import basics
from telecube_shared.rules.basics import LONGEST_S, Wait, fault, number, pack

if TYPE_CHECKING:
    from telecube_shared.rules.basics import Waiting


class ArmState(NamedTuple):
    position_mm: float | None
    speed_mm_s: float
    force_n: float
    fault: None


class State(NamedTuple):
    time_s: float
    faces: dict[str, ArmState]


class Face:
    __slots__ = ("_arm", "_face", "_index", "_world")
    force_n = 0.0
    fault = None

    def __init__(self, world: World, index: int, face: int, arms: Arms) -> None:
        self._world, self._index, self._face, self._arm = world, index, face, arms.faces[face]

    @property
    def position_mm(self) -> float | None:
        return self._arm.mm() if self._arm.homed else None

    @property
    def homed(self) -> bool:
        return self._arm.homed

    @property
    def activity(self) -> str:
        return "moving" if self._arm.left_s() else "idle"

    @property
    def latch(self) -> str:
        return self._arm.latch

    @property
    def neighbour(self) -> bool:
        return self._world.space.facing(self._index, self._face) is not None


class Cube:
    Fault = basics.Fault

    def __init__(
        self, world: World, index: int, inbox: list[tuple[int, bytes]], reported: dict[str, Any]
    ) -> None:
        self._world = world
        self._index = index
        self._inbox = inbox
        self._reported = reported
        self._seed = world.dice.getrandbits(32)
        self._arms = arms = Arms(world, index, self.sleep)
        world.arms.append(arms)
        self.id = f"{(index + 1) * 2654435761 % (1 << 32):08x}"  # scattered, and none alike
        self.cabled = index == 0
        self.faces = {name: Face(world, index, face, arms) for face, name in enumerate(FACES)}

    @property
    def time_s(self) -> float:
        return self._world.ms / 1000

    @property
    def neighbours(self) -> list[str]:
        return [name for name, face in self.faces.items() if face.neighbour]

    def home(self, *faces: str) -> Wait:
        arms = [self._arms.faces[face_index(name)] for name in faces or FACES]
        for arm in arms:
            arm.homed = True
        return self.sleep(2 + max(arm.go(0) for arm in arms))

    def move(self, *, speed_mm_s: float | None = None, force_n: Any = None, **to_mm: float) -> Wait:
        if not to_mm:
            raise ValueError("a move needs a face and a position, as in east=20")
        goals = {self._homed(name): number(name, mm, 0, STROKE_MM) for name, mm in to_mm.items()}
        speed = SPEED_MM_S if speed_mm_s is None else number("speed_mm_s", speed_mm_s, 0.05, 1000)
        seconds = max(abs(mm - arm.mm()) for arm, mm in goals.items()) / min(speed, SPEED_MM_S)
        for arm, mm in goals.items():
            arm.go(mm, seconds)
        return self.sleep(seconds)

    def move_by(self, *, speed_mm_s: Any = None, force_n: Any = None, **by_mm: float) -> Wait:
        to_mm = {
            name: self._homed(name).mm() + number(name, mm, -STROKE_MM, STROKE_MM)
            for name, mm in by_mm.items()
        }
        return self.move(speed_mm_s=speed_mm_s, force_n=force_n, **to_mm)

    def press(self, *, force_n: float, speed_mm_s: float | None = None, **to_mm: float) -> Wait:
        moving = self.move(speed_mm_s=speed_mm_s, force_n=force_n, **to_mm)

        def nothing_met() -> "Waiting":
            yield from moving.__await__()
            return dict.fromkeys(to_mm)

        return Wait(nothing_met())

    def jog(self, face: str, speed_mm_s: float) -> None:
        arm, speed = self._homed(face), number("speed_mm_s", speed_mm_s, -1000, 1000)
        end_mm = STROKE_MM if speed > 0 else 0 if speed else arm.mm()
        arm.go(end_mm, abs(end_mm - arm.mm()) / min(abs(speed) or 1, SPEED_MM_S))

    def steer(self, **to_mm: float) -> State:
        for name, mm in to_mm.items():
            self._homed(name).go(number(name, mm, 0, STROKE_MM))
        faces = {
            name: ArmState(self.faces[name].position_mm, arm.speed_mm_s(), 0.0, None)
            for name, arm in zip(FACES, self._arms.faces, strict=True)
        }
        return State(self.time_s, faces)

    def release(self, *faces: str) -> Wait:
        for face in _named(faces):
            self._arms.release(face)
        return self.sleep(HEAT_S)

    def engage(self, *faces: str) -> Wait:
        for face in _named(faces):
            self._arms.faces[face].latch = "on"
        return self.sleep(COOL_S)

    def clear(self) -> None:
        """There are no faults to forget."""

    def sleep(self, seconds: float) -> Wait:
        return Wait(self._until(self._after_ms("seconds", seconds), False))

    def send(self, face: str, value: object) -> None:
        self._world.send(self._index, face_index(face), pack(value, MAX_MESSAGE), False)

    def broadcast(self, value: object) -> None:
        data = pack(value, MAX_MESSAGE)
        for face in range(6):
            self._world.send(self._index, face, data, False)

    def receive(self, timeout_s: float = LONGEST_S) -> Wait:
        return Wait(self._until(self._after_ms("timeout_s", timeout_s), True))

    def report(self, **values: object) -> None:
        self._reported.update(json.loads(pack(self._reported | values, basics.MOST_REPORT_BYTES)))

    def random(self) -> float:
        dice = random.Random(self._seed)  # to keep one would cost each module 2.5 kB
        self._seed = dice.getrandbits(64)
        return dice.random()

    def _homed(self, name: str) -> Any:
        arm = self._arms.faces[face_index(name)]
        if not arm.homed:
            raise fault("not_homed", face_index(name))
        return arm

    def _after_ms(self, name: str, seconds: float) -> int:
        return self._world.ms + max(1, round(1000 * number(name, seconds, 0, LONGEST_S)))

    def _until(self, end_ms: int, or_message: bool) -> "Waiting":
        while True:
            if or_message and self._inbox:
                face, data = self._inbox.pop(0)
                return FACES[face], json.loads(data)
            if self._world.ms >= end_ms:
                return (None, None) if or_message else None
            yield end_ms - self._world.ms


def _named(faces: tuple[str, ...]) -> list[int]:
    if not faces:
        raise ValueError("name a face")
    return [face_index(name) for name in faces]
