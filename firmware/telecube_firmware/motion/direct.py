"""The arms of a direct board. This is loaded only on such a board, to spare the heap.

A shop's gearmotor may lose several times the homing force to friction, and be a fifth off its data
sheet. So homing first finds what it takes to run freely, and the force limits then count from that.
"""

from telecube_firmware.clock import Clock
from telecube_firmware.defaults import DEFAULTS
from telecube_firmware.health import Health
from telecube_firmware.motion.arm import Arm
from telecube_firmware.motion.arms import Motion
from telecube_firmware.motion.homing import Homing
from telecube_firmware.tick.ticker import Ticker
from telecube_shared.protocol import messages
from telecube_shared.protocol.faults import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from telecube_firmware.motion.orders import Steps

_NO_LOAD = "motor.no_load_current_a"
_TRY_SHARE = 0.5  # of the homing speed: between those of the two approaches
_TRY_V = 0.6  # of back-EMF at most, since an error in the motor's constant passes for friction
_TRY_S = 0.5
_TRY_EDGES_S = 120  # at least, or the guard would take it for stalled
_TRY_EDGES = 30  # at least
_FIRST_SHARE = 0.6  # of the friction that is believed
_STEP_SHARE = 0.5  # of the homing force: by so much a try may push harder than it takes to run
_HELD = ("stall", "deadline")  # either ends a try whose limit is too low
_PULSE_V = 16  # the most that a pulse which measures the resistance can be


class DirectArm(Arm):
    friction_doubt = 0.1  # homing has measured the friction
    wired = 0
    _no_load_a = 0.0  # as homing found it

    def configure(self, module: dict[str, float], own: dict[str, float]) -> None:
        own["fitted"] *= self.wired
        if module[_NO_LOAD] != getattr(self, "_set_a", None):  # or a change would do nothing
            self._no_load_a = self._set_a = module[_NO_LOAD]
        self._given = module, own
        module = dict(module)
        module[_NO_LOAD] = self._no_load_a
        super().configure(module, own)
        self.axis.start_from(self.unloaded_v)  # a slow observer would take long to find it

    def use_friction(self, volts: "float | None") -> None:
        """What it takes to run freely, with the dead time's share. None means the setting."""
        module = self._given[0]
        if volts is None:
            self._no_load_a = module[_NO_LOAD]
        else:
            more_n = (volts - self.limit_v(1)) * self.n_per_v + 1
            self._no_load_a = max(0.0, self._no_load_a + more_n * module["arm.amps_per_n"])
        self.configure(*self._given)


class DirectHoming(Homing):
    def seek(self, arm: Arm, share: float) -> "Steps":
        """The share is of the force alone, or it would not cover the friction."""
        force_n = self.config["arm.homing_force_n"]
        return super().seek(arm, arm.limit_v(force_n * share) / arm.limit_v(force_n))

    def measure(self, arm: "Any", inward: bool) -> "Steps":
        arm.use_friction(None)
        friction_v, mm = yield from self._find_friction(arm)
        arm.use_friction(friction_v)
        arm.axis.forgive()  # the tries crawl at their limit on purpose
        sensed = self.ticker.parts[messages.PARTS_FLAGS] & messages.CURRENT_SENSE
        if sensed and self.ticker.supply_v() <= _PULSE_V:
            # To the middle of the way that it has just come, which is known to be free.
            limit_v = arm.limit_v(self.config["arm.homing_force_n"])
            yield from self.run(arm, mm / 2, self.config["arm.homing_speed_mm_s"], limit_v)
            yield from super().measure(arm, inward)
            arm.use_friction(friction_v)

    def _find_friction(self, arm: Arm) -> "Any":
        """Tries in and out with a rising limit. One way is free, so no stop is pushed hard.

        Returns the voltage, and the length of the run inward that showed it.
        """
        config = self.config
        speed_mm_s = max(_TRY_V * arm.gain_mm_s_per_v, _TRY_EDGES_S * arm.edge_mm)
        speed_mm_s = min(speed_mm_s, _TRY_SHARE * config["arm.homing_speed_mm_s"])
        mm = max(speed_mm_s * _TRY_S, _TRY_EDGES * arm.edge_mm) + config["arm.backlash_mm"]
        step_v = _STEP_SHARE * config["arm.homing_force_n"] / arm.n_per_v
        limit_v = _FIRST_SHARE * arm.limit_v(0.01)
        while limit_v < arm.limit_v(0):
            loads: list[tuple[float, float]] = []
            stalled = yield from self.run(arm, -mm, speed_mm_s, limit_v, loads, _HELD)
            if stalled and (yield from self.run(arm, 2 * mm, speed_mm_s, limit_v, None, _HELD)):
                limit_v += step_v
                continue
            if stalled:  # it was at the stop, or has a load that resists only this way
                loads = []
                stalled = yield from self.run(arm, -mm, speed_mm_s, limit_v, loads, _HELD)
            steady = sorted(loads[len(loads) // 3 : -len(loads) // 5])
            # Only a load below the limit shows that it kept up.
            if steady and not stalled and steady[len(steady) // 2][0] < limit_v - step_v / 4:
                return steady[len(steady) // 2][0], mm
            limit_v += step_v
        raise Refusal("stall", arm.face, float("nan"), float("nan"))


class DirectMotion(Motion):
    homing_kind = DirectHoming

    def __init__(
        self, ticker: Ticker, clock: Clock, health: Health, config: dict[str, float]
    ) -> None:
        super().__init__(ticker, clock, health, config)
        self._quadrature = ticker.parts[messages.PARTS_FLAGS] & messages.QUADRATURE
        for face in range(6):
            arm = DirectArm(ticker.axes[face], ticker.gauges, face, clock, ticker.rate_hz)
            arm.wired = ticker.parts[messages.PARTS_ARMS] >> face & 1
            self.arms[face] = arm

    def ready(self, faces: list[int], homed: bool = False) -> list[Arm]:
        """The paper's motor has no encoder, and its limits would let another push far too hard."""
        arms = super().ready(faces, homed)
        if self._quadrature and arms[0].edge_mm == DEFAULTS["arm.edge_mm"]:
            raise Refusal("no_spec", arms[0].face)
        return arms
