"""Ideal arms and latches, behind the methods of the firmware's `Motion` and `Latches`."""

from telecube.sim.bare._arms import COOL_S, HEAT_S, SPEED_MM_S, STROKE_MM, Arms, IdealArm
from telecube.sim.bare.world import BareWorld
from telecube_firmware.checks import within
from telecube_firmware.motion.arm import ARRIVED, REPLACED
from telecube_firmware.motion.orders import MOVING
from telecube_shared.protocol import messages
from telecube_shared.protocol.faults import Refusal

_HOMING_S = 2.0  # beyond the travel to the stop
_ALL_ARRIVED = dict.fromkeys(range(6), ARRIVED)


class _TimedOrder:
    """Its arms arrive at a set time, unless a later order has taken them over."""

    def __init__(self, world: BareWorld, end_ms: int) -> None:
        self._world = world
        self.end_ms = end_ms
        self.replaced: dict[int, int] = {}

    @property
    def outcomes(self) -> dict[int, int]:
        return self.replaced if self._world.ms < self.end_ms else _ALL_ARRIVED | self.replaced


class Drives:
    """The firmware's `Cube` checks a rule's arguments, and then calls these."""

    def __init__(self, world: BareWorld, arms: Arms) -> None:
        self._world = world
        self._release = arms.release
        self.arms = self.faces = arms.faces
        self.obeys: list[_TimedOrder | None] = [None] * 6

    def quiet_ms(self) -> int:
        """How long it is until an order ends or a latch has switched."""
        now_ms = self._world.ms
        ends_ms = [order.end_ms for order in self.obeys if order and order.end_ms > now_ms]
        ends_ms += [arm.switched_ms for arm in self.arms if arm.switched_ms > now_ms]
        return min(ends_ms) - now_ms if ends_ms else 0

    def activity(self, face: int) -> int:
        return MOVING if self.arms[face].left_s() else 0

    def home(self, faces: list[int], hosted: bool) -> None:
        for face in faces:
            self.arms[face].homed = True
        self._give(faces, _HOMING_S + max(self.arms[face].go(0) for face in faces))

    def move(
        self, faces: list[int], mms: list[float], flags: int, speed_mm_s: float, *unused: object
    ) -> None:
        goals = dict(zip(self._homed(faces), mms, strict=True))
        if flags & messages.RELATIVE:
            goals = {arm: within(arm.mm() + mm, 0, STROKE_MM) for arm, mm in goals.items()}
        longest_mm = max(abs(mm - arm.mm()) for arm, mm in goals.items())
        seconds = longest_mm / min(speed_mm_s or SPEED_MM_S, SPEED_MM_S)
        for arm, mm in goals.items():
            arm.go(mm, seconds)
        self._give(faces, seconds)

    def jog(self, face: int, speed_mm_s: float, hosted: bool) -> None:
        end_mm = STROKE_MM if speed_mm_s > 0 else 0 if speed_mm_s else self.arms[face].mm()
        self.move([face], [end_mm], 0, abs(speed_mm_s))

    def steer(self, faces: list[int], mms: list[float], hosted: bool) -> None:
        for arm, mm in zip(self._homed(faces), mms, strict=True):
            arm.go(mm)
        self._give(faces, 0)  # nothing can await it

    def clear(self) -> None:
        """There are no faults to forget."""

    def release(self, faces: list[int], hold_s: float, hosted: bool) -> None:
        for face in faces:
            self._release(face)
            self.arms[face].switched_ms = self._after_ms(HEAT_S)

    def engage(self, faces: list[int]) -> None:
        for face in faces:
            self.arms[face].latch = "on"
            self.arms[face].switched_ms = self._after_ms(COOL_S)

    def _homed(self, faces: list[int]) -> list[IdealArm]:
        for face in faces:
            if not self.arms[face].homed:
                raise Refusal("not_homed", face)
        return [self.arms[face] for face in faces]

    def _give(self, faces: list[int], seconds: float) -> None:
        order = _TimedOrder(self._world, self._after_ms(seconds) if seconds else self._world.ms)
        for face in faces:
            old, self.obeys[face] = self.obeys[face], order
            if old and self._world.ms < old.end_ms:
                old.replaced[face] = REPLACED

    def _after_ms(self, seconds: float) -> int:
        return self._world.ms + max(1, round(1000 * seconds))
